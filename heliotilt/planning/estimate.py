"""A quick answer for a site whose dimensions are being tried, which `plan` then confirms."""

from dataclasses import asdict, dataclass, replace
from threading import Event
from typing import Any

import numpy as np

from heliotilt.arguments import expect
from heliotilt.output import ArrayModel
from heliotilt.planning.mechanism import Mechanism, mechanisms
from heliotilt.planning.planner import check_inputs, plan_objective
from heliotilt.planning.progress import OnWork, Work
from heliotilt.planning.result import Harvest, Run, gain_over
from heliotilt.planning.runs import merit, row_worth
from heliotilt.planning.search import Floats
from heliotilt.planning.sketch import Sketch
from heliotilt.planning.solution import collect
from heliotilt.planning.variants import in_the_open, without_mirrors
from heliotilt.site import Site
from heliotilt.weather import Weather

_MOST_SKETCHES, _MOST_SEARCHES = 6, 3
# Which hours a battery needs is judged from the bare panel's supply, times what mirrors usually make of it.
_SUPPLIES_WITH_MIRRORS = (1.05, 1.15, 1.25)
_LEAST_OF_THE_MOST = 0.001


@dataclass(frozen=True)
class Yield:
    """Sums over all the weather, with the mirrors and on the owner's own mount without them.

    `energy_kwh` is DC at the maximum power point, and `usable_kwh` is what is left after the inverter. For a
    whole site with `[storage]`, it is the load that is served. Both are None where there are no cells.
    `light_kwh_m2` is behind the cover. `gain` is the share that the mirrors add to the usable energy, or to a
    collector's light; None if there is nothing to add to.
    """

    energy_kwh: float | None
    bare_kwh: float | None
    usable_kwh: float | None
    bare_usable_kwh: float | None
    light_kwh_m2: float
    bare_kwh_m2: float
    gain: float | None


@dataclass(frozen=True)
class Estimate:
    """What each array would collect, and the whole site. It does not say whether the limits can be kept."""

    arrays: dict[str, Yield]
    total: Yield

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


class Estimator:
    """Estimates sites in one `weather`. Keep it: it remembers what a changed dimension leaves alone.

    It serves one thread at a time.
    """

    def __init__(self, weather: Weather) -> None:
        expect("weather", weather, Weather)
        self.weather = weather
        self._sketches: dict[str, Sketch] = {}
        self._bare: Run | None = None

    def estimate(self, site: Site, *, cancel: Event | None = None) -> Estimate:
        """Estimate a site at its best angles, in kWh and kWh/m² over all the weather.

        Parameters
        ----------
        site
            It must lie within 1° of the place that the weather was read for.
        cancel
            Setting it from another thread raises `Cancelled`.
        """
        check_inputs(site, self.weather)
        work, plain = Work(cancel=cancel), without_mirrors(site)
        work(0)
        if self._bare is None or self._bare.site != plain:
            self._bare = self._for_the_load(plain, work, None)
        run = bare = self._bare
        if any(array.mirrors for array in site.arrays.values()):
            run = self._for_the_load(site, work, bare)
        return Estimate({name: _yield(run, bare, [name]) for name in site.arrays}, _total(run, bare))

    def _for_the_load(self, site: Site, on_work: OnWork, bare: Run | None) -> Run:
        """With a battery, an angle that stands for months is searched for again, as in `best_run`."""
        axes = [site.axes[axis] for array in site.arrays.values() for axis in array.axes]
        if not (site.storage and any(axis.adjust in ("yearly", "seasonal") for axis in axes)):
            return self._run(site, on_work, row_worth(bare, _SUPPLIES_WITH_MIRRORS) if bare else None)
        runs, worths = [self._run(site, on_work, None)], list[Floats]()
        while len(runs) < _MOST_SEARCHES and (worth := row_worth(runs[-1])) is not None:
            worths.append(worth)
            runs.append(self._run(site, on_work, np.mean(worths, axis=0)))
        return max(runs, key=merit)

    def _run(self, site: Site, on_work: OnWork, worth: Floats | None) -> Run:
        """Search on the sketch's picks, and let each of the other rows gain as its pick does."""
        run = Run(site, self.weather, {}, {}, {})
        for mechanism in mechanisms(site, rough=True):
            sketch = self._sketch(mechanism)
            samples = sketch.samples(worth if worth is not None and mechanism.all_electric else 1.0)
            poses = sketch.best_poses(mechanism, samples, on_work)
            run.angles.update(mechanism.angles(_for_every_row(mechanism, sketch, poses)))
            at_picks = mechanism.angles(mechanism.as_worked(poses, sketch.rows.working)[sketch.picks])
            for name in mechanism.arrays:
                hourly = np.ones(len(sketch.picks))
                picked = collect(
                    mechanism, name, sketch.rows.conditions[sketch.picks], hourly, at_picks, on_work
                )[0]
                run.harvests[name] = _spread(picked, sketch, run, name)
        return run

    def _sketch(self, mechanism: Mechanism) -> Sketch:
        site = mechanism.site
        axes = [(site.axes[name].adjust, site.axes[name].seasons) for name in mechanism.axes]
        snow = [mirror.snow for array in site.arrays.values() for mirror in array.mirrors.values()]
        limits = mechanism.limits_light, mechanism.can_collide, mechanism.parks.any()
        if (key := repr((site.place, site.planning, axes, snow, limits))) not in self._sketches:
            if len(self._sketches) >= _MOST_SKETCHES:
                del self._sketches[next(iter(self._sketches))]
            self._sketches[key] = Sketch(mechanism, self.weather)
        return self._sketches[key]


