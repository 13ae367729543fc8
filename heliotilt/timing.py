"""Durations and times as people type them."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from heliotilt.errors import InputError

_SECONDS_IN = {
    **dict.fromkeys(("ms",), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
_PART = re.compile(r"(\d{1,12}(?:\.\d+)?|\.\d+)\s*([a-z]+)\s*")
FIRST_YEAR, LAST_YEAR = 1700, 2250


def parse_duration(text: str, *, signed: bool = False) -> float:
    """Return the seconds in text such as "90s", "20min" or "1h 30min"; `signed` also allows "-6h"."""
    body = text.strip().lower()
    sign = -1 if signed and body.startswith("-") else 1
    if body.startswith("+") or sign < 0:
        body = body[1:].lstrip()
    parts = _PART.findall(body[:100])
    if not parts or _PART.sub("", body[:101]) or any(unit not in _SECONDS_IN for _, unit in parts):
        raise InputError(f'"{text[:40]}" is not a duration such as "90s", "20min" or "24h"')
    return sign * sum(float(number) * _SECONDS_IN[unit] for number, unit in parts)


def format_duration(seconds: float) -> str:
    """Write a duration in the largest unit that keeps it exact; `parse_duration` reads it back."""
    for unit in ("h", "min"):
        if seconds and seconds % _SECONDS_IN[unit] == 0:
            return f"{seconds / _SECONDS_IN[unit]:.0f}{unit}"
    return f"{seconds:.3f}".rstrip("0").rstrip(".") + "s"


def parse_time(text: str, zone: tzinfo) -> datetime:
    """Read an ISO 8601 time. One with no offset is in `zone`, never in the host's."""
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise InputError(
            f'"{text[:40]}" is not a time such as 2026-06-21T12:00 or 2026-06-21T12:00+02:00.'
        ) from None
    return localise(moment, zone)


def parse_day(text: str, today: date) -> date:
    """Read an ISO 8601 date, "today" or "yesterday"."""
    word = text.strip().lower()
    if word in ("today", "yesterday"):
        return today - timedelta(word == "yesterday")
    try:
        day = date.fromisoformat(word.upper())
    except ValueError:
        raise InputError(f'"{text[:40]}" is not a day such as 2026-06-21, today or yesterday.') from None
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise InputError(f"{day} is outside the years {FIRST_YEAR} to {LAST_YEAR}.")
    return day


def day_start(day: date, zone: tzinfo) -> float:
    """The Unix time of a local day's first moment, also where the clocks skip midnight."""
    return datetime.combine(day, time(), zone).timestamp()


def localise(moment: datetime, zone: tzinfo) -> datetime:
    """Give a time with no offset the zone's. Of an hour that the clocks repeat, the first is meant."""
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise InputError(f"{moment.isoformat()} is outside the years {FIRST_YEAR} to {LAST_YEAR}.")
    if moment.tzinfo is not None:
        return moment
    local = moment.replace(tzinfo=zone)
    if local.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != moment:
        raise InputError(
            f"{moment.isoformat()} does not exist in {zone}: the clocks skip it for daylight saving. "
            "Give the time with its offset."
        )
    return local
