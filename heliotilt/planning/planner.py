"""Planning a site over a weather file."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heliotilt.arguments import expect
from heliotilt.errors import InputError
from heliotilt.planning.breaches import breaches
from heliotilt.planning.calendar import Calendar, Level, Seasons, day_name, levels
from heliotilt.planning.darkness import rest_in_the_dark
from heliotilt.planning.mechanism import Mechanism, mechanisms
from heliotilt.planning.optimise import OnWork, Optimiser
from heliotilt.planning.periods import count_moves, periods_of
from heliotilt.planning.result import ArrayPlan, Breach, Harvest, Plan
from heliotilt.planning.rows import guarded, weather_rows
from heliotilt.planning.samples import Samples
from heliotilt.planning.search import Floats
from heliotilt.planning.seasons import find_seasons
from heliotilt.planning.variants import bare_and_fixed
from heliotilt.site import Array, Site
from heliotilt.weather import Weather

Progress = Callable[[str, int], None]
"""Told what is being done, and how many more poses have been judged."""


def quietly(stage: str, poses: int) -> None:
    """Show no progress."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A mechanism's pose in each row of the weather."""

    mechanism: Mechanism
    weather: Weather
    rows: Samples
    samples: Samples
    levels: list[Level]
    seasons: dict[str, Seasons]
    poses: Floats

    def angles(self, axis: str) -> Floats:
        return self.mechanism.as_worked(self.poses, self.rows.working)[:, self.mechanism.axes.index(axis)]

    def unmet(self, name: str) -> tuple[Breach, ...]:
        return tuple(breaches(self.mechanism, name, self.samples, self.poses))

    def harvest(self, name: str, on_work: OnWork) -> tuple[Harvest, float]:
        """What an array collects, and the most light that any of its cells gets."""
        model, lit = self.mechanism.models[name], np.flatnonzero(self.rows.lit)
        poses = self.mechanism.as_worked(self.poses, self.rows.working)
        light, watts, peak = np.zeros((3, len(self.rows)))
        for chunk in self.mechanism.chunks(len(lit)):
            at = lit[chunk]
            output = model.evaluate(self.rows.conditions[at], self.mechanism.angles(poses[at]))
            light[at], peak[at] = output.light, output.peak_irradiance
            watts[at] = 0 if output.electrical is None else output.electrical
            on_work(len(at))
        hours = self.weather.hours / 1000
        return Harvest(light * hours, None if model.circuit is None else watts * hours), float(peak.max())


def check_inputs(site: Site, weather: Weather) -> None:
    """Weather holds the sun's positions, so it serves only the place that it was read for."""
    expect("site", site, Site)
    expect("weather", weather, Weather)
    here, there = site.place, weather.place
    if (
        max(abs(here.latitude - there.latitude), abs((here.longitude - there.longitude + 180) % 360 - 180))
        > 1
    ):
        raise InputError(
            f"The weather was read for {there.latitude:g}, {there.longitude:g}, but the site is at "
            f"{here.latitude:g}, {here.longitude:g}. Read it again with this site's `place`."
        )


def solve(mechanism: Mechanism, weather: Weather, on_work: OnWork) -> Solution:
    calendar = Calendar(mechanism.site.place, weather.instant)
    rows = weather_rows(mechanism.site, weather, calendar.month)
    samples = guarded(mechanism, rows, weather.start, weather.end, levels(mechanism, calendar, {}))
    seasons = find_seasons(mechanism, samples, calendar, on_work)
    schedules = levels(mechanism, calendar, seasons)
    poses = np.tile(mechanism.park, (len(rows), 1))
    Optimiser(mechanism, poses, on_work).settle(samples, schedules)
    rest_in_the_dark(mechanism, poses, rows, samples, schedules)
    return Solution(mechanism, weather, rows, samples, schedules, seasons, np.round(poses, 3) + 0.0)


def baseline(site: Site, name: str, weather: Weather, on_work: OnWork) -> tuple[Harvest, float]:
    """What an array collects with no mirrors at its best fixed tilt, and that tilt."""
    bare, tilt = bare_and_fixed(site, name)
    solution = solve(Mechanism(bare, [name]), weather, on_work)
    return solution.harvest(name, on_work)[0], float(solution.poses[0, solution.mechanism.axes.index(tilt)])


def plan(site: Site, weather: Weather, *, progress: Progress = quietly) -> Plan:
    """Find the best angles of every axis, each on its own schedule, within the site's limits.

    Where no angle keeps a limit, the plan takes the one that breaks it least and says so in ``unmet``.
    """
    check_inputs(site, weather)
    arrays: dict[str, ArrayPlan] = {}
    seasons: dict[str, tuple[str, ...]] = {}
    for mechanism in mechanisms(site):
        solution = solve(mechanism, weather, stage(progress, f"Searching {', '.join(mechanism.axes)}"))
        seasons |= {axis: tuple(map(day_name, days)) for axis, days in solution.seasons.items()}
        arrays |= {name: _array_plan(solution, name, progress) for name in mechanism.arrays}
    return Plan(site, weather, {name: arrays[name] for name in site.arrays}, seasons)


def _array_plan(solution: Solution, name: str, progress: Progress) -> ArrayPlan:
    mechanism, weather = solution.mechanism, solution.weather
    site, array = mechanism.site, mechanism.arrays[name]
    harvest, peak = solution.harvest(name, stage(progress, f"Summing {name}"))
    angles = {axis: solution.angles(axis) for axis in array.axes}
    own = [level for level in solution.levels if level.free[np.isin(mechanism.axes, array.axes)].any()]
    return ArrayPlan(
        plan_objective(array),
        angles,
        harvest,
        peak,
        periods_of(weather, own[-1] if own else None, harvest, solution.rows),
        *baseline(site, name, weather, stage(progress, f"Tilting {name} with no mirrors")),
        {axis: count_moves(site, axis, angles[axis], solution.rows) for axis in array.axes},
        solution.unmet(name),
    )


def stage(progress: Progress, name: str) -> OnWork:
    return lambda poses: progress(name, poses)


def plan_objective(array: Array) -> str:
    return "power" if array.objective == "power" and array.panel.has_cells else "light"
