"""A user's own table of Voc and Isc: one row for each moment, or one for each moment and line."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import accumulate, groupby
from pathlib import Path

import numpy as np
import pandas as pd

from heliotilt.errors import InputError
from heliotilt.experiment.columns import read_conditions
from heliotilt.experiment.headings import UNITS, Column, Layout, find_layout, words
from heliotilt.experiment.workbook import read_workbook
from heliotilt.site import Site
from heliotilt.site.panel import Cell
from heliotilt.sun import Floats
from heliotilt.text import read_text, refusing_for_memory
from heliotilt.weather.formats.cells import number, numbers
from heliotilt.weather.formats.dates import SPREADSHEET_1970, read_stamps
from heliotilt.weather.formats.sheet import Sheet, cell, read_sheet

MAX_BYTES = 30_000_000
MAX_VALUES = 5_000_000
# Seconds from one line to the next, of a meter that takes them in turn.
_LONGEST_TURN = 60
# Beyond these multiples of a line's ratings, the unit must be wrong.
_MOST = {"voc": 2.0, "isc": 20.0}
_SYMBOLS = {"voc": "V", "isc": "A"}
_DIGIT = re.compile(r"\d")
_STARTS_AS_A_NUMBER = re.compile(r"[-+]?[.,]?\d")
_WITH_UNIT = re.compile(r"(.*\d) ?([muμ]?[va])", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Log:
    """`table` has a row for each moment, with NaN where a value is missing. `dropped` are headings."""

    table: pd.DataFrame
    dropped: list[str]


def line_columns(quantity: str, lines: int) -> list[str]:
    return [f"{quantity}_{line}" for line in range(1, lines + 1)]


def cell_of(site: Site, array: str) -> Cell:
    panel = site.arrays[array].panel
    if panel.cell is None or panel.wiring != "horizontal":
        raise InputError(f'Array "{array}" has no lines to measure: it needs `cell` and horizontal wiring.')
    return panel.cell


@refusing_for_memory
def read_log(path: Path, site: Site, array: str, *, by_time: bool) -> Log:
    """Times with no offset are the site's. Raises `InputError` with the line and the cause.

    `by_time` needs a time on every row, takes equal times for one moment, and skips a sweep's modelled rows.
    """
    panel, cell = site.arrays[array].panel, cell_of(site, array)
    sheet, layout = find_layout(_open(path), site.arrays[array].axes)
    by_time |= "line" in layout.roles
    if by_time and not layout.roles.keys() & {"date", "time"}:
        raise sheet.error(layout.last_row, 'no column is headed "time" or "date".')
    data = _data_rows(sheet, layout, array, models=not by_time)
    if len(data.rows) * len(layout.values) > MAX_VALUES:
        raise data.error(
            -1, f"the table has more than the limit of {MAX_VALUES:,} values. Import it in parts."
        )
    lines_of_columns = _lines(sheet, data, layout, panel.lines)
    if by_time:
        moments, moment_of = np.unique(_times(data, layout, site.place.zone), return_inverse=True)
    else:
        moments, moment_of = _times_where_given(data, layout, site.place.zone), np.arange(len(data.rows))
    if "line" in layout.roles:
        moments, moment_of = _rounds(moments, moment_of, lines_of_columns[0])
    ratings = {"voc": cell.voc * panel.columns, "isc": cell.isc}
    tables = {quantity: np.full((len(moments), panel.lines), np.nan) for quantity in ratings}
    for column, lines in zip(layout.values, lines_of_columns, strict=True):
        values = _values(data, column, ratings[column.quantity])
        table = tables[column.quantity]
        table[moment_of, lines] = values
        if (differs := ~np.isclose(table[moment_of, lines], values, equal_nan=True)).any():
            raise data.error(
                int(np.argmax(differs)), f"a later row has another {column.heading} at this time."
            )
    # Where a moment has a row for each line, its conditions may be written on any one of them.
    beside = pd.DataFrame(read_conditions(data, layout, cell.isc), range(len(data.rows)))
    parts = [
        pd.DataFrame(
            {"time": pd.to_datetime(moments, unit="s", utc=True).round("ms").tz_convert(site.place.zone)}
        ),
        beside.groupby(moment_of).first(),
        pd.DataFrame({"power": cell.fill_factor * (tables["voc"] * tables["isc"]).sum(axis=1)}),
        *(pd.DataFrame(values, columns=line_columns(name, panel.lines)) for name, values in tables.items()),
    ]
    return Log(pd.concat(parts, axis=1), layout.unused)


def _rounds(moments: Floats, moment_of: np.ndarray, lines: np.ndarray) -> tuple[Floats, np.ndarray]:
    """Join lines that were measured one after another into one moment, which is that of the first."""
    firsts, round_of = [0], np.zeros(len(moments), dtype=int)
    measured: set[int] = set()
    order = np.argsort(moment_of, kind="stable").tolist()
    for index, rows in groupby(order, key=lambda row: int(moment_of[row])):
        here = {lines[row] for row in rows}
        if index and (here & measured or moments[index] - moments[index - 1] > _LONGEST_TURN):
            firsts.append(index)
            measured = set()
        measured |= here
        round_of[index] = len(firsts) - 1
    return moments[firsts], round_of[moment_of]


def _open(path: Path) -> list[Sheet]:
    start = b""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(4) if path.is_file() else b""
    if start == b"PK\x03\x04":
        return read_workbook(path, MAX_BYTES)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is an old or locked Excel file. Save the sheet as CSV or .xlsx.")
    return [read_sheet(read_text(path, limit=MAX_BYTES), str(path))]


def _data_rows(sheet: Sheet, layout: Layout, array: str, *, models: bool) -> Sheet:
    """Leave out other arrays, repeated headings, units, totals and notes."""
    when = [layout.roles[role] for role in ("date", "time") if role in layout.roles]
    kept = []
    for index in range(layout.last_row + 1, len(sheet.rows)):
        row = sheet.rows[index]
        ours = "array" not in layout.roles or cell(row, layout.roles["array"]).lstrip("'") in (array, "")
        label = any(words(cell(row, column)).replace(" ", "").isalpha() for column in when)
        timed = any(cell(row, column)[:1].isdigit() for column in when)
        valued = any(_DIGIT.search(cell(row, column.index)) for column in layout.values)
        if not models and "source" in layout.roles:
            ours &= cell(row, layout.roles["source"]).casefold() != "model"
        if not when:
            label = not any(_STARTS_AS_A_NUMBER.match(cell(row, column.index)) for column in layout.values)
        if ours and not label and (timed or valued):
            kept.append(index)
    if not kept:
        raise sheet.error(layout.last_row, f'there are no readings of array "{array}" below the headings.')
    data = sheet.part(kept)
    # A workbook leaves out the empty cells at a row's end.
    if sheet.item == "line":
        data.require_whole_last_row()
    return data


def _times_where_given(data: Sheet, layout: Layout, zone: tzinfo) -> Floats:
    times = np.full(len(data.rows), np.nan)
    when = [layout.roles[role] for role in ("date", "time") if role in layout.roles]
    if timed := [number for number, row in enumerate(data.rows) if any(cell(row, index) for index in when)]:
        times[timed] = _times(data.part(timed), layout, zone)
    return times


def _times(data: Sheet, layout: Layout, zone: tzinfo) -> Floats:
    columns = [data.column(layout.roles[role]) for role in ("date", "time") if role in layout.roles]
    # A date, or the time of a row for each line, is often written only where it changes.
    for index in range(len(columns) - ("line" not in layout.roles)):
        columns[index] = list(accumulate(columns[index], _or_above))
    clock, offsets = read_stamps([_joined(*parts) for parts in zip(*columns, strict=True)], data.origin())
    if offsets is not None or layout.in_utc:
        return clock - (0 if offsets is None else offsets)
    times, latest = np.empty(len(clock)), -np.inf
    for row, seconds in enumerate(clock):
        local = (datetime.fromtimestamp(0, UTC) + timedelta(seconds=seconds)).replace(tzinfo=zone)
        # A log that runs through the hour that autumn repeats steps back once.
        repeated = local.timestamp() < latest and clock[0] < clock[-1]
        times[row] = latest = local.replace(fold=int(repeated)).timestamp()
    return times


def _or_above(above: str, here: str) -> str:
    return here or above


def _joined(date: str, time: str = "") -> str:
    """A workbook stores a date as a count of days, and a time as a share of one."""
    days, share = number(date), number(time)
    if days is None or not time or not 0 < days < 1e5:
        return f"{date} {time}".strip()
    if share is not None and share < 1:
        return str(days + share)
    return f"{datetime.fromtimestamp((days - SPREADSHEET_1970) * 86400, UTC).date()} {time}"


def _lines(sheet: Sheet, data: Sheet, layout: Layout, count: int) -> list[np.ndarray]:
    """For each column of values, the line of each row, from 0. A table may count from 0 or from 1."""
    if "line" in layout.roles:
        given = [numbers(data.column(layout.roles["line"]), "the line", data.origin())] * len(layout.values)
    else:
        given = [
            np.full(len(data.rows), 1 if column.line is None else column.line) for column in layout.values
        ]
    first = 0 if min(lines.min() for lines in given) == 0 else 1
    for quantity in _MOST:
        ours = [
            lines for lines, column in zip(given, layout.values, strict=True) if column.quantity == quantity
        ]
        found = np.unique(ours)
        doubled = len(ours) > (1 if "line" in layout.roles else len(found))
        if doubled or not np.array_equal(found, np.arange(count) + first):
            listed = ", ".join(
                f"{line:g}" for line in (found[:30] if not doubled else sorted(o[0] for o in ours))
            )
            cause = f"{quantity.title()} is given for line {listed}, but the panel has lines 1 to {count}."
            raise sheet.error(layout.last_row, cause)
    return [lines.astype(int) - first for lines in given]


def _values(data: Sheet, column: Column, rating: float) -> Floats:
    cells, units = data.column(column.index), np.full(len(data.rows), column.unit)
    for row, found in enumerate(map(_WITH_UNIT.fullmatch, cells)):
        if found and found[2][-1].upper() == _SYMBOLS[column.quantity]:
            cells[row], units[row] = found[1], UNITS.get(found[2].lower(), 1e-6)
    values = numbers(cells, column.heading, data.origin()) * units
    wrong = (values > _MOST[column.quantity] * rating) | (values < -0.05 * rating)
    if wrong.any():
        row, unit = int(np.argmax(wrong)), _SYMBOLS[column.quantity]
        hint = f' If the unit is m{unit}, put "(m{unit})" in the heading.' if values[row] > 0 else ""
        cause = f"{column.heading} is {values[row]:g} {unit}, but a line is rated {rating:g} {unit}.{hint}"
        raise data.error(row, cause)
    return np.asarray(np.maximum(values, 0))
