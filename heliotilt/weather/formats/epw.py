"""EnergyPlus weather (EPW). A stamp ends its row's hour, in the standard time of the header's zone."""

import re

import numpy as np

from heliotilt.weather.formats.cells import number, numbers
from heliotilt.weather.formats.dates import from_parts
from heliotilt.weather.formats.services import take_sun_at
from heliotilt.weather.formats.sheet import Sheet
from heliotilt.weather.record import Origin, Record, Stamps
from heliotilt.weather.years import HOUR, Floats

# Each quantity's name in pvlib, its place in a row, and the least value that means "missing".
QUANTITIES = {
    "ghi": ("ghi", 13, 9999),
    "dni": ("dni", 14, 9999),
    "dhi": ("dhi", 15, 9999),
    "air_temperature": ("temp_air", 6, 99.9),
    "wind": ("wind_speed", 21, 99),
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
    latitude, longitude, zone = (number(text) for text in sheet.rows[top][6:9])
    if latitude is None or longitude is None or zone is None or abs(zone) >= 24:
        raise sheet.error(top, "the latitude, longitude, time zone or elevation is not valid.")
    for quantity, (name, index, missing) in QUANTITIES.items():
        values = numbers(
            [text.replace(",", ".").replace('"', "") for text in body.column(index)], name, origin
        )
        record.values[quantity] = np.where(values < missing, values, np.nan)
    for quantity, (index, size) in GROUND_FIELDS.items():
        column = body.column(index)
        written = {text: number(text) for text in set(column)}
        record.values[quantity] = np.array([written[text] for text in column], dtype=float) * size
    record.location = latitude, longitude
    record.set_offset(zone * HOUR)
    # Only a file that declares a shorter period may hold less than a year.
    period = re.findall(r"(\d+)/ ?(\d+)", " ".join(sheet.rows[last][5:7]))
    record.typical = [(int(month), int(day)) for month, day in period] in ([], [(1, 1), (12, 31)])
    _mend_pvgis(record, "\n".join(" ".join(row) for row in sheet.rows[top:last]))
    return record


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
