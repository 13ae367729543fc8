"""Calendar arithmetic on arrays of seconds, and the year that typical weather is laid on."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

HOUR = 3600.0
DAY = 24 * HOUR
YEAR = 365 * DAY
# Midway between two leap years, so that its sun is nearest to that of any other year.
TYPICAL_YEAR = 2026


def month_start(year: ArrayLike, month: ArrayLike) -> Floats:
    months = (np.asarray(year, dtype=np.int64) - 1970) * 12 + np.asarray(month, dtype=np.int64) - 1
    return np.asarray(months.astype("datetime64[M]").astype("datetime64[s]").astype(np.int64), dtype=float)


def year_and_month(seconds: Floats) -> tuple[Integers, Integers]:
    months = np.floor(seconds).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")
    years, month = np.divmod(months.astype(np.int64), 12)
    return years + 1970, month + 1


def in_year(seconds: Floats, year: ArrayLike) -> Floats:
    """Return the same dates and times in another year. 29 February may become 1 March."""
    own_year, month = year_and_month(seconds)
    return seconds - month_start(own_year, month) + month_start(year, month)


def on_leap_day(seconds: Floats) -> Mask:
    year, month = year_and_month(seconds)
    return np.asarray((month == 2) & (seconds - month_start(year, month) >= 28 * DAY))


def standard_offset(zone: ZoneInfo, year: int = TYPICAL_YEAR) -> float:
    """Return the seconds by which a zone's winter clock is ahead of UTC."""
    # Not `dst()`: the zone database counts Ireland's winter as negative daylight saving.
    offsets = (datetime(year, month, 15, tzinfo=zone).utcoffset() for month in (1, 7))
    return min(offset.total_seconds() for offset in offsets if offset is not None)


def typical_hours(zone: ZoneInfo) -> Floats:
    """Return the middle of each hour of the typical year, in unix seconds."""
    first = float(month_start(TYPICAL_YEAR, 1)) - standard_offset(zone)
    return first + np.arange(HOUR / 2, YEAR, HOUR)


def spell(seconds: float) -> str:
    """Write a clock reading, held as seconds since 1970, for a message."""
    return str(np.datetime64(round(seconds), "s"))[:16].replace("T", " ")
