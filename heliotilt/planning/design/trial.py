"""What an array would collect if its mirrors were different: roughly for a search, then in full."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from heliotilt.optics import geometry_problems
from heliotilt.planning.calendar import Calendar
from heliotilt.planning.mechanism import Mechanism, mechanisms
from heliotilt.planning.planner import baseline, plan_objective
from heliotilt.planning.progress import Work
from heliotilt.planning.result import Breach, Harvest
from heliotilt.planning.sketch import Sketch
from heliotilt.planning.solution import Solution, solve
from heliotilt.site import Site
from heliotilt.weather import Weather

Changes = Mapping[str, Mapping[str, float]]
"""New values for some keys of some mirrors, by the mirror's name."""

# Sizes are compared on the same rows, so they need fewer than an estimate does.
_THRIFT = 1.8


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
        worth = np.array(site.planning.month_weights)
        self._worth = (worth / worth.max())[Calendar(site.place, weather.instant).month]
        self._arrays = list(mechanism.arrays)
        self._sketch = Sketch(mechanism, weather, _THRIFT)
        self._last: Solution | None = None
        self._samples = self._sketch.samples()

    def changed(self, changes: Changes) -> Site:
        mirrors = {name: m.model_copy(update=changes.get(name)) for name, m in self.array.mirrors.items()}
        array = self.array.model_copy(update={"mirrors": mirrors})
        return self.site.model_copy(update={"arrays": self.site.arrays | {self.name: array}})

    def rough(self, changes: Changes, doing: str = "Trying mirrors") -> tuple[float, float]:
        """Return a figure in proportion to what is collected, and how far the limits are broken at worst."""
        site, samples = self.changed(changes), self._samples
        if any(not problem.warning for problem in geometry_problems(site)):
            return 0.0, np.inf
        mechanism, on_work = Mechanism(site, self._arrays, rough=True), self.work.stage(doing, 0.03)
        poses = self._sketch.best_poses(mechanism, samples, on_work)
        worked = mechanism.as_worked(poses[samples.row], samples.working)
        power, excess = mechanism.judge(samples.conditions, worked, samples.weight > 0)
        on_work(len(samples))
        return float(power @ samples.weight), float(excess.max(initial=0))

    def full(self, changes: Changes, what: str = "the mirror", *, like_the_last: bool = False) -> Outcome:
        """`like_the_last` says that the change since the last call is too slight to move the best angles."""
        on_work = self.work.stage(f"Checking {what} on all the weather", 0.4)
        mechanism = Mechanism(self.changed(changes), self._arrays)
        if like_the_last and self._last and not mechanism.limits_light:
            solution = replace(self._last, mechanism=mechanism)
        else:
            solution = self._last = solve(mechanism, self.weather, on_work)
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
