"""Find a table of weather among titles, notes, rows of units and legends."""

import re
from dataclasses import dataclass

from heliotilt.errors import InputError
from heliotilt.weather.formats.cells import number
from heliotilt.weather.formats.dates import STAMP_LIKE
from heliotilt.weather.formats.headings import find_quantities, find_time_parts
from heliotilt.weather.formats.sheet import Row, Sheet, cell
from heliotilt.weather.record import LIGHT

MAX_PREAMBLE = 150
MAX_COLUMNS = 500
WANTED = (
    "It needs global horizontal irradiance (GHI; shortwave_radiation at Open-Meteo, ALLSKY_SFC_SW_DWN at "
    "NASA POWER), best with direct normal (DNI; direct_normal_irradiance) and diffuse (DHI; "
    "diffuse_radiation)."
)


@dataclass(frozen=True)
class Table:
    preamble: list[Row]
    headings: list[str]
    body: Sheet
    # The file and line of the headings, for messages.
    where: str

    @property
    def notes(self) -> str:
        return "\n".join(" ".join(row) for row in self.preamble)

    def light_columns(self) -> dict[str, list[int]]:
        """Return the columns of each quantity, having made sure that there is light among them."""
        found = find_quantities(self.headings)
        if not {*LIGHT, "beam"} & set(found):
            listed = ", ".join(heading[:40] for heading in self.headings[:20] if heading)
            raise InputError(f"{self.where}: there is no irradiance on level ground in {listed}. {WANTED}")
        return found


def find_table(sheet: Sheet) -> Table:
    top = _heading_row(sheet)
    headings, last = list(sheet.rows[top][:MAX_COLUMNS]), top
    # Rows with no value, between the headings and the data, hold units.
    while last + 1 < min(len(sheet.rows), top + 4) and not _has_values(sheet.rows[last + 1]):
        last += 1
        headings = [_with_unit(name, cell(sheet.rows[last], index)) for index, name in enumerate(headings)]
    body = sheet.below(last)
    if not body.rows:
        raise sheet.error(top, "there are no rows below these headings.")
    return Table(sheet.rows[:top], headings, body, f"{sheet.name}, line {sheet.lines[top]}")


def _heading_row(sheet: Sheet) -> int:
    best, best_score = None, 0
    for index, row in enumerate(sheet.rows[:MAX_PREAMBLE]):
        row = row[:MAX_COLUMNS]
        # One word alone is a title, unless it stands beside a column of times that has no heading.
        if (sum(map(bool, row)) < 2 and (row[0] or len(row) != 2)) or _has_values(row):
            continue
        if not any(map(_has_values, sheet.rows[index + 1 : index + 5])) and index + 1 < len(sheet.rows):
            continue
        quantities = find_quantities(row)
        score = (
            2 * bool({*LIGHT, "beam"} & set(quantities)) + 2 * bool(find_time_parts(row)) + bool(quantities)
        )
        # Of equals the first wins if data lie between them, since the second then heads another table.
        if score > best_score or (score == best_score and best is not None and not _data_below(sheet, best)):
            best, best_score = index, score
    if best is None:
        raise sheet.error(
            0,
            "this is not a weather file that heliotilt knows: EPW, TMY3, TMY2, PVGIS, NSRDB, NASA POWER, "
            "Open-Meteo, or a table with headings such as time,ghi or month,beam,diffuse.",
        )
    return best


def _data_below(sheet: Sheet, heading: int) -> bool:
    return all(map(_has_values, sheet.rows[heading + 1 : heading + 3]))


def _has_values(row: Row) -> bool:
    return any(number(text) is not None or STAMP_LIKE.match(text) for text in row[:MAX_COLUMNS])


def _with_unit(heading: str, unit: str) -> str:
    if find_time_parts([heading]) and not re.search("utc|gmt", unit.lower()):
        return heading
    return f"{heading} ({unit})" if unit else heading
