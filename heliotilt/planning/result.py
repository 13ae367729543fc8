"""A finished plan."""

from dataclasses import dataclass, field
from datetime import datetime, timezone
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from heliotilt.planning.calendar import DAY, MONTHS, Calendar, in_working_day
from heliotilt.planning.search import Floats, Indices, Mask
from heliotilt.planning.storage import Balance, Load, own_use
from heliotilt.planning.winter import ground_warnings
from heliotilt.site import Inverter, Site
from heliotilt.weather import Weather

if TYPE_CHECKING:
    from heliotilt.planning.solution import Solution


@dataclass(frozen=True, eq=False)
class Harvest:
    """What an array collects in each row of the weather, or in each of some periods."""

    light: Floats  # kWh/m² behind the cover
    energy: Floats | None  # kWh of electricity; None for a panel with no cells
    usable: Floats | None = None  # kWh after the inverter; None if there is no inverter

    @property
    def delivered(self) -> Floats | None:
        """The electricity that can be used."""
        return self.energy if self.usable is None else self.usable

    def by(self, group: Indices, count: int = 0) -> "Harvest":
        def sums(values: Floats) -> Floats:
            return np.asarray(np.bincount(group, values, count), dtype=float)

        return Harvest(
            sums(self.light), *(None if kwh is None else sums(kwh) for kwh in (self.energy, self.usable))
        )

    def scaled(self, inverter: Inverter | None, hours: Floats, share: Floats | float) -> "Harvest":
        """The harvest of rows that last `hours`, were the array's output multiplied by `share`."""
        if self.energy is None or self.usable is None or inverter is None:
            return Harvest(self.light * share, None if self.energy is None else self.energy * share)
        most, drawn = hours * (inverter.max_power or np.inf) / 1000, self.usable / inverter.efficiency
        offered = np.where(drawn < most * (1 - 1e-9), drawn, self.energy)
        return Harvest(
            self.light * share, self.energy * share, np.minimum(offered * share, most) * inverter.efficiency
        )

    def measure(self, objective: str) -> Floats:
        """The part that an array with this objective is for."""
        return self.delivered if objective == "power" and self.delivered is not None else self.light

    def as_json(self, index: int | slice | Mask = slice(None)) -> dict[str, float]:
        parts = {"light_kwh_m2": self.light, "energy_kwh": self.energy, "usable_kwh": self.usable}
        return {
            name: round(float(values[index].sum()), 6) for name, values in parts.items() if values is not None
        }

    def totals(self, rows: slice | Mask = slice(None)) -> dict[str, float]:
        """`as_json`, with `usable_kwh` even where there is no inverter."""
        return Harvest(self.light, self.energy, self.delivered).as_json(rows)


@dataclass(frozen=True, eq=False)
class Run:
    """A whole site in some weather: in each row, every axis's angle and what every array collects."""

    site: Site
    weather: Weather
    angles: dict[str, Floats]
    harvests: dict[str, Harvest]
    brightest: dict[str, Floats]  # W/m² on an array's brightest cell

    @cached_property
    def usable(self) -> Floats:
        """The kWh that all the inverters deliver."""
        each = (harvest.delivered for harvest in self.harvests.values())
        return sum((kwh for kwh in each if kwh is not None), np.zeros(len(self.weather)))

    @cached_property
    def own_use(self) -> Floats:
        """The kWh that the controller and motors use."""
        return own_use(self.site, self.weather, self.angles)

    @cached_property
    def balance(self) -> Balance | None:
        """How the load is served, on a site with `[storage]`."""
        if (storage := self.site.storage) is None:
            return None
        return Load(self.site, storage, self.weather).served_by(self.usable - self.own_use)

    def as_json(self, rows: slice | Mask = slice(None)) -> dict[str, float]:
        sums = {"own_use_kwh": self.own_use}
        if (balance := self.balance) is None:
            return {name: round(float(kwh[rows].sum()), 6) for name, kwh in sums.items()}
        sums |= {"usable_kwh": balance.served, "load_kwh": balance.load, "spare_kwh": balance.spare}
        short = {"days_short": balance.days_short(rows)}
        return {name: round(float(kwh[rows].sum()), 6) for name, kwh in sums.items()} | short


