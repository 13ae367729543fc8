"""A finished plan."""

from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any

import numpy as np

from heliotilt.planning.calendar import MONTHS, Calendar
from heliotilt.planning.search import Floats, Indices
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
    first_row: Indices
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
        return harvest.energy if self.objective == "power" and harvest.energy is not None else harvest.light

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
            rows = (month == index) & (self.weather.conditions.altitude > 0)
            rows = rows if rows.any() else month == index
            spans = {axis: (float(a[rows].min()), float(a[rows].max())) for axis, a in array.angles.items()}
            found.append(Month(MONTHS[index], spans, float(collected[index]), float(baseline[index])))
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
            "arrays": {name: self._array_json(array) for name, array in self.arrays.items()},
        }

    def _array_json(self, array: ArrayPlan) -> dict[str, Any]:
        periods = array.periods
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
            "periods": [
                {
                    "start": self.stamp(periods.start[index]),
                    "end": self.stamp(periods.end[index]),
                    "angles": {axis: float(angles[row]) for axis, angles in array.angles.items()},
                    **periods.harvest.as_json(index),
                }
                for index, row in enumerate(periods.first_row)
            ],
        }


def gain_over(collected: float, baseline: float) -> float | None:
    return collected / baseline - 1 if baseline > 0 else None
