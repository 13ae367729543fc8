"""The fixed layouts of a station's typical year: EPW, TMY3 and TMY2. A stamp ends its row's hour."""

import re

import numpy as np

from heliotilt.weather.formats.cells import number, numbers
from heliotilt.weather.formats.dates import from_parts
from heliotilt.weather.formats.series import read_series
from heliotilt.weather.formats.services import take_sun_at
from heliotilt.weather.formats.sheet import Sheet, cell
from heliotilt.weather.formats.table import find_table
from heliotilt.weather.record import Record
from heliotilt.weather.years import HOUR, TYPICAL_YEAR, Floats

# Each quantity's field, and the least value that means "missing".
EPW_FIELDS = {"air_temperature": (6, 99.9), "ghi": (13, 9999), "dni": (14, 9999), "dhi": (15, 9999)}
EPW_FIELDS["wind"] = (21, 99)
TMY2_HEADER = re.compile(
    r"\s*\d{5} .{0,40}? (-?\d+) +([NS]) *(\d+) +(\d+) +([EW]) *(\d+) +(\d+) +-?\d+ *$", re.MULTILINE
)
TMY2_WIDTH = 141
# Each quantity's first column, after the blank that begins a line; its width; and its unit.
TMY2_FIELDS = {"ghi": (16, 4, 1), "dni": (22, 4, 1), "dhi": (28, 4, 1), "air_temperature": (66, 4, 0.1)}
TMY2_FIELDS["wind"] = (94, 3, 0.1)


def epw_start(sheet: Sheet) -> int | None:
    rows = enumerate(sheet.rows[:10])
    return next(
        (i for i, row in rows if row[0].upper() == "LOCATION" and number(cell(row, 8)) is not None), None
    )


def read_epw(sheet: Sheet, top: int) -> Record:
    latitude, longitude, zone = _header_numbers(sheet, top, (6, 7, 8))
    last = next((i for i, row in enumerate(sheet.rows[:30]) if row[0].upper() == "DATA PERIODS"), None)
    if last is None or last + 1 == len(sheet.rows):
        raise sheet.error(
            min(len(sheet.rows), top + 8) - 1, "the EPW header is cut short, or no rows follow."
        )
    body = sheet.below(last)
    body.require_whole_last_row()
    origin = body.origin()
    for index, row in enumerate(body.rows):
        if len(row) <= EPW_FIELDS["wind"][0]:
            raise body.error(index, f"this row is cut short: it has {len(row)} of an EPW's 35 fields.")
    year, month, day, hour, minute = (
        numbers(body.column(index), name, origin)
        for index, name in enumerate(("the year", "the month", "the day", "the hour", "the minute"))
    )
    # Hourly files put 0 or 60 in the minute field, and mean nothing by it.
    hourly = len(np.unique(minute % 60)) == 1 or len(np.unique(hour[:2])) == 2
    seconds = hour * HOUR if hourly else (hour - 1) * HOUR + np.where(minute == 0, 60, minute) * 60
    times = from_parts(np.where(year < 1800, TYPICAL_YEAR - 2, year), month, day, seconds, origin)
    record = Record(origin, "EPW", times, {}, stamps="end", location=(latitude, longitude))
    for name, (index, missing) in EPW_FIELDS.items():
        record.values[name] = _below(numbers(body.column(index), name, origin), missing)
    period = "".join(sheet.rows[last][5:7]).replace(" ", "")
    record.typical = not re.fullmatch(r"\d+/\d+/?\d+/\d+", period) or period.endswith("1/112/31")
    record.set_offset(zone * HOUR)
    _mend_pvgis(record, "\n".join(" ".join(row) for row in sheet.rows[top:last]))
    return record


def _mend_pvgis(record: Record, header: str) -> None:
    """PVGIS names the local zone in the header, but leaves the rows in UTC."""
    delay = re.search(r"Irradiance Time Offset \(h\): ?(-?\d+(?:\.\d+)?)", header)
    if delay or "unknown - unknown ECMWF/ERA" in header:
        record.format = "PVGIS EPW"
        record.set_offset(0.0)
        take_sun_at(record, float(delay[1]) if delay else -1.0)


def tmy3_start(sheet: Sheet) -> int | None:
    """Return the row that describes the station: the one above the headings."""
    rows = enumerate(sheet.rows[1:10])
    return next(
        (i for i, row in rows if row[0].lower().startswith("date (mm/dd") and len(sheet.rows[i]) > 5), None
    )


def read_tmy3(sheet: Sheet, top: int) -> Record:
    zone, latitude, longitude = _header_numbers(sheet, top, (3, 4, 5))
    record = read_series(find_table(sheet.below(top)))
    record.format, record.stamps, record.typical = "TMY3", "end", True
    record.location = latitude, longitude
    record.set_offset(zone * HOUR)
    return record


def read_tmy2(text: str, name: str, header: re.Match[str]) -> Record:
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    sheet = Sheet(name, [(line,) for _, line in lines], [n for n, _ in lines])
    body = sheet.below(0) if len(lines) > 1 else sheet
    rows, origin = body.column(0), body.origin()
    for index, row in enumerate(rows):
        if len(row) < TMY2_WIDTH:
            raise body.error(
                index, f"the file is cut short: this row has {len(row)} of {TMY2_WIDTH} columns."
            )

    def field(what: str, first: int, width: int) -> Floats:
        return numbers([row[first : first + width].strip() for row in rows], what, origin)

    year, month, day, hour = (field("the time", first, 2) for first in (0, 2, 4, 6))
    record = Record(
        origin, "TMY2", from_parts(year + 1900, month, day, hour * HOUR, origin), {}, stamps="end"
    )
    for quantity, (first, width, unit) in TMY2_FIELDS.items():
        record.values[quantity] = _below(field(quantity, first, width), 10**width - 1) * unit
    latitude, longitude = (
        (int(header[at + 1]) + int(header[at + 2]) / 60) * (-1 if header[at] in "SW" else 1) for at in (2, 5)
    )
    record.location, record.typical = (latitude, longitude), True
    record.set_offset(int(header[1]) * HOUR)
    return record


def _header_numbers(sheet: Sheet, row: int, fields: tuple[int, ...]) -> list[float]:
    values = [number(cell(sheet.rows[row], index)) for index in fields]
    if None in values:
        raise sheet.error(row, "the station's latitude, longitude or time zone is not a number.")
    return [value for value in values if value is not None]


def _below(values: Floats, missing: float) -> Floats:
    return np.where(values < missing, values, np.nan)
