"""Would it pay? What each way of running a site adds in a year, beside the same money spent on modules."""

import math
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from heliotilt.output import ArrayModel
from heliotilt.planning.comparison import Strategy
from heliotilt.planning.mechanism import Models, is_driven
from heliotilt.planning.progress import Progress, Work, quietly
from heliotilt.planning.result import Plan, Run
from heliotilt.planning.runs import run_at
from heliotilt.planning.variants import with_mirrors_changed
from heliotilt.site import Array, Prices

AS_PLANNED = "as planned"
LEAST_DAYS = 350
# The doubts are assumptions, and reports state them: in a mirror's reflectance, the share more that dirt may
# take, and the share by which a year's light may differ from the file's.
REFLECTANCE_DOUBT, DIRT_DOUBT, LIGHT_DOUBT = 0.05, 0.10, 0.10
_MOST_MODULES = 3.0  # times those that are there

Subject = Literal["mirror", "drive", "modules"]


@dataclass(frozen=True)
class Option:
    """One thing to buy. All figures are for a year, beyond the reference; None means that a price is missing.

    `kwh` is what can be used, after the controller's and motors' own use. The ranges are (low, high).
    """

    name: str
    kwh: float
    value: float | None
    cost: float | None
    days_short: float | None
    kwh_range: tuple[float, float] | None = None
    value_range: tuple[float, float] | None = None
    keeps_limits: bool = True
    like_modules: float | None = None  # how many more modules give as much; None if no number would
    same_money: "Option | None" = None  # the whole modules that `cost` buys, and at least one

    @property
    def payback_years(self) -> float | None:
        """Infinite if it earns nothing."""
        return None if self.value is None or self.cost is None else years_to_pay(self.cost, self.value)


@dataclass(frozen=True)
class Advice:
    """`ways` are what the `subject` would add to the site without it, and `module` what one more would."""

    subject: Subject
    unit: str  # what `module` is one of: "module", "panel" or "collector"
    prices: Prices
    reference_kwh: float
    reference_days_short: float | None
    ways: list[Option]
    module: Option

    @property
    def best(self) -> Option | None:
        """Of the ways that keep the limits, the one that leaves most money; unpriced, the planned one."""
        ways = [way for way in self.ways if way.keeps_limits]
        if priced := [way for way in ways if way.payback_years is not None]:
            return max(
                priced, key=lambda way: round((way.value or 0) * self.prices.years - (way.cost or 0), 6)
            )
        return next(iter(ways), None)

    def break_even_cost(self, option: Option) -> float | None:
        """The most that it may cost to pay for itself within `prices.years`."""
        return None if option.value is None else max(option.value, 0) * self.prices.years

    def break_even_energy_price(self, option: Option) -> float | None:
        """The least that a kWh must be worth for that."""
        return (
            None if option.cost is None or option.kwh <= 0 else option.cost / option.kwh / self.prices.years
        )

    def as_json(self) -> dict[str, Any]:
        return {
            "subject": self.subject,
            "years": self.prices.years,
            "reference_kwh": self.reference_kwh,
            "best": self.best and self.best.name,
            "ways": [self._option_json(way) for way in self.ways],
            "module": self._option_json(self.module),
        }

    def _option_json(self, option: Option) -> dict[str, Any]:
        payback = option.payback_years
        return asdict(option) | {
            "same_money": option.same_money and self._option_json(option.same_money),
            "payback_years": None if payback == math.inf else payback,
            "break_even_cost": self.break_even_cost(option),
            "break_even_kwh": max(option.kwh, 0) * self.prices.years,
            "break_even_energy_price": self.break_even_energy_price(option),
        }


def years_to_pay(cost: float, value: float) -> float:
    return max(cost, 0) / value if value > 0 else math.inf