def _for_every_row(mechanism: Mechanism, sketch: Sketch, poses: Floats) -> Floats:
    """Each lit row takes its pick's pose; a mount turns on by as much as the sun has moved."""
    every, lit, picks = poses.copy(), sketch.lit, sketch.picks[sketch.group]
    every[lit] = poses[picks]
    if mechanism.mounts.any():
        own, picked = (
            mechanism.facing(sketch.rows.suns[rows], poses[picks], mechanism.mounts) for rows in (lit, picks)
        )
        every[lit] = np.clip(every[lit] + own - picked, mechanism.box.low, mechanism.box.high)
    return mechanism.as_worked(every, sketch.rows.working)


def _spread(picked: Harvest, sketch: Sketch, run: Run, name: str) -> Harvest:
    """From an hour at each pick to all rows, in proportion to what the panel would collect in the open."""
    model = ArrayModel(in_the_open(run.site, name), name, checked=False, rough=True)
    lit, hours = sketch.lit, run.weather.hours
    output = model.evaluate(sketch.rows.conditions[lit], {axis: run.angles[axis][lit] for axis in model.axes})
    pick = np.searchsorted(lit, sketch.picks)[sketch.group]

    def share(values: Floats) -> Floats:
        # Where the panel itself gets next to nothing, a mirror's light is not in proportion to it.
        floor, shares = _LEAST_OF_THE_MOST * values.max(initial=0) + 1e-9, np.zeros(len(hours))
        shares[lit] = (values + floor) / (values[pick] + floor)
        return shares

    def by_row(values: Floats) -> Floats:
        return np.bincount(lit, values[sketch.group], len(hours)) * hours

    light = by_row(picked.light) * share(output.light)
    if picked.energy is None or output.electrical is None:
        return Harvest(light, None)
    unscaled = Harvest(light, by_row(picked.energy), None if picked.usable is None else by_row(picked.usable))
    return replace(
        unscaled.scaled(run.site.arrays[name].inverter, hours, share(output.electrical)), light=light
    )


def _total(run: Run, bare: Run) -> Yield:
    served = (
        (float(run.balance.served.sum()), float(bare.balance.served.sum()))
        if run.balance and bare.balance
        else None
    )
    return _yield(run, bare, list(run.site.arrays), served)


def _yield(run: Run, bare: Run, names: list[str], served: tuple[float, float] | None = None) -> Yield:
    arrays = [run.site.arrays[name] for name in names]
    areas = [array.rows * array.panel.width * array.panel.length for array in arrays]

    def sums(of: Run) -> tuple[float | None, float | None, float]:
        harvests = [of.harvests[name] for name in names]
        light = float(np.average([harvest.light.sum() for harvest in harvests], weights=areas))
        energy = [float(each.energy.sum()) for each in harvests if each.energy is not None]
        usable = [float(each.delivered.sum()) for each in harvests if each.delivered is not None]
        return (sum(energy), sum(usable), light) if energy else (None, None, light)

    (energy, usable, light), (bare_energy, bare_usable, bare_light) = sums(run), sums(bare)
    usable, bare_usable = served or (usable, bare_usable)
    if usable is not None and bare_usable is not None and "power" in map(plan_objective, arrays):
        gain = gain_over(usable, bare_usable)
    else:
        gain = gain_over(light, bare_light)
    return Yield(energy, bare_energy, usable, bare_usable, light, bare_light, gain)
