"""A year cut down to a few hundred of its rows, for answers that must come quickly."""

from dataclasses import replace

import numpy as np

from heliotilt.planning.calendar import Calendar, Level, Seasons, given_seasons, levels
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.optimise import HASTY, Optimiser
from heliotilt.planning.progress import OnWork
from heliotilt.planning.rows import guarded, weather_rows
from heliotilt.planning.samples import Samples, like_moments, mean_by, mean_sun, number, strongest
from heliotilt.planning.search import Floats, Indices
from heliotilt.weather import Weather

# About how many rows are picked. Each needs a search of its own if an axis follows the sun.
_PICKS, _TRACKED_PICKS = 540, 170
_GUARD_SPACING = 0.04  # radians
_DAYS_FOR_A_DAILY_AXIS = 14
_JUNE_SOLSTICE = 171


class Sketch:
    """Each lit row of the weather belongs to a group of like rows, and one is picked to stand for them all.

    `rows` has every row, `lit` numbers those that are lit, `group` gives their groups, and `picks` the row
    that stands for each group. A sketch serves any mechanism with the same schedules and kinds of limit.
    """

    def __init__(self, mechanism: Mechanism, weather: Weather, thrift: float = 1.0) -> None:
        """`thrift` divides the number of rows that are picked."""
        calendar = Calendar(mechanism.site.place, weather.instant, pooled=True)
        self.rows = weather_rows(mechanism.site, weather, calendar.month)
        self.levels = _levels(mechanism, calendar)
        self.lit = np.flatnonzero(self.rows.lit)
        tracks = bool(self.levels) and self.levels[-1].tracks
        slow = [level.step for level in self.levels if not level.tracks] or [self.rows.row * 0]
        lit = replace(self.rows, weight=weather.hours)[self.lit]
        counts = np.array(mechanism.site.planning.month_weights)[calendar.month] > 0
        most = round((_TRACKED_PICKS if tracks else _PICKS) / thrift)
        self.group = like_moments(lit, number(slow[-1], counts), most)
        self.picks = self.lit[_most_typical(lit, self.group)]
        wanted = self.rows[self.picks] if tracks else self.rows
        guards = guarded(mechanism, wanted, weather.start[wanted.row], weather.end[wanted.row], self.levels)
        self._guards = guards[guards.weight == 0] if tracks else _few(guards[guards.weight == 0], slow[-1])

    def samples(self, worth: Floats | float = 1.0) -> Samples:
        """The picks and their guards. A pick weighs as its group's light does, each row's times `worth`."""
        sky = self.rows.conditions
        light = sky.dni + 2 * sky.dhi + 1
        weights = np.bincount(self.group, (self.rows.weight * worth * light)[self.lit]) / light[self.picks]
        return replace(self.rows[self.picks], weight=weights)[weights > 0] + self._guards

    def best_poses(self, mechanism: Mechanism, samples: Samples, on_work: OnWork) -> Floats:
        """A pose for each row of the weather. For axes that follow the sun, only the picks' are right."""
        poses = np.tile(mechanism.park, (len(self.rows), 1))
        Optimiser(mechanism, poses, on_work, HASTY).settle(samples, self.levels)
        return poses


def _levels(mechanism: Mechanism, calendar: Calendar) -> list[Level]:
    """The schedules. A sketch has too few rows to tell days apart, or to search for the best seasons."""
    axes = {name: mechanism.site.axes[name] for name in mechanism.axes}
    seasons = {
        name: _usual_seasons(axis.seasons) if isinstance(axis.seasons, int) else given_seasons(axis.seasons)
        for name, axis in axes.items()
        if axis.adjust == "seasonal"
    }
    found: list[Level] = []
    for level in levels(mechanism, calendar, seasons):
        if level.schedule == "daily":
            # Days as far before a solstice as after it have the same sun.
            weeks = np.abs((calendar.day - _JUNE_SOLSTICE + 182) % 365 - 182) // _DAYS_FOR_A_DAILY_AXIS
            level = replace(level, schedule="monthly", step=number(*(each.step for each in found), weeks))
        found.append(level)
    return found


def _usual_seasons(count: int) -> Seasons:
    """Seasons that share out the sun's declination evenly."""

    def from_solstice(cuts: int) -> Floats:
        return np.arccos(np.linspace(1, -1, cuts + 2)[1:-1]) / (2 * np.pi) * 365

    days = np.append(
        _JUNE_SOLSTICE - from_solstice(count - count // 2), _JUNE_SOLSTICE + from_solstice(count // 2)
    )
    return tuple(sorted({round(day) % 365 for day in days}))


def _most_typical(samples: Samples, group: Indices) -> Indices:
    """The member of each group whose sun and sky are nearest to those that its light comes from."""
    sky = samples.conditions
    light = sky.dni + 2 * sky.dhi + 1
    distance = ((samples.suns - mean_sun(samples, group)[group]) ** 2).sum(axis=1)
    for quantity, scale in ((sky.dni / light, 0.5), (np.log(light), 0.1)):
        distance += (scale * (quantity - mean_by(group, quantity, samples.weight * light)[group])) ** 2
    return strongest(group, -distance)


def _few(guards: Samples, step: Indices) -> Samples:
    """The brightest guard of each step in each small part of the sky."""
    patch = number(step[guards.row], guards.working, *np.floor(guards.suns / _GUARD_SPACING).T)
    return guards[strongest(patch, guards.conditions.dni)]
