"""EnergyPlus weather (EPW). A stamp ends its row's hour, in the standard time of the header's zone."""

import re
from io import StringIO

import numpy as np
import pvlib

from heliotilt.weather.formats.cells import number, numbers
from heliotilt.weather.formats.dates import from_parts
from heliotilt.weather.formats.services import take_sun_at
from heliotilt.weather.formats.sheet import Row, Sheet, cell
from heliotilt.weather.record import Origin, Record, Stamps
from heliotilt.weather.years import HOUR, Floats

# Each quantity's name in pvlib, and the least value that means "missing".
QUANTITIES = {
    "ghi": ("ghi", 9999),
    "dni": ("dni", 9999),
    "dhi": ("dhi", 9999),
    "air_temperature": ("temp_air", 99.9),
    "wind": ("wind_speed", 99),
}
# Of a row's 35 fields, the last that is needed is the wind speed.
NEEDED_FIELDS = 22
# The later fields, which a row may lack: each one's place, and the size of its unit.
GROUND_FIELDS = {"snow_depth": (30, 0.01), "albedo": (32, 1.0)}
LEAP_YEAR = 2024
MAX_ROWS = 110_000


def epw_start(sheet: Sheet) -> int | None:
    for index, row in enumerate(sheet.rows[:10]):
        # A table may have a column headed "Location", but no numbers beside it.
        placed = any(number(text) is not None for text in row[6:10])
        if row[0].upper() == "LOCATION" and len(row) >= 10 and placed:
            return index
    return None


def read_epw(sheet: Sheet, top: int) -> Record:
    last = next((i for i, row in enumerate(sheet.rows[:30]) if row[0].upper() == "DATA PERIODS"), None)
    if last is None or last + 1 == len(sheet.rows):
        raise sheet.error(min(len(sheet.rows), top + 8) - 1, "the EPW is cut short before its first row.")
    if len(sheet.rows) > MAX_ROWS:
        raise sheet.error(-1, f"an EPW may have at most {MAX_ROWS:,} rows, which is a year of five minutes.")
    body = sheet.below(last)
    body.require_whole_last_row()
    for index, row in enumerate(body.rows):
        if len(row) < NEEDED_FIELDS:
            raise body.error(index, f"this row is cut short: it has {len(row)} of an EPW's 35 fields.")
    origin = body.origin()
    times, stamps = _times(body, origin)
    record = Record(origin, "EPW", times, {}, stamps=stamps)
    try:
        frame, station = pvlib.iotools.read_epw(_tidied(sheet.rows[top], body))
    except (ValueError, OverflowError):
        raise sheet.error(top, "the latitude, longitude, time zone or elevation is not valid.") from None
    for quantity, (name, missing) in QUANTITIES.items():
        values = numbers([str(value) for value in frame[name].tolist()], name, origin)
        record.values[quantity] = np.where(values < missing, values, np.nan)
    for quantity, (index, size) in GROUND_FIELDS.items():
        written = np.array([number(text) for text in body.column(index)], dtype=float)
        record.values[quantity] = written * size
    record.location = station["latitude"], station["longitude"]
    record.set_offset(station["TZ"] * HOUR)
    # Only a file that declares a shorter period may hold less than a year.
    period = re.findall(r"(\d+)/ ?(\d+)", " ".join(sheet.rows[last][5:7]))
    record.typical = [(int(month), int(day)) for month, day in period] in ([], [(1, 1), (12, 31)])
    _mend_pvgis(record, "\n".join(" ".join(row) for row in sheet.rows[top:last]))
    return record


def _tidied(location: Row, body: Sheet) -> StringIO:
    """Write the file again as pvlib's reader needs it. Its stamps are dummies: it knows only whole hours."""

    def fields(row: Row) -> str:
        # No cell holds a NUL.
        return "\0".join(row).replace(",", ".").replace('"', "").replace("\n", " ").replace("\0", ",")

    head = [fields(location[:9]) + f",{number(cell(location, 9)) or 0}", *["-"] * 6, "," * 34]
    return StringIO("\n".join(head + ["2001,1,1,1," + fields(row[4:NEEDED_FIELDS]) for row in body.rows]))


def _times(body: Sheet, origin: Origin) -> tuple[Floats, Stamps]:
    year, month, day, hour, minute = (
        numbers(body.column(index), f"the {name}", origin)
        for index, name in enumerate(("year", "month", "day", "hour", "minute"))
    )
    # Hourly files put 0 or 60 in the minute field, and mean nothing by it.
    hourly = len(np.unique(minute % 60)) == 1 or len(np.unique(hour[:2])) == 2
    # Minutes should end their rows, as in 30, 60 or 30, 0. Where an hour opens with 0, they start them.
    starts = not hourly and bool(((minute[:-1] == 0) & (np.diff(hour) == 0)).any())
    minutes = minute if starts else np.where(minute == 0, 60, minute)
    seconds = hour * HOUR if hourly else (hour - 1) * HOUR + minutes * 60
    # Generated files may have no real year.
    times = from_parts(np.where(year < 1800, LEAP_YEAR, year), month, day, seconds, origin)
    return times, "start" if starts else "end"


def _mend_pvgis(record: Record, header: str) -> None:
    """PVGIS names the local zone in the header, but leaves the rows in UTC."""
    delay = re.search(r"Irradiance Time Offset \(h\): ?(-?\d+(?:\.\d+)?)", header)
    if delay or "unknown - unknown ECMWF/ERA" in header:
        record.format = "PVGIS EPW"
        record.set_offset(0.0)
        take_sun_at(record, float(delay[1]) if delay else -1.0)
