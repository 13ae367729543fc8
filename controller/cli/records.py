"""Options and output that the commands for measurements and the history share."""

import csv
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from heliotilt.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from heliotilt.site import Site

FromOption = Annotated[
    str | None, typer.Option("--from", metavar="TIME", help="The first day or time; also today or yesterday.")
]
ToOption = Annotated[
    str | None, typer.Option("--to", metavar="TIME", help="The last day, or the time at which to stop.")
]
ArrayOption = Annotated[
    str | None, typer.Option("--array", metavar="NAME", help="The array, if the site has several.")
]


def time_range(site: "Site", start: str | None, end: str | None) -> tuple[float, float]:
    """Unix seconds. A day with no time is included whole."""
    from datetime import datetime, timedelta

    from heliotilt.timing import day_start, parse_day, parse_time

    zone = site.place.zone

    def read(flag: str, text: str, days: int) -> float:
        try:
            if len(text.strip()) > len("2026-06-21"):
                return parse_time(text, zone).timestamp()
            return day_start(parse_day(text, datetime.now(zone).date()) + timedelta(days), zone)
        except InputError as error:
            raise InputError(f"{flag}: {error}") from None

    first = read("--from", start, 0) if start else float("-inf")
    last = read("--to", end, 1) if end else float("inf")
    if last <= first:
        raise InputError(f"--to ({end}) is not after --from ({start}).")
    return first, last


def chosen_array(site: "Site", name: str | None) -> str:
    from heliotilt.text import suggest

    candidates = [key for key, array in site.arrays.items() if array.meter] or list(site.arrays)
    if name is None and len(candidates) > 1:
        raise InputError(f"--array is needed: the site has {', '.join(candidates)}.")
    if name is not None and name not in site.arrays:
        raise InputError(f'--array: the site has no array "{name}".{suggest(name, site.arrays)}')
    return name or candidates[0]


def require_writable(flag: str, path: Path | None, *inputs: Path) -> None:
    """Refuse, before any work is done, an output that cannot be made or would replace one of `inputs`."""
    if path is None:
        return
    if path.resolve() in [each.resolve() for each in inputs]:
        raise InputError(f"{flag}: {path} is one of this command's own files, and would be overwritten.")
    if path.is_dir() or not os.access(path if path.exists() else path.absolute().parent, os.W_OK):
        raise InputError(f"{flag}: {path} cannot be written: give a file in a folder that you may write to.")


def write_csv(path: Path | None, rows: Iterable[Sequence[Any]]) -> int:
    """Write to a file or to standard output, and return the number of rows below the headings."""
    try:
        with open(path, "w", newline="", encoding="utf-8") if path else nullcontext(sys.stdout) as file:
            return write_rows(file, rows)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def write_rows(file: TextIO, rows: Iterable[Sequence[Any]]) -> int:
    from heliotilt.text import spreadsheet_safe

    count, writer = -1, csv.writer(file, lineterminator="\n")
    for row in rows:
        writer.writerow([spreadsheet_safe(v) if isinstance(v, str) else v for v in row])
        count += 1
    return count


def frame_rows(table: "pd.DataFrame", decimals: int) -> Iterator[list[Any]]:
    """The column names, then the rows, in plain values. What is missing is None."""
    yield list(table.columns)
    for row in table.astype(object).where(table.notna(), None).itertuples(index=False):
        yield [
            round(v, decimals) if isinstance(v, float) else v.isoformat() if hasattr(v, "isoformat") else v
            for v in row
        ]
