"""Cutting time into the steps of each schedule. Days and months are cut in local standard time."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from heliotilt.errors import InputError
from heliotilt.planning.mechanism import TRACKING, Mechanism
from heliotilt.planning.samples import number
from heliotilt.planning.search import Floats, Indices, Mask
from heliotilt.site import Place, Site
from heliotilt.site.planning import first_day

SCHEDULES = ("yearly", "seasonal", "monthly", "daily", "hourly", "continuous")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
HOUR, DAY = 3600.0, 86400.0
_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])

Seasons = tuple[int, ...]
"""The first days of the seasons, counted from 0 in a common year."""


@dataclass(frozen=True, eq=False)
class Level:
    """Axes that are set together. Each of its steps lies within one step of every slower level."""

    schedule: str
    free: Mask
    step: Indices  # of each row

    @property
    def tracks(self) -> bool:
        return self.schedule in TRACKING


class Calendar:
    """The dates of a run of moments. ``pooled`` makes every January one month, whatever its year."""

    def __init__(self, place: Place, unix_seconds: Floats, *, pooled: bool = False) -> None:
        self.local = np.asarray(unix_seconds, dtype=float) + place.standard_offset.total_seconds()
        days = (self.local // DAY).astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        self.month: Indices = months.astype(int) % 12
        self.months: Indices = self.month if pooled else months.astype(int)
        self.day: Indices = _DAYS_BEFORE_MONTH[self.month] + (days - months).astype(int)
        self.day[self.month == 1] = np.minimum(self.day[self.month == 1], 58)

    def keys(self, schedule: str, seasons: Seasons = ()) -> Indices:
        """A number for each moment, which it shares with the others of its step."""
        match schedule:
            case "yearly":
                return np.zeros(len(self.local), dtype=int)
            case "seasonal":
                return np.searchsorted(seasons, self.day, side="right") % len(seasons)
            case "monthly":
                return self.months
            case "daily" | "hourly":
                return np.asarray(self.local // (DAY if schedule == "daily" else HOUR), dtype=np.intp)
        return np.arange(len(self.local))


def given_seasons(dates: tuple[str, ...]) -> Seasons:
    return tuple(sorted({day.timetuple().tm_yday - 1 for text in dates if (day := first_day(text))}))


def day_name(day: int) -> str:
    """A day of the common year, counted from 0, as `seasons` spells it."""
    month = int(np.searchsorted(_DAYS_BEFORE_MONTH, day, side="right"))
    return f"{month:02}-{day - _DAYS_BEFORE_MONTH[month - 1] + 1:02}"


def levels(
    mechanism: Mechanism, calendar: Calendar, seasons: Mapping[str, Seasons], held: Collection[str] = ()
) -> list[Level]:
    """The mechanism's schedules, slowest first. A seasonal axis with no ``seasons`` yet counts as monthly."""
    kinds: dict[tuple[str, Seasons], list[str]] = {}
    for name in mechanism.axes:
        schedule: str = mechanism.site.axes[name].adjust
        if name not in held:
            dates = seasons.get(name, ())
            kinds.setdefault(
                ("monthly" if schedule == "seasonal" and not dates else schedule, dates), []
            ).append(name)
    step, found = np.zeros(len(calendar.local), dtype=np.intp), []
    for schedule, dates in sorted(kinds, key=lambda kind: (SCHEDULES.index(kind[0]), len(kind[1]))):
        step = number(step, calendar.keys(schedule, dates))
        found.append(Level(schedule, np.isin(mechanism.axes, kinds[schedule, dates]), step))
    return found


def clock_seconds(site: Site, unix_seconds: Floats) -> Floats:
    """The time of day on the site's clock, summer time included."""
    moments = np.round(unix_seconds)

    def offsets(times: Floats) -> Floats:
        distinct, place = np.unique(times, return_inverse=True)
        found = [datetime.fromtimestamp(time, site.place.zone).utcoffset() for time in distinct.tolist()]
        return np.array([offset.total_seconds() if offset else 0.0 for offset in found])[place]

    # Only on a day when the clock is changed is each moment looked up.
    offset = offsets(moments // DAY * DAY)
    changing = offset != offsets(moments // DAY * DAY + DAY)
    offset[changing] = offsets(moments[changing])
    return np.asarray((moments + offset) % DAY)


def in_working_day(site: Site, unix_seconds: Floats) -> Mask:
    """Whether each moment lies in the working day, which follows the site's clock, summer time included."""
    if site.planning.working_day is None:
        return np.ones(len(unix_seconds), dtype=bool)
    seconds = clock_seconds(site, unix_seconds)
    start, end = (
        t.hour * HOUR + t.minute * 60 + t.second + t.microsecond / 1e6 for t in site.planning.working_day
    )
    return (seconds >= start) & (seconds < end)


def parse_months(text: str) -> set[int]:
    """Read months such as "nov-feb" or "6,7,8"; January is 0."""
    names = [spelling for index, name in enumerate(MONTHS) for spelling in (name.lower(), str(index + 1))]
    months: set[int] = set()
    for part in text.lower().split(","):
        ends = [end.strip().lstrip("0")[:3] for end in part.split("-")]
        if len(ends) > 2 or not set(ends) <= set(names):
            raise InputError(f'"{text[:40]}" is not a season such as "nov-feb" or "6,7,8".')
        first, last = names.index(ends[0]) // 2, names.index(ends[-1]) // 2
        months |= {(first + step) % 12 for step in range((last - first) % 12 + 1)}
    return months
