"""The planner as the daemon uses it: where every axis should be now."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heliotilt.errors import InputError
from heliotilt.planning.calendar import Calendar
from heliotilt.planning.day import Day
from heliotilt.planning.mechanism import mechanisms, park_angle
from heliotilt.planning.overcast import OvercastWatch
from heliotilt.planning.pilot import Pilot
from heliotilt.site import Site
from heliotilt.weather import Weather, clear_year, weather_for

__all__ = ["LivePlanner", "Targets"]

log = logging.getLogger(__name__)

_SKY_CHECK = 60.0
_LEAST_DAYS = 350


@dataclass(frozen=True)
class Targets:
    """The angle of every axis until the Unix time ``until``. Outside the working day it is ``night`` too."""

    angles: dict[str, float]
    until: float
    night: bool
    reason: str


class LivePlanner:
    """Runs `plan`'s search on the hours ahead. Calls block, for seconds at times; use one worker thread."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._pilots = [Pilot(part, lambda: self._weather) for part in mechanisms(site) if part.axes]
        self._watch = OvercastWatch()
        self._day: Day | None = None

    def targets(
        self,
        now: float,
        angles: Mapping[str, float],
        *,
        ghi: float | None = None,
        overcast: bool | None = None,
        held: Mapping[str, float] | None = None,
        shed: bool = False,
    ) -> Targets:
        """Return where the axes should be. A target changes only when its axis should move.

        ``angles`` are as measured, ``ghi`` is a level pyranometer's reading, ``overcast`` a forecast,
        ``held`` are the axes that cannot move, and ``shed`` asks for a pose that sheds light.
        """
        if self._day is None or not self._day.holds(now):
            self._day = Day(self._site, now)
            for pilot in self._pilots:
                pilot.new_day()
        day, at = self._day, self._day.index(now)
        dull = self._watch.update(now, float(day.clear.ghi[at]), ghi, overcast)
        targets = {name: park_angle(axis) for name, axis in self._site.axes.items()}
        until, reasons = day.next_change(now), list[str]()
        for pilot in self._pilots:
            pilot.hold(held or {})
            if day.awake[at]:
                pose, changes, reason = pilot.steer(day, now, angles, overcast=dull, shed=shed)
                until, reasons = min(until, changes), [*reasons, reason]
            else:
                pose = pilot.parked(day)
            targets |= zip(pilot.mechanism.axes, np.round(pose, 3).tolist(), strict=True)
        if not day.awake[at]:
            reasons = [
                "Parked outside the working day." if day.clear.altitude[at] > 0 else "Parked for the night."
            ]
        elif ghi is not None:
            until = min(until, now + _SKY_CHECK)
        return Targets(
            targets, until, not day.awake[at], " ".join(dict.fromkeys(reasons)) or "Nothing moves."
        )

    @cached_property
    def _weather(self) -> Weather:
        """The site's weather. A daemon must run on without it, and needs it to cover the year."""
        try:
            weather = weather_for(self._site, None)
        except InputError as error:
            log.warning("Planning for a clear sky, since the weather cannot be read: %s", error)
            return clear_year(self._site.place)
        if len(np.unique(Calendar(self._site.place, weather.instant).day)) < _LEAST_DAYS:
            log.warning("Planning for a clear sky, since %s does not cover a year.", weather.source)
            return clear_year(self._site.place)
        return weather
