"""The best poses of one mechanism over a weather file, and what an array collects at given angles."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from heliotilt.conditions import Conditions
from heliotilt.planning.breaches import breaches
from heliotilt.planning.calendar import Calendar, Level, Seasons, levels
from heliotilt.planning.darkness import rest_in_the_dark
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.optimise import Optimiser
from heliotilt.planning.progress import OnWork
from heliotilt.planning.result import Breach, Harvest
from heliotilt.planning.rows import guarded, weather_rows
from heliotilt.planning.samples import Samples, daylit
from heliotilt.planning.search import Floats
from heliotilt.planning.seasons import find_seasons
from heliotilt.weather import Weather


@dataclass(frozen=True, eq=False)
class Solution:
    """A mechanism's pose in each row of the weather."""

    mechanism: Mechanism
    weather: Weather
    rows: Samples
    samples: Samples
    levels: list[Level]
    seasons: dict[str, Seasons]
    poses: Floats

    def angles(self, axis: str) -> Floats:
        return self.mechanism.as_worked(self.poses, self.rows.working)[:, self.mechanism.axes.index(axis)]

    def unmet(self, name: str) -> tuple[Breach, ...]:
        return tuple(breaches(self.mechanism, name, self.samples, self.poses))

    def collect(self, name: str, on_work: OnWork) -> tuple[Harvest, Floats]:
        angles = {axis: self.angles(axis) for axis in self.mechanism.axes}
        return collect(self.mechanism, name, self.rows.conditions, self.weather.hours, angles, on_work)

    def harvest(self, name: str, on_work: OnWork) -> tuple[Harvest, float]:
        """What an array collects, and the most light that any of its cells gets."""
        harvest, brightest = self.collect(name, on_work)
        return harvest, float(brightest.max())


def solve(mechanism: Mechanism, weather: Weather, on_work: OnWork, worth: Floats | None = None) -> Solution:
    """`worth` weighs each row's energy, where a battery makes some rows count for more than others."""
    calendar = Calendar(mechanism.site.place, weather.instant)
    rows = weather_rows(mechanism.site, weather, calendar.month)
    if worth is not None:
        rows = replace(rows, weight=rows.weight * worth)
    samples = guarded(mechanism, rows, weather.start, weather.end, levels(mechanism, calendar, {}))
    seasons = find_seasons(mechanism, samples, calendar, on_work)
    schedules = levels(mechanism, calendar, seasons)
    poses = np.tile(mechanism.park, (len(rows), 1))
    Optimiser(mechanism, poses, on_work).settle(samples, schedules)
    rest_in_the_dark(mechanism, poses, rows, samples, schedules)
    return Solution(mechanism, weather, rows, samples, schedules, seasons, np.round(poses, 3) + 0.0)


def collect(
    mechanism: Mechanism,
    name: str,
    sky: Conditions,
    hours: Floats,
    angles: Mapping[str, Floats],
    on_work: OnWork,
) -> tuple[Harvest, Floats]:
    """What an array collects in rows of these lengths at these angles, and its brightest cell in each."""
    model, lit = mechanism.models[name], np.flatnonzero(daylit(sky))
    light, watts, usable, brightest = np.zeros((4, len(sky)))
    for chunk in mechanism.chunks(len(lit)):
        at = lit[chunk]
        output = model.evaluate(sky[at], {axis: angles[axis][at] for axis in model.axes})
        light[at], brightest[at] = output.light, output.peak_irradiance
        if output.electrical is not None:
            watts[at], usable[at] = output.electrical, output.usable
        on_work(len(at))
    kwh = hours / 1000
    energy = None if model.circuit is None else watts * kwh
    return Harvest(light * kwh, energy, usable * kwh if model.array.inverter else None), brightest
