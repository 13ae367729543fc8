"""The steps of an axis's schedule, cut in local standard time. Times here are local standard seconds."""

import numpy as np
from numpy.typing import NDArray

from heliotilt.site import Axis
from heliotilt.site.planning import first_day
from heliotilt.sun import Floats

Ints = NDArray[np.int64]

SLOWEST_FIRST = ("yearly", "seasonal", "monthly", "daily", "hourly", "continuous")
HOUR, DAY = 3600, 86400
DECEMBER_SOLSTICE = 354


def _season_starts(axis: Axis) -> list[int]:
    """Days of the year, from 0. With no dates, the seasons are equal and one is centred on a solstice."""
    if isinstance(axis.seasons, int):
        return sorted(
            round(DECEMBER_SOLSTICE + (n + 0.5) * 365 / axis.seasons) % 365 for n in range(axis.seasons)
        )
    return sorted(day.timetuple().tm_yday - 1 for day in map(first_day, axis.seasons) if day)


def step_of(axis: Axis, local: Floats) -> Ints:
    """A number for each time, which is the same for the times of one step."""
    seconds = np.floor(local).astype(np.int64)
    if axis.adjust in ("continuous", "hourly", "daily"):
        return seconds // {"continuous": 1, "hourly": HOUR, "daily": DAY}[axis.adjust]
    days = (seconds // DAY).astype("datetime64[D]")
    if axis.adjust == "monthly":
        return days.astype("datetime64[M]").astype(np.int64)
    years = days.astype("datetime64[Y]")
    if axis.adjust == "yearly":
        return years.astype(np.int64)
    starts = _season_starts(axis)
    season = np.searchsorted(starts, (days - years).astype(np.int64), side="right")
    return np.asarray(years.astype(np.int64) * len(starts) + season, dtype=np.int64)


def samples_for(axis: Axis, begins: float, ends: float) -> tuple[Floats, Floats]:
    """Times that stand for every whole step that the run touches, and their weights."""
    if axis.adjust in ("continuous", "hourly"):
        hours = np.arange(begins // HOUR, (ends - 1e-3) // HOUR + 1) * HOUR
        # Both ends of each hour are in, because a cap has to hold there too.
        within, weights = np.minimum(np.arange(7) * 600.0, HOUR - 1), np.array([0.5, 1, 1, 1, 1, 1, 0.5])
        return (hours[:, None] + within).ravel(), np.tile(weights, len(hours))
    nearby = np.arange(begins // DAY - 366, ends // DAY + 367) * DAY
    steps, touched = step_of(axis, nearby), step_of(axis, np.array([begins, ends - 1e-3]))
    days = []
    for step in range(touched[0], touched[1] + 1):
        whole = nearby[steps == step]
        count = min(len(whole), 12 if len(whole) <= 31 else 24)
        days.append(whole[((np.arange(count) + 0.5) * len(whole) / count).astype(int)])
    times = (np.concatenate(days)[:, None] + np.arange(900, DAY, 1800)).ravel()
    return times, np.ones(len(times))