@dataclass(frozen=True)
class Breach:
    """A limit that no angle could keep. Times are Unix seconds."""

    limit: str  # the site file's key, or "collision"
    first: float
    last: float
    worst: float
    days: int
    message: str


@dataclass(frozen=True, eq=False)
class Periods:
    """The steps of an array's most often adjusted axis. Times are Unix seconds."""

    start: Floats
    end: Floats
    typical_row: Indices  # one whose angles are the period's
    harvest: Harvest


@dataclass(frozen=True, eq=False)
class ArrayPlan:
    """The plan for one array. ``angles`` and ``harvest`` have one value for each row of the weather.

    ``baseline`` is the panel with no mirrors at the best fixed tilt for the whole year, and ``bare`` is the
    owner's own mount with no mirrors. ``season_baseline`` is the best fixed tilt for a plan's season.
    """

    objective: str  # "power" or "light": what was maximised
    angles: dict[str, Floats]
    harvest: Harvest
    peak_irradiance: float
    periods: Periods
    baseline: Harvest
    baseline_tilt: float
    moves: dict[str, int]
    unmet: tuple[Breach, ...]
    bare: Harvest
    season_baseline: tuple[Harvest, float] | None

    def measure(self, harvest: Harvest) -> Floats:
        """The part of a harvest that this array is for."""
        return harvest.measure(self.objective)

    @property
    def unit(self) -> str:
        return "kWh" if self.objective == "power" else "kWh/m²"

    @property
    def gain(self) -> float | None:
        """The share collected beyond the baseline."""
        return self.gain_against(self.baseline)

    @property
    def gain_over_bare(self) -> float | None:
        """The share collected beyond the owner's own mount with no mirrors."""
        return self.gain_against(self.bare)

    def gain_against(self, other: Harvest, rows: slice | Mask = slice(None)) -> float | None:
        return gain_over(*(float(self.measure(each)[rows].sum()) for each in (self.harvest, other)))


@dataclass(frozen=True)
class Month:
    """One calendar month of an array's plan, summed over all the weather's years."""

    name: str
    angles: dict[str, tuple[float, float]]  # the least and the greatest while the sun is up
    usual: dict[str, float]  # the median, with each row counted by its light
    collected: float
    baseline: float
    bare: float

    @property
    def gain_over_bare(self) -> float | None:
        return gain_over(self.collected, self.bare)

    @property
    def gain(self) -> float | None:
        return gain_over(self.collected, self.baseline)


