"""What each way of running a site would collect, side by side."""

from dataclasses import asdict, dataclass, field, replace
from threading import Event
from typing import TYPE_CHECKING, Any

import numpy as np

from heliotilt.errors import InputError
from heliotilt.planning.calendar import DAY, SCHEDULES, Calendar, day_name
from heliotilt.planning.periods import count_moves
from heliotilt.planning.planner import as_weather, baseline, plan_objective
from heliotilt.planning.progress import OnProgress, OnWork, Progress, Work, quietly
from heliotilt.planning.result import Harvest, Plan, Run, gain_over
from heliotilt.planning.runs import Best, best_run
from heliotilt.planning.samples import sun_angles
from heliotilt.planning.solution import Solution, collect
from heliotilt.planning.variants import all_year, on_schedule
from heliotilt.site import Site
from heliotilt.weather import Weather

if TYPE_CHECKING:
    import pandas as pd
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
    """One way to run an array. ``collected`` is in its plan's unit, and ``gain`` is over its baseline."""

    name: str
    harvest: Harvest
    collected: float
    gain: float | None
    moves_a_year: int
    keeps_limits: bool
    angles: dict[str, float] = field(default_factory=dict)  # of "fixed"
    seasons: dict[str, list[Season]] = field(default_factory=dict)  # of "seasonal"
    # An hourly axis is also judged with the sun moving within each row: `within_hours` is the share gained.
    on_half_rows: bool = False
    within_hours: float | None = None
    run: Run | None = field(default=None, repr=False)  # of the whole site

    def as_json(self) -> dict[str, Any]:
        figures = {"gain": self.gain, "moves_a_year": self.moves_a_year, "keeps_limits": self.keeps_limits}
        seasons = {axis: list(map(asdict, each)) for axis, each in self.seasons.items()}
        settings = {name: given for name, given in (("angles", self.angles), ("seasons", seasons)) if given}
        return {"strategy": self.name, **self.harvest.totals(), **figures, **settings}


def compare(
    site: Site,
    weather: "Weather | pd.DataFrame",
    *,
    planned: Plan | None = None,
    progress: Progress = quietly,
    on_progress: OnProgress | None = None,
    cancel: Event | None = None,
) -> dict[str, list[Strategy]]:
    """For each array: no mirror, then all axes fixed, seasonal, monthly, hourly and continuous.

    The first is the baseline, and each of the others is what `plan` gives for the site on that schedule.

    Parameters
    ----------
    site, weather, progress, on_progress, cancel
        As for `plan`.
    planned
        The plan of this very site and weather, which saves work.
    """
    work = Work(progress, on_progress, cancel)
    weather, found = as_weather(site, weather), dict[str, list[Strategy]]()
    if planned and (planned.site != site or planned.weather is not weather):
        raise InputError(
            "`planned` is the plan of another site or weather. Give its own `site` and `weather`."
        )
    for name, array in site.arrays.items():
        tilting = work.stage("Comparing: no mirror", 0.03)
        harvest = (
            planned.arrays[name].baseline if planned else baseline(all_year(site), name, weather, tilting)[0]
        )
        collected = float(harvest.measure(plan_objective(array)).sum())
        found[name] = [Strategy(NO_MIRROR, harvest, collected, gain_over(collected, collected), 0, True)]
    solved = planned.solutions if planned else []
    models = {name: model for solution in solved for name, model in solution.mechanism.models.items()}
    best: Best | None = None
    for schedule in _SCHEDULES if any(array.axes for array in site.arrays.values()) else _SCHEDULES[:1]:
        on_work = work.stage(f"Comparing: {schedule}", 1 / (len(_SCHEDULES) - _SCHEDULES.index(schedule)))
        scheduled = on_schedule(site, schedule)
        if planned and solved and scheduled == site:
            best = Best(planned.run, solved)
        elif best and schedule == "continuous" and all(map(_moves_with_every_row, best.solutions)):
            best = best._replace(run=replace(best.run, site=scheduled))
        else:
            best = best_run(scheduled, weather, on_work, models)
        run, solutions, _ = best
        for solution in solutions:
            for name in solution.mechanism.arrays if solution.mechanism.axes or schedule == "yearly" else ():
                found[name].append(
                    _strategy(schedule, run, solution, name, found[name][0].collected, on_work)
                )
    work.finish()
    return found


def _moves_with_every_row(solution: Solution) -> bool:
    """Whether an hourly plan is also continuous: each row has its own pose, and no limit between rows."""
    each_row = all(level.step.max() + 1 == len(level.step) for level in solution.levels)
    return each_row and not solution.mechanism.limits_light


def _strategy(
    schedule: str, run: Run, solution: Solution, name: str, baseline: float, on_work: OnWork
) -> Strategy:
    site, weather, array = run.site, run.weather, run.site.arrays[name]
    years = max((weather.end[-1] - weather.start[0]) / _YEAR, 1 / 365)
    moves = sum(count_moves(site, axis, run.angles[axis], solution.rows) for axis in array.axes)
    collected = float(run.harvests[name].measure(plan_objective(array)).sum())
    on_half_rows = schedule == "hourly" and np.median(weather.end - weather.start) > _LONGEST_ROW
    return Strategy(
        "fixed" if schedule == "yearly" else schedule,
        run.harvests[name],
        collected,
        gain_over(collected, baseline),
        round(moves / years),
        not solution.unmet(name),
        angles={axis: float(run.angles[axis][0]) for axis in array.axes if schedule == "yearly"},
        seasons={axis: _seasons(solution, axis) for axis in array.axes if axis in solution.seasons},
        on_half_rows=bool(on_half_rows),
        within_hours=gain_over(_on_half_rows(solution, name, on_work), collected) if on_half_rows else None,
        run=run,
    )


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


def _on_half_rows(solution: Solution, name: str, on_work: OnWork) -> float:
    """What an array collects at the same angles if the sun moves within each row: each is split in two."""
    weather, mechanism = solution.weather, solution.mechanism
    row = np.repeat(np.arange(len(weather)), 2)
    hours = weather.hours[row] / 2
    shift = np.tile([-0.5, 0.5], len(weather)) * hours
    # Each row's own sun is turned about the Earth's axis: that of a mean day is not the calendar's.
    latitude = np.radians(weather.place.latitude)
    pole, suns = np.array([0, np.cos(latitude), np.sin(latitude)]), solution.rows.suns[row]
    turn, along = -2 * np.pi * shift[:, None] / 24, np.outer(suns @ pole, pole)
    azimuth, altitude = sun_angles(
        along + (suns - along) * np.cos(turn) + np.cross(pole, suns) * np.sin(turn)
    )
    sky = solution.rows.conditions[row].replace(azimuth=azimuth, altitude=altitude)
    angles = {axis: solution.angles(axis)[row] for axis in mechanism.axes}
    harvest = collect(mechanism, name, sky, hours, angles, on_work)[0]
    return float(harvest.measure(plan_objective(mechanism.arrays[name])).sum())
