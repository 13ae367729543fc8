"""Planning a site over a weather file."""

from threading import Event
from typing import TYPE_CHECKING

import numpy as np

from heliotilt.arguments import expect
from heliotilt.errors import InputError
from heliotilt.planning.calendar import day_name
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.periods import count_moves, periods_of
from heliotilt.planning.progress import OnProgress, OnWork, Progress, Work, quietly
from heliotilt.planning.result import ArrayPlan, Harvest, Plan, Run, season_of
from heliotilt.planning.runs import best_run
from heliotilt.planning.solution import Solution, solve
from heliotilt.planning.variants import all_year, bare_and_fixed, without_mirrors
from heliotilt.site import Array, Site
from heliotilt.weather import Weather, from_table

if TYPE_CHECKING:
    import pandas as pd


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


def as_weather(site: Site, weather: "Weather | pd.DataFrame") -> Weather:
    """Check the inputs of a plan, and read a table as `from_table` does."""
    expect("site", site, Site)
    if not isinstance(weather, Weather):
        import pandas as pd

        weather = from_table(weather, site.place) if isinstance(weather, pd.DataFrame) else weather
    check_inputs(site, weather)
    return weather


def baseline(site: Site, name: str, weather: Weather, on_work: OnWork) -> tuple[Harvest, float]:
    """What an array collects with no mirrors at its best fixed tilt, and that tilt.

    The tilt is the best before any inverter, for the months that count in the site's `month_weights`.
    """
    bare, tilt = bare_and_fixed(site, name)
    solution = solve(Mechanism(bare, [name], inverters=False), weather, on_work)
    return solution.harvest(name, on_work)[0], float(solution.poses[0, solution.mechanism.axes.index(tilt)])


def plan(
    site: Site,
    weather: "Weather | pd.DataFrame",
    *,
    progress: Progress = quietly,
    on_progress: OnProgress | None = None,
    cancel: Event | None = None,
) -> Plan:
    """Find the best angles of every axis, each on its own schedule, within the site's limits.

    Where no angle keeps a limit, the plan takes the one that breaks it least and says so in `unmet`. Its
    angles are in degrees, its energy in kWh and its light in kWh/m².

    Parameters
    ----------
    site
        From `load_site` or `site_from_dict`.
    weather
        Weather that was read for the site's place; or a pandas table whose times are the moments of its
        values, with pvlib's `ghi`, `dni`, `dhi` [W/m²], `temp_air` [°C] and `wind_speed` [m/s].
    progress
        Told the stage in words, and the poses judged since it was last called.
    on_progress
        Told the share that is done, from 0 to 1.
    cancel
        Setting it from another thread raises `Cancelled`.
    """
    weather, work = as_weather(site, weather), Work(progress, on_progress, cancel)
    run, solutions, _ = best_run(site, weather, work.stage(f"Searching {', '.join(site.axes)}", 0.8))
    bare = run
    if any(array.mirrors for array in site.arrays.values()):
        bare = best_run(without_mirrors(site), weather, work.stage("Taking the mirrors away", 0.4)).run
    arrays: dict[str, ArrayPlan] = {}
    seasons: dict[str, tuple[str, ...]] = {}
    for solution in solutions:
        seasons |= {axis: tuple(map(day_name, days)) for axis, days in solution.seasons.items()}
        arrays |= {name: _array_plan(solution, name, run, bare, work) for name in solution.mechanism.arrays}
    work.finish()
    return Plan(site, weather, {name: arrays[name] for name in site.arrays}, seasons, run, bare, solutions)


def _array_plan(solution: Solution, name: str, run: Run, bare: Run, work: Work) -> ArrayPlan:
    mechanism, weather, harvest = solution.mechanism, solution.weather, run.harvests[name]
    site, array = mechanism.site, mechanism.arrays[name]
    angles = {axis: run.angles[axis] for axis in array.axes}
    own = [level for level in solution.levels if level.free[np.isin(mechanism.axes, array.axes)].any()]
    tilting = work.stage(f"Tilting {name} with no mirrors", 0.5)
    return ArrayPlan(
        plan_objective(array),
        angles,
        harvest,
        float(run.brightest[name].max()),
        periods_of(weather, own[-1] if own else None, harvest, solution.rows),
        *baseline(all_year(site), name, weather, tilting),
        {axis: count_moves(site, axis, angles[axis], solution.rows) for axis in array.axes},
        solution.unmet(name),
        bare.harvests[name],
        baseline(site, name, weather, tilting) if season_of(site) else None,
    )


def plan_objective(array: Array) -> str:
    return "power" if array.objective == "power" and array.panel.has_cells else "light"