@dataclass(frozen=True, eq=False)
class Plan:
    """The best angles for a site in some weather. ``seasons`` has each seasonal axis's first days."""

    site: Site
    weather: Weather
    arrays: dict[str, ArrayPlan]
    seasons: dict[str, tuple[str, ...]]
    run: Run
    bare: Run  # the same mounts with no mirrors
    solutions: "list[Solution]" = field(default_factory=list, repr=False)  # for `compare` to go on from

    @property
    def warnings(self) -> list[str]:
        """The weather's own, and what it lacks for this site."""
        return [*self.weather.warnings, *ground_warnings(self.site, self.weather)]

    @property
    def days(self) -> float:
        return float(self.weather.hours.sum()) * 3600 / DAY

    @property
    def years(self) -> float:
        """A whole number wherever the weather is within two days of it."""
        whole = round(self.days / 365.25)
        return whole if whole and abs(self.days - 365.25 * whole) < 2 else self.days / 365.25

    @cached_property
    def month(self) -> Indices:
        """Each row's month; January is 0."""
        return Calendar(self.site.place, self.weather.instant).month

    @property
    def in_season(self) -> Mask | None:
        """The rows of the months that count, where some do not."""
        months = season_of(self.site)
        return np.isin(self.month, months) if months else None

    @property
    def unmet(self) -> list[Breach]:
        return [breach for array in self.arrays.values() for breach in array.unmet]

    @cached_property
    def at_work(self) -> Mask:
        """The rows in which the sun is up and the working day is on."""
        return (self.weather.conditions.altitude > 0) & in_working_day(self.site, self.weather.instant)

    def stamp(self, unix_seconds: float) -> str:
        """A moment in ISO 8601, in the site's standard time."""
        return datetime.fromtimestamp(
            round(unix_seconds), timezone(self.site.place.standard_offset)
        ).isoformat()

    def months(self, name: str) -> list[Month]:
        array, month = self.arrays[name], self.month
        sums = [array.measure(part.by(month, 12)) for part in (array.harvest, array.baseline, array.bare)]
        found = []
        for index in np.unique(month):
            rows = (month == index) & self.at_work
            rows = rows if rows.any() else month == index
            spans = {axis: (float(a[rows].min()), float(a[rows].max())) for axis, a in array.angles.items()}
            light = array.harvest.light[rows]
            usual = {axis: _median(angles[rows], light) for axis, angles in array.angles.items()}
            found.append(Month(MONTHS[index], spans, usual, *(float(each[index]) for each in sums)))
        return found

    def as_json(self) -> dict[str, Any]:
        weather = {
            "ghi_kwh_m2": round(self.weather.ghi_kwh_m2, 3),
            "source": self.weather.source,
            "warnings": self.warnings,
        }
        whole: dict[str, Any] = self.run.as_json()
        if self.site.storage:
            whole["bare"] = self.bare.as_json()
            if (rows := self.in_season) is not None:
                whole["season"] = {**self.run.as_json(rows), "bare": self.bare.as_json(rows)}
        return {
            **whole,
            "weather": weather,
            "cap_margin": self.site.planning.cap_margin,
            "seasons": self.seasons,
            "arrays": {name: self._array_json(name) for name in self.arrays},
        }

    def periods(self, name: str) -> list[dict[str, Any]]:
        """An array's periods, as in the JSON."""
        array = self.arrays[name]
        periods = array.periods
        return [
            {
                "start": self.stamp(periods.start[index]),
                "end": self.stamp(periods.end[index]),
                "angles": {axis: float(angles[row]) for axis, angles in array.angles.items()},
                **periods.harvest.as_json(index),
            }
            for index, row in enumerate(periods.typical_row)
        ]

    def _array_json(self, name: str) -> dict[str, Any]:
        array = self.arrays[name]
        return {
            **array.harvest.totals(),
            "peak_irradiance": round(array.peak_irradiance, 1),
            "baseline": {**array.baseline.totals(), "tilt": array.baseline_tilt},
            "bare": array.bare.totals(),
            **self._season_json(array),
            "moves": array.moves,
            "unmet": [
                vars(breach)
                | {when: self.stamp(getattr(breach, when)) for when in ("first", "last", "worst")}
                for breach in array.unmet
            ],
            "periods": self.periods(name),
        }

    def _season_json(self, array: ArrayPlan) -> dict[str, Any]:
        if (rows := self.in_season) is None or array.season_baseline is None:
            return {}
        (baseline, tilt), bare = array.season_baseline, array.bare.totals(rows)
        names = {"light_kwh_m2": "bare_kwh_m2", "energy_kwh": "bare_kwh", "usable_kwh": "bare_usable_kwh"}
        season = {
            "months": [month + 1 for month in season_of(self.site)],
            **array.harvest.totals(rows),
            **{names[name]: total for name, total in bare.items()},
            "baseline": {**baseline.totals(rows), "tilt": tilt},
        }
        return {"season": season}


def season_of(site: Site) -> list[int]:
    """The months that count (January is 0), or none if all do."""
    weights = site.planning.month_weights
    return [] if all(weights) else [month for month, weight in enumerate(weights) if weight]


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    running = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(running, running[-1] / 2)]])


def gain_over(collected: float, baseline: float) -> float | None:
    return collected / baseline - 1 if baseline > 0 else None
