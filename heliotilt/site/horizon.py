"""The skyline as a site file gives it: a list of points, or the name of a file of them."""

import json
import re
from pathlib import Path
from typing import Any

from heliotilt.errors import InputError
from heliotilt.text import read_text

LIMIT = 1_000_000
FROM_THE_SOUTH = (
    "has azimuths below 0, but they count clockwise from north. PVGIS counts from the south, so add 180 to "
    "each (not 360), or name the file that you downloaded from it."
)
_NO_VALUE = ("nan", "n/a", "null", "none", "?", "-", "#n/a", "#value!", "#ref!", "#div/0!", "north")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)


def skyline(given: Any, folder: Path) -> Any:
    """Return the points for the site's model to check. Raises `ValueError` with the end of a sentence.

    The model's ground is level, so a skyline below 0, as seen from a hill, counts as 0.
    """
    if isinstance(given, str):
        try:
            given = read_horizon(folder / Path(given).expanduser())
        except (ValueError, RuntimeError) as error:
            raise ValueError(f"names a file that cannot serve. {error}") from None
    if not isinstance(given, list | tuple) or not all(map(_is_point, given)):
        return given
    if any(azimuth < 0 for azimuth, _ in given):
        raise ValueError(FROM_THE_SOUTH)
    return [(azimuth, 0.0 if -90 <= altitude < 0 else altitude) for azimuth, altitude in given]


def read_horizon(path: Path) -> list[tuple[float, float]]:
    return horizon_from_text(read_text(path, limit=LIMIT), path)


def horizon_from_text(text: str, path: Path | str) -> list[tuple[float, float]]:
    """Read PVGIS's CSV or JSON, rows of azimuth and altitude, or altitudes at even steps from north."""
    if text.lstrip().startswith("{"):
        try:
            profile = json.loads(text)["outputs"]["horizon_profile"]
            return [(float(point["A"]) + 180, float(point["H_hor"])) for point in profile]
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError(f"{path}: is not a horizon as PVGIS writes it in JSON.") from None
    rows = _rows(text, path)
    if len(rows[0]) == 1:
        return [(360 * index / len(rows), row[0]) for index, row in enumerate(rows)]
    if re.search(r"(?im)^\W*(alt|elev|height)\w*.*azim", text):
        rows = [row[::-1] for row in rows]
    turn = 180 if re.search(r"\bH_hor\b", text) else 0
    return [(row[0] + turn, row[1]) for row in rows]


def _rows(text: str, path: Path | str) -> list[list[float]]:
    """The run of lines that begin with numbers. Titles above it and a legend below it are passed over."""
    rows: list[list[float]] = []
    ended_at, above = None, (0, "")
    for number, line in enumerate(text.split("\n"), 1):
        line = line.replace('"', "").replace("°", "").replace("−", "-").strip(" \t,;")
        # Beside another separator, a comma is a decimal mark.
        spaced = re.sub(r"(?<=\d),(?=\d)", ".", line) if re.search(r"[;\t ]", line) else line
        cells = re.findall(r"[^\s,;]+", spaced)[:2]
        if cells and _NUMBER.fullmatch(cells[0]):
            if ended_at or not _NUMBER.fullmatch(cells[-1]) or (rows and len(cells) != len(rows[0])):
                raise _bad_row(path, ended_at or number)
            if not rows and _is_damaged_row(above[1]):
                raise _bad_row(path, above[0])
            rows.append([float(cell) for cell in cells])
        elif cells and (not line.startswith("#") or cells[0].lower() in _NO_VALUE):
            ended_at, above = ended_at or (number if rows else None), (number, spaced)
    if rows and ended_at and _is_damaged_row(text.split("\n")[ended_at - 1].strip()):
        raise _bad_row(path, ended_at)
    if not rows:
        raise InputError(f"{path}: has no rows of azimuth and altitude.")
    return rows


def _is_damaged_row(line: str) -> bool:
    """Whether a line next to the rows is more like one of them than like a title, a heading or a legend."""
    first, *others = re.findall(r"[^\s,;]+", line.replace('"', "")) or [""]
    letters = len(re.findall(r"[^\W\d_]", first))
    if not others:
        return first.lower() in _NO_VALUE or (letters <= 2 and any(map(str.isdigit, first)))
    # "N,5" is a row, and "Latitude: 46.6" is not.
    is_label = first.endswith((":", "=")) or (letters > 3 and first.lower() not in _NO_VALUE)
    return bool(_NUMBER.fullmatch(others[0])) and not is_label


def _bad_row(path: Path | str, line: int) -> InputError:
    return InputError(
        f"{path}, line {line}: is not an azimuth and an altitude. Mend it, or put # before a note."
    )


def _is_point(point: object) -> bool:
    if not isinstance(point, list | tuple) or len(point) != 2:
        return False
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in point)
