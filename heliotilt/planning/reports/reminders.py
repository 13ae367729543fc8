"""An iCalendar file (RFC 5545) that says when to set each axis that is moved by hand."""

import hashlib
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta

import numpy as np

from heliotilt.planning.calendar import Calendar
from heliotilt.planning.result import Plan
from heliotilt.site import Site

_LEAST_CHANGE = 0.5
_LONGEST_LINE = 75


def hand_axes(site: Site) -> list[str]:
    """The axes that have no motor and are set between once a season and once a day."""
    used = {axis for array in site.arrays.values() for axis in array.axes}
    return [
        name
        for name, axis in site.axes.items()
        if name in used and axis.motor is None and axis.adjust in ("seasonal", "monthly", "daily")
    ]


def reminders(plan: Plan, today: date) -> str:
    """All-day events that come back every year, the first of each on or after ``today``."""
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//heliotilt//plan//EN", "CALSCALE:GREGORIAN"]
    site = plan.site.place.name
    for day, angles in sorted(_settings(plan).items()):
        first = date(2001, 1, 1) + timedelta(day)
        due = first.replace(year=today.year + ((first.month, first.day) < (today.month, today.day)))
        summary = _escaped(
            f"{site}: set " + ", ".join(f"{axis} to {angle:.1f}°" for axis, angle in angles.items())
        )
        lines += [
            "BEGIN:VEVENT",
            # The same day of the same site keeps its identity, so a new plan replaces the old reminder.
            f"UID:{hashlib.sha256(site.encode()).hexdigest()[:16]}-{first:%m%d}@heliotilt",
            f"DTSTAMP:{datetime.combine(today, datetime.min.time(), UTC):%Y%m%dT%H%M%SZ}",
            f"DTSTART;VALUE=DATE:{due:%Y%m%d}",
            "RRULE:FREQ=YEARLY",
            f"SUMMARY:{summary}",
            "TRANSP:TRANSPARENT",
            *("BEGIN:VALARM", "ACTION:DISPLAY", f"DESCRIPTION:{summary}", "TRIGGER:PT8H", "END:VALARM"),
            "END:VEVENT",
        ]
    return "".join(f"{part}\r\n" for line in [*lines, "END:VCALENDAR"] for part in _folded(line))


def _settings(plan: Plan) -> dict[int, dict[str, float]]:
    """For each day of the year on which an axis changes, its angle: the median over the weather's years."""
    day = Calendar(plan.site.place, plan.weather.instant).day
    days = np.unique(day)
    angles = {axis: values for array in plan.arrays.values() for axis, values in array.angles.items()}
    settings: dict[int, dict[str, float]] = {}
    for axis in hand_axes(plan.site):
        wanted = [float(np.median(angles[axis][day == each])) for each in days]
        standing = wanted[-1] if len(days) == 365 and np.ptp(wanted) >= _LEAST_CHANGE else np.inf
        for each, angle in zip(days.tolist(), wanted, strict=True):
            if abs(angle - standing) >= _LEAST_CHANGE:
                settings.setdefault(each, {})[axis] = standing = angle
    return settings


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace(";", "\\;").replace(",", "\\,")


def _folded(line: str) -> Iterator[str]:
    part = ""
    for character in line:
        if len((part + character).encode()) > _LONGEST_LINE:
            yield part
            part = " "
        part += character
    yield part
