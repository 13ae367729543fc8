"""What each way of running a site would collect, side by side."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from heliotilt.planning.calendar import DAY, SCHEDULES, Calendar, day_name
from heliotilt.planning.mechanism import TRACKING, mechanisms
from heliotilt.planning.periods import count_moves
from heliotilt.planning.planner import (
    Progress,
    Solution,
    baseline,
    check_inputs,
    plan_objective,
    quietly,
    solve,
    stage,
)
from heliotilt.planning.result import Harvest, gain_over
from heliotilt.planning.samples import sun_angles, sun_vectors
from heliotilt.planning.variants import on_schedule
from heliotilt.site import Site
from heliotilt.weather import Weather

NO_MIRROR = "no mirror"
_SCHEDULES = tuple(schedule for schedule in SCHEDULES if schedule != "daily")
_LONGEST_ROW = 1800.0
_YEAR = 365 * DAY


@dataclass(frozen=True)
class Season:
    first: str  # as `seasons` spells it: "03-21"
    angle: float


@dataclass(frozen=True)
class Strategy:
    """One way to run an array. ``collected`` is in the unit of the array's plan."""

    name: str
    harvest: Harvest
    collected: float
    gain: float | None
    moves_a_year: int
    keeps_limits: bool
    angles: dict[str, float] = field(default_factory=dict)  # of "fixed"
    seasons: dict[str, list[Season]] = field(default_factory=dict)  # of "seasonal"
    on_half_rows: bool = False

    def as_json(self) -> dict[str, Any]:
        figures = {"gain": self.gain, "moves_a_year": self.moves_a_year, "keeps_limits": self.keeps_limits}
        seasons = {axis: list(map(asdict, each)) for axis, each in self.seasons.items()}
        settings = {name: given for name, given in (("angles", self.angles), ("seasons", seasons)) if given}
        return {"strategy": self.name, **self.harvest.as_json(), **figures, **settings}


def compare(site: Site, weather: Weather, *, progress: Progress = quietly) -> dict[str, list[Strategy]]:
    """For each array: no mirror, then all axes fixed, seasonal, monthly, hourly and continuous."""
    check_inputs(site, weather)
    halved = _halved(weather)
    years = max((weather.end[-1] - weather.start[0]) / _YEAR, 1 / 365)
    found: dict[str, list[Strategy]] = {}

    def add(array: str, name: str, harvest: Harvest, moves: int, keeps_limits: bool, **more: Any) -> None:
        collected = float(harvest.measure(plan_objective(site.arrays[array])).sum())
        rest = found.setdefault(array, [])
        gain = gain_over(collected, rest[0].collected if rest else collected)
        rest.append(Strategy(name, harvest, collected, gain, round(moves / years), keeps_limits, **more))

    for array in site.arrays:
        add(
            array,
            NO_MIRROR,
            baseline(site, array, weather, stage(progress, "Comparing: no mirror"))[0],
            0,
            True,
        )
    for schedule in _SCHEDULES:
        name = "fixed" if schedule == "yearly" else schedule
        on_work = stage(progress, f"Comparing: {name}")
        for mechanism in mechanisms(on_schedule(site, schedule)):
            if schedule != "yearly" and not mechanism.axes:
                continue
            solution = solve(mechanism, halved if schedule in TRACKING else weather, on_work)
            for array, table in mechanism.arrays.items():
                moves = sum(
                    count_moves(mechanism.site, axis, solution.angles(axis), solution.rows)
                    for axis in table.axes
                )
                add(
                    array,
                    name,
                    solution.harvest(array, on_work)[0],
                    moves,
                    not solution.unmet(array),
                    angles={
                        axis: float(solution.poses[0, mechanism.axes.index(axis)])
                        for axis in table.axes
                        if schedule == "yearly"
                    },
                    seasons={
                        axis: _seasons(solution, axis) for axis in table.axes if axis in solution.seasons
                    },
                    on_half_rows=solution.weather is not weather,
                )
    return found


def _seasons(solution: Solution, axis: str) -> list[Season]:
    """Each season that the weather reaches, with the angle on its earliest day there."""
    calendar, firsts = Calendar(solution.weather.place, solution.weather.instant), solution.seasons[axis]
    season, angles = calendar.keys("seasonal", firsts), solution.poses[:, solution.mechanism.axes.index(axis)]
    found = []
    for count, first in enumerate(firsts, 1):
        if len(rows := np.flatnonzero(season == count % len(firsts))):
            earliest = rows[np.argmin((calendar.day[rows] - first) % 365)]
            found.append(Season(day_name(first), float(angles[earliest])))
    return found


def _halved(weather: Weather) -> Weather:
    """Hourly rows cannot tell an hourly axis from a continuous one, so each is split in two."""
    if np.median(weather.end - weather.start) <= _LONGEST_ROW:
        return weather
    row = np.repeat(np.arange(len(weather)), 2)
    length, half = (weather.end - weather.start)[row] / 2, np.tile([0, 1], len(weather))
    start, shift = weather.start[row] + half * length, (half - 0.5) * length
    # Each row's own sun is turned about the Earth's axis: that of a mean day is not the calendar's.
    latitude = np.radians(weather.place.latitude)
    turn = Rotation.from_rotvec(np.outer(-2 * np.pi * shift / DAY, [0, np.cos(latitude), np.sin(latitude)]))
    azimuth, altitude = sun_angles(turn.apply(sun_vectors(weather.conditions)[row]))
    sky = weather.conditions[row].replace(azimuth=azimuth, altitude=altitude)
    return replace(
        weather, start=start, end=start + length, instant=weather.instant[row] + shift, conditions=sky
    )
