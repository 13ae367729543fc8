"""A quick answer for a site whose dimensions are being tried, which `plan` then confirms."""

from dataclasses import asdict, dataclass
from threading import Event
from typing import Any

import numpy as np

from heliotilt.arguments import expect
from heliotilt.planning.planner import check_inputs, plan_objective
from heliotilt.planning.progress import Work
from heliotilt.planning.result import Run, gain_over
from heliotilt.planning.runs import best_run
from heliotilt.planning.variants import without_mirrors
from heliotilt.site import Site
from heliotilt.weather import Weather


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

    def estimate(self, site: Site, *, cancel: Event | None = None) -> Estimate:
        """Estimate a site at its best angles. Setting `cancel` from another thread raises `Cancelled`."""
        check_inputs(site, self.weather)
        work = Work(cancel=cancel)
        run, bare = (best_run(each, self.weather, work).run for each in (site, without_mirrors(site)))
        return Estimate({name: _yield(run, bare, [name]) for name in site.arrays}, _total(run, bare))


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
