"""A weather file as samples, with the clear sky standing guard over every row."""

import numpy as np

from heliotilt.conditions import SeasonalConditions, clear_sky, on_ground
from heliotilt.planning.calendar import Level, in_working_day
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.samples import Samples
from heliotilt.planning.search import Floats, Indices
from heliotilt.planning.winter import ground_conditions
from heliotilt.site import Site
from heliotilt.weather import Weather

_CAP_GUARD_EVERY, _GLARE_GUARD_EVERY = 900.0, 300.0
# A month that does not count still gets its own best angles.
_LEAST_WEIGHT = 1e-4
_DEEP_NIGHT = -15.0


def weather_rows(site: Site, weather: Weather, month: Indices) -> Samples:
    """One sample for each row, weighted by what it is worth; the weights sum to about 1."""
    worth = np.array(site.planning.month_weights)
    working = in_working_day(site, weather.instant)
    weight = weather.hours * np.maximum(worth / worth.max(), _LEAST_WEIGHT)[month] * working
    rows = Samples(
        ground_conditions(site, weather),
        weather.instant,
        weight / weather.hours.sum(),
        working,
        np.arange(len(month)),
    )
    rows.weight[~rows.lit] = 0
    return rows


def guarded(mechanism: Mechanism, rows: Samples, start: Floats, end: Floats, levels: list[Level]) -> Samples:
    """What a search must see: the lit rows, a clear sky over each, and the parked pose in every slow step."""
    samples = rows[rows.lit]
    if mechanism.limits_light:
        samples = samples + _clear_guards(mechanism, rows, start, end, levels)
    slow = [level for level in levels if not level.tracks]
    if slow and mechanism.parks.any() and mechanism.can_collide:
        nights = rows[np.unique(slow[-1].step[rows.row], return_index=True)[1]]
        dark = nights.conditions.replace(altitude=_DEEP_NIGHT, dni=0, dhi=0, ghi=0)
        samples = samples + Samples(dark, nights.time, nights.weight * 0, nights.working & False, nights.row)
    return samples


def _clear_guards(
    mechanism: Mechanism, rows: Samples, start: Floats, end: Floats, levels: list[Level]
) -> Samples:
    row = np.flatnonzero(rows.conditions.altitude > _DEEP_NIGHT)
    times = rows.time[row]
    every = _GLARE_GUARD_EVERY if mechanism.glare else _CAP_GUARD_EVERY
    count = int(np.ceil(np.median(end - start) / every))
    # A continuous axis is set for the row's own instant alone.
    if count > 1 and not (levels and levels[-1].schedule == "continuous"):
        times = np.linspace(start[row], end[row], count + 1, axis=1).ravel()
        row = np.repeat(row, count + 1)
    sky = clear_sky(mechanism.site.place, times)
    if isinstance(rows.conditions, SeasonalConditions):
        # A limit must hold on the row's ground, and with the mirrors swept.
        sky = on_ground(sky, rows.conditions.albedo[row])
    guards = Samples(sky, times, np.zeros(len(row)), rows.working[row], rows.row[row])
    return guards[guards.conditions.altitude > 0]