def advise(
    plan: Plan,
    comparison: dict[str, list[Strategy]] | None = None,
    *,
    doubt: bool = True,
    progress: Progress = quietly,
) -> Advice | None:
    """Weigh the plan, and any `comparison`, against doing without. None if the weather is under a year.

    Mirrors are weighed against the owner's own mount with none. A moving mount with no mirrors is weighed
    against the best fixed tilt. Energy is in kWh a year, and money in the site's currency.

    Parameters
    ----------
    plan, comparison
        What `plan` and `compare` gave for one site.
    doubt
        False leaves out the ranges, which take two more sums of each way.
    progress
        As for `plan`.
    """
    if plan.days < LEAST_DAYS:
        return None
    ledger = _Ledger(plan, doubt, progress)
    runs = {AS_PLANNED: (plan.run, not plan.unmet)} if ledger.subject != "modules" else {}
    for strategies in (comparison or {}).values() if runs else ():
        for way in strategies:
            if way.run is not None:
                runs[way.name] = way.run, way.keeps_limits and runs.get(way.name, (None, True))[1]
    ways = [ledger.way(name, run, keeps_limits) for name, (run, keeps_limits) in runs.items()]
    reference = ledger.reference
    return Advice(
        ledger.subject,
        ledger.unit,
        plan.site.prices,
        ledger.kwh(reference),
        ledger.days_short(reference),
        ways,
        ledger.modules(1),
    )


