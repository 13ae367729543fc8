"""A finished plan."""

from dataclasses import dataclass
from datetime import datetime, timezone
from functools import cached_property
from typing import Any

import numpy as np

from heliotilt.planning.calendar import MONTHS, Calendar, in_working_day
from heliotilt.planning.search import Floats, Indices, Mask
from heliotilt.site import Site
from heliotilt.weather import Weather


@dataclass(frozen=True, eq=False)
class Harvest:
    """What an array collects in each row of the weather, or in each of some periods."""

    light: Floats  # kWh/m² behind the cover
    energy: Floats | None  # kWh of electricity; None for a panel with no cells

    def by(self, group: Indices, count: int = 0) -> "Harvest":
        def sums(values: Floats) -> Floats:
            return np.asarray(np.bincount(group, values, count), dtype=float)

        return Harvest(sums(self.light), None if self.energy is None else sums(self.energy))

    def measure(self, objective: str) -> Floats:
        """The part that an array with this objective is for."""
        return self.energy if objective == "power" and self.energy is not None else self.light

    def as_json(self, index: int | slice = slice(None)) -> dict[str, float]:
        parts = {"light_kwh_m2": self.light, "energy_kwh": self.energy}
        return {
            name: round(float(values[index].sum()), 6) for name, values in parts.items() if values is not None
        }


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
    """The plan for one array. ``angles`` and ``harvest`` have one value for each row of the weather."""

    objective: str  # "power" or "light": what was maximised
    angles: dict[str, Floats]
    harvest: Harvest
    peak_irradiance: float
    periods: Periods
    baseline: Harvest
    baseline_tilt: float
    moves: dict[str, int]
    unmet: tuple[Breach, ...]

    def measure(self, harvest: Harvest) -> Floats:
        """The part of a harvest that this array is for."""
        return harvest.measure(self.objective)

    @property
    def unit(self) -> str:
        return "kWh" if self.objective == "power" else "kWh/m²"

    @property
    def gain(self) -> float | None:
        """The share collected beyond the baseline."""
        return gain_over(float(self.measure(self.harvest).sum()), float(self.measure(self.baseline).sum()))


@dataclass(frozen=True)
class Month:
    """One calendar month of an array's plan, summed over all the weather's years."""

    name: str
    angles: dict[str, tuple[float, float]]  # the least and the greatest while the sun is up
    usual: dict[str, float]  # the median, with each row counted by its light
    collected: float
    baseline: float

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
        array, month = self.arrays[name], Calendar(self.site.place, self.weather.instant).month
        collected, baseline = (array.measure(part.by(month, 12)) for part in (array.harvest, array.baseline))
        found = []
        for index in np.unique(month):
            rows = (month == index) & self.at_work
            rows = rows if rows.any() else month == index
            spans = {axis: (float(a[rows].min()), float(a[rows].max())) for axis, a in array.angles.items()}
            light = array.harvest.light[rows]
            usual = {axis: _median(angles[rows], light) for axis, angles in array.angles.items()}
            found.append(Month(MONTHS[index], spans, usual, float(collected[index]), float(baseline[index])))
        return found

    def as_json(self) -> dict[str, Any]:
        weather = {
            "ghi_kwh_m2": round(self.weather.ghi_kwh_m2, 3),
            "source": self.weather.source,
            "warnings": list(self.weather.warnings),
        }
        return {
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
            **array.harvest.as_json(),
            "peak_irradiance": round(array.peak_irradiance, 1),
            "baseline": {**array.baseline.as_json(), "tilt": array.baseline_tilt},
            "moves": array.moves,
            "unmet": [
                vars(breach)
                | {when: self.stamp(getattr(breach, when)) for when in ("first", "last", "worst")}
                for breach in array.unmet
            ],
            "periods": self.periods(name),
        }


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    running = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(running, running[-1] / 2)]])


def gain_over(collected: float, baseline: float) -> float | None:
    return collected / baseline - 1 if baseline > 0 else None
