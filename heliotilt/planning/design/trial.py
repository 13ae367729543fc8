"""What an array would collect if its mirrors were different: roughly for a search, then in full."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from heliotilt.optics import geometry_problems
from heliotilt.planning.calendar import Calendar, Level, given_seasons, levels
from heliotilt.planning.mechanism import Mechanism, mechanisms
from heliotilt.planning.optimise import Optimiser
from heliotilt.planning.planner import baseline, plan_objective
from heliotilt.planning.progress import Work
from heliotilt.planning.result import Breach, Harvest
from heliotilt.planning.rows import guarded, weather_rows
from heliotilt.planning.samples import Samples, number, strongest, thin
from heliotilt.planning.search import Indices
from heliotilt.planning.solution import solve
from heliotilt.site import Site
from heliotilt.weather import Weather

Changes = Mapping[str, Mapping[str, float]]
"""New values for some keys of some mirrors, by the mirror's name."""

_SAMPLES_A_MONTH, _TRACKED_SAMPLES = 24, 96
_GUARD_SPACING = 0.04  # radians


@dataclass(frozen=True)
class Outcome:
    """A whole plan's result. `collected` is kWh, or kWh/m² of light; each month counts by its weight."""

    collected: float
    peak_irradiance: float
    yearly_angles: dict[str, float]
    unmet: tuple[Breach, ...]


class Trial:
    """One array in some weather. Every axis takes the planner's angles, within the site's limits."""

    def __init__(self, site: Site, array_name: str, weather: Weather, work: Work | None = None) -> None:
        self.site, self.name, self.weather, self.work = site, array_name, weather, work or Work()
        self.array = site.arrays[array_name]
        self.counts_light = plan_objective(self.array) == "light"
        mechanism = next(each for each in mechanisms(site) if array_name in each.arrays)
        calendar = Calendar(site.place, weather.instant, pooled=True)
        rows = weather_rows(site, weather, calendar.month)
        worth = np.array(site.planning.month_weights)
        self._worth = (worth / worth.max())[calendar.month]
        self._arrays = list(mechanism.arrays)
        self._levels = _sketch_levels(mechanism, calendar)
        everything = guarded(mechanism, rows, weather.start, weather.end, self._levels)
        self._samples = _sketch(everything, calendar.month, self._levels)

    def changed(self, changes: Changes) -> Site:
        mirrors = {name: m.model_copy(update=changes.get(name)) for name, m in self.array.mirrors.items()}
        array = self.array.model_copy(update={"mirrors": mirrors})
        return self.site.model_copy(update={"arrays": self.site.arrays | {self.name: array}})

    def rough(self, changes: Changes, doing: str = "Trying mirrors") -> tuple[float, float]:
        """Return a figure in proportion to what is collected, and how far the limits are broken at worst."""
        site, samples = self.changed(changes), self._samples
        if any(not problem.warning for problem in geometry_problems(site)):
            return 0.0, np.inf
        mechanism = Mechanism(site, self._arrays)
        poses = np.tile(mechanism.park, (len(self.weather), 1))
        on_work = self.work.stage(doing, 0.03)
        Optimiser(mechanism, poses, on_work).settle(samples, self._levels)
        worked = mechanism.as_worked(poses[samples.row], samples.working)
        power, excess = mechanism.judge(samples.conditions, worked, samples.weight > 0)
        on_work(len(samples))
        return float(power @ samples.weight), float(excess.max(initial=0))

    def full(self, changes: Changes, what: str = "the mirror") -> Outcome:
        on_work = self.work.stage(f"Checking {what} on all the weather", 0.4)
        mechanism = Mechanism(self.changed(changes), self._arrays)
        solution = solve(mechanism, self.weather, on_work)
        harvest, peak = solution.harvest(self.name, on_work)
        yearly = {
            axis: float(angle)
            for axis, angle in zip(mechanism.axes, solution.poses[0], strict=True)
            if self.site.axes[axis].adjust == "yearly"
        }
        return Outcome(self._collected(harvest), peak, yearly, solution.unmet(self.name))

    def baseline(self) -> float:
        """What the panel collects with no mirrors at its best fixed tilt."""
        on_work = self.work.stage("Tilting the bare panel", 0.02)
        return self._collected(baseline(self.site, self.name, self.weather, on_work)[0])

    def _collected(self, harvest: Harvest) -> float:
        return float(self._worth @ harvest.measure(plan_objective(self.array)))


def _sketch_levels(mechanism: Mechanism, calendar: Calendar) -> list[Level]:
    """The schedules, with daily ones by the month: a sketch has too few moments to tell days apart."""
    dates = {name: mechanism.site.axes[name].seasons for name in mechanism.axes}
    seasons = {
        name: given_seasons(given)
        for name, given in dates.items()
        if mechanism.site.axes[name].adjust == "seasonal" and not isinstance(given, int)
    }
    return [
        replace(level, schedule="monthly", step=calendar.month) if level.schedule == "daily" else level
        for level in levels(mechanism, calendar, seasons)
    ]


def _sketch(samples: Samples, month: Indices, schedules: list[Level]) -> Samples:
    """Cut the weather down to a few hundred moments, and keep the guards that those need."""
    guards, counted = samples[samples.weight == 0], samples[samples.weight > 0]
    if schedules and schedules[-1].tracks:
        # A tracker's pose must suit its guards' sun too, so its moments are picked and not merged.
        counted = _picked(counted, month)
        return counted + guards[np.isin(guards.row, counted.row) | ~guards.lit]
    counted = thin(counted, month, _SAMPLES_A_MONTH)
    if not len(guards):
        return counted
    step = schedules[-1].step[guards.row] if schedules else np.zeros(len(guards), int)
    patch = number(step, guards.working, *np.floor(guards.suns / _GUARD_SPACING).T)
    return counted + guards[strongest(patch, guards.conditions.dni)]


def _picked(samples: Samples, month: Indices) -> Samples:
    """Pick moments through the months and across the sky, each standing for an equal share of the light."""
    if len(samples) <= _TRACKED_SAMPLES:
        return samples
    samples = samples[np.lexsort((samples.conditions.azimuth, month[samples.row]))]
    brightness = samples.conditions.dni + samples.conditions.dhi + 1
    light = np.cumsum(samples.weight * brightness)
    share = light[-1] / _TRACKED_SAMPLES
    places, times = np.unique(
        np.searchsorted(light, (np.arange(_TRACKED_SAMPLES) + 0.5) * share), return_counts=True
    )
    return replace(samples[places], weight=times * share / brightness[places])