class _Ledger:
    """Sums runs for a year, and sets them against the reference."""

    def __init__(self, plan: Plan, doubt: bool, progress: Progress) -> None:
        self._site, self._prices, self._doubt = plan.site, plan.site.prices, doubt
        self._on_work = Work(progress).stage("Trying duller and brighter mirrors", 1)
        self._years = plan.years
        self._summed: dict[bytes, list[Run]] = {}
        arrays = plan.site.arrays
        self._electric = any(array.panel.has_cells for array in arrays.values())
        self.subject: Subject = "modules"
        self.reference = plan.bare
        if any(array.mirrors for array in arrays.values()):
            self.subject = "mirror"
        elif any(array.axes for array in arrays.values()):
            self.subject = "drive"
            fixed = {n: each.baseline if arrays[n].axes else each.harvest for n, each in plan.arrays.items()}
            self.reference = replace(plan.bare, angles={}, harvests=fixed)
        extendable = [name for name, array in arrays.items() if array.panel.has_cells == self._electric]
        self._extended = max(extendable, key=lambda name: self.kwh(self._with_modules(name, 1)))
        panel = arrays[self._extended].panel
        self.unit = "module" if panel.has_modules else "panel" if panel.has_cells else "collector"

    def kwh(self, run: Run) -> float:
        used, spare = self._used_and_spare(run)
        return used + (spare if self._prices.export else 0)

    def days_short(self, run: Run) -> float | None:
        return None if run.balance is None else run.balance.days_short() / self._years

    def way(self, name: str, run: Run, keeps_limits: bool) -> Option:
        cases = [run, *self._with_other_mirrors(run)] if self._doubt and self.subject == "mirror" else [run]
        cost, price = self._cost(run), self._prices.module
        option = self._option(name, cases, cost)
        return replace(
            option,
            keeps_limits=keeps_limits,
            like_modules=self._like_modules(self._merit(run)),
            same_money=self.modules(max(int(cost / price + 1e-9), 1)) if cost and price else None,
        )

    @cached_property
    def _doubted(self) -> dict[tuple[float, float], Models]:
        """The models with duller and with brighter mirrors. A rough circuit is ample for a range."""
        sites = {
            change: with_mirrors_changed(self._site, *change)
            for change in ((-REFLECTANCE_DOUBT, DIRT_DOUBT), (REFLECTANCE_DOUBT, 0))
        }
        return {
            change: {name: ArrayModel(site, name, checked=False).with_rough_circuit() for name in site.arrays}
            for change, site in sites.items()
        }

    def _with_other_mirrors(self, run: Run) -> list[Run]:
        """The run with duller and with brighter mirrors. Ways that have the same angles are summed once."""
        angles = b"".join(each.tobytes() for each in run.angles.values())
        if angles not in self._summed:
            self._summed[angles] = [
                run_at(
                    with_mirrors_changed(run.site, *change), run.weather, run.angles, self._on_work, models
                )
                for change, models in self._doubted.items()
            ]
        return [replace(run, harvests=each.harvests) for each in self._summed[angles]]

    def modules(self, count: int) -> Option:
        name, price = f"{count} more {self.unit}{'s' * (count > 1)}", self._prices.module
        return self._option(name, [self._with_modules(self._extended, count)], price and price * count)

    def _option(self, name: str, cases: list[Run], cost: float | None) -> Option:
        """The first of `cases` is the expected one."""
        kwh, value = self._beyond(cases[0], self.reference)
        option = Option(name, kwh, value, cost, self.days_short(cases[0]))
        if not self._doubt:
            return option
        found = []
        for light in (1 - LIGHT_DOUBT, 1, 1 + LIGHT_DOUBT):
            shares = dict.fromkeys(self._site.arrays, light)
            reference = _scaled(self.reference, shares)
            found += [self._beyond(_scaled(case, shares), reference) for case in cases]
        kwhs, values = [kwh for kwh, _ in found], [value for _, value in found if value is not None]
        value_range = (min(values), max(values)) if values else None
        return replace(option, kwh_range=(min(kwhs), max(kwhs)), value_range=value_range)

    def _beyond(self, run: Run, reference: Run) -> tuple[float, float | None]:
        known = self._prices.energy is not None or (
            self._prices.export is not None and not self._site.storage
        )
        return self.kwh(run) - self.kwh(reference), self._merit(run) - self._merit(
            reference
        ) if known else None

    def _merit(self, run: Run) -> float:
        """A year's money, or its kWh where that is not known."""
        (used, spare), energy, export = self._used_and_spare(run), self._prices.energy, self._prices.export
        if energy is None:
            return used * export if export is not None and not self._site.storage else self.kwh(run)
        return used * energy + spare * (export or 0)

    def _used_and_spare(self, run: Run) -> tuple[float, float]:
        if run.balance:
            return float(run.balance.served.sum()) / self._years, float(run.balance.spare.sum()) / self._years
        supply = run.usable
        if not self._electric:
            supply = np.sum([run.harvests[n].light * _area(a) for n, a in self._site.arrays.items()], axis=0)
        return float((supply - run.own_use).sum()) / self._years, 0.0

    def _cost(self, run: Run) -> float | None:
        # A mount that has a motor keeps it, however it is run.
        drives = len(_driven(run) - _driven(self.reference))
        parts = [(self._prices.mirror, self.subject == "mirror"), (self._prices.drive, drives)]
        if any(price is None and count for price, count in parts):
            return None
        return sum(price * count for price, count in parts if price)

    def _with_modules(self, name: str, count: float) -> Run:
        return _scaled(self.reference, {name: 1 + count / _modules(self._site.arrays[name])})

    def _like_modules(self, merit: float) -> float | None:
        low, high = 0.0, _MOST_MODULES * _modules(self._site.arrays[self._extended])
        if self._merit(self._with_modules(self._extended, high)) < merit - 1e-9:
            return None
        while high - low > 0.005:
            middle = (low + high) / 2
            enough = self._merit(self._with_modules(self._extended, middle)) >= merit - 1e-9
            low, high = (low, middle) if enough else (middle, high)
        return round((low + high) / 2, 2)


def _scaled(run: Run, shares: dict[str, float]) -> Run:
    """The run with some arrays' output multiplied, behind the same inverters."""
    harvests = {
        name: run.harvests[name].scaled(run.site.arrays[name].inverter, run.weather.hours, share)
        for name, share in shares.items()
    }
    return replace(run, harvests=run.harvests | harvests)


def _driven(run: Run) -> set[str]:
    return {axis for axis in run.angles if is_driven(run.site.axes[axis])}


def _modules(array: Array) -> int:
    return array.rows * (array.panel.modules if array.panel.has_modules else 1)


def _area(array: Array) -> float:
    return array.rows * array.panel.width * array.panel.length
