"""The best way to run a whole site, whose arrays may share a battery."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from heliotilt.planning.calendar import Calendar
from heliotilt.planning.holding import hold_still
from heliotilt.planning.mechanism import Mechanism, Models, mechanisms
from heliotilt.planning.progress import OnWork
from heliotilt.planning.result import Run
from heliotilt.planning.search import Floats
from heliotilt.planning.solution import Solution, collect, solve
from heliotilt.planning.storage import Load
from heliotilt.planning.winter import ground_conditions
from heliotilt.site import Site
from heliotilt.weather import Weather

_MOST_ROUNDS, _WORTH_ANOTHER_ROUND = 3, 1.003
# Energy that is spilt still counts a little, so that a month with plenty keeps its best angles.
_LEAST_WORTH = 0.01
# A row's worth jumps with a small change of supply, so it is averaged over supplies near the planned one.
_NEAR_SUPPLIES = (0.94, 0.97, 1.0, 1.03, 1.06)


class Best(NamedTuple):
    """A run, the solution of each of its mechanisms, and the worth of each row that they were found with."""

    run: Run
    solutions: list[Solution]
    worth: Floats | None = None


def best_run(site: Site, weather: Weather, on_work: OnWork, models: Models | None = None) -> Best:
    """Find the angles that give the most that can be used, with no move for what cannot."""
    parts = mechanisms(site, models=models)
    best = _summed([solve(part, weather, on_work) for part in parts], on_work)
    if site.storage and any(map(_is_slow, best.solutions)):
        best = _for_the_load(best, on_work)
    spare_share = np.zeros(len(weather))
    if (balance := best.run.balance) and not site.prices.export:
        spare_share = np.minimum(balance.spare / np.maximum(best.run.usable, 1e-12), 1)
    wasteful = [
        solution
        for solution in best.solutions
        if any(level.tracks for level in solution.levels) and (solution.mechanism.clips or spare_share.any())
    ]
    for solution in wasteful:
        # The light on a collector is not spilt with the battery's charge.
        hold_still(solution, spare_share * solution.mechanism.all_electric)
    return _summed(best.solutions, on_work, best.worth) if wasteful else best


def run_at(
    site: Site, weather: Weather, angles: Mapping[str, Floats], on_work: OnWork, models: Models | None = None
) -> Run:
    """What a site collects at angles that are given for each row, by any `models` that are given."""
    sky, run = ground_conditions(site, weather), Run(site, weather, dict(angles), {}, {})
    for name in site.arrays:
        found = collect(Mechanism(site, [name], models=models), name, sky, weather.hours, angles, on_work)
        run.harvests[name], run.brightest[name] = found
    return run


def _summed(solutions: list[Solution], on_work: OnWork, worth: Floats | None = None) -> Best:
    run = Run(solutions[0].mechanism.site, solutions[0].weather, {}, {}, {})
    for solution in solutions:
        run.angles.update({axis: solution.angles(axis) for axis in solution.mechanism.axes})
        for name in solution.mechanism.arrays:
            run.harvests[name], run.brightest[name] = solution.collect(name, on_work)
    return Best(run, solutions, worth)


def _is_slow(solution: Solution) -> bool:
    """Whether one angle must serve many hours, so that it matters which of them need the energy."""
    return solution.mechanism.all_electric and any(not level.tracks for level in solution.levels)


def _export_worth(site: Site) -> float:
    return (site.prices.export or 0) / (site.prices.energy or site.prices.export or 1)


def merit(run: Run) -> float:
    """The kWh that a run with a battery serves, and the worth of those that it exports, by month weights."""
    assert run.balance is not None
    site = run.site
    months = np.array(site.planning.month_weights)[Calendar(site.place, run.weather.instant).month]
    return float(months @ (run.balance.served + _export_worth(site) * run.balance.spare))


def row_worth(run: Run, supplies: tuple[float, ...] = _NEAR_SUPPLIES) -> Floats | None:
    """What each row's energy is worth to the load, on average over these multiples of the run's supply.

    None if there is no battery, or the load never goes short.
    """
    if (storage := run.site.storage) is None:
        return None
    load = Load(run.site, storage, run.weather)
    balances = [load.served_by(run.usable * share - run.own_use) for share in supplies]
    if not any(balance.short.any() for balance in balances):
        return None
    worths = [balance.worth(storage, _export_worth(run.site)) for balance in balances]
    return np.asarray(np.maximum(np.mean(worths, axis=0), _LEAST_WORTH))


def _for_the_load(best: Best, on_work: OnWork) -> Best:
    """Search again with each row weighed by what its energy is worth, for as long as that serves more."""
    weather = best.run.weather
    latest, worths = best, []
    for _ in range(_MOST_ROUNDS):
        if (latest_worth := row_worth(latest.run)) is None:
            break
        worths.append(latest_worth)
        worth = np.mean(worths, axis=0)
        again = [solve(s.mechanism, weather, on_work, worth) if _is_slow(s) else s for s in best.solutions]
        latest, before = _summed(again, on_work, worth), merit(best.run)
        if merit(latest.run) > before:
            best = latest
        if 1 / _WORTH_ANOTHER_ROUND <= (merit(latest.run) + 1e-9) / (before + 1e-9) <= _WORTH_ANOTHER_ROUND:
            break
    return best
