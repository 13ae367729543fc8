"""Brute-force answers and small weather for the planner's tests. Nothing here uses the planner."""

from dataclasses import replace
from itertools import product

import numpy as np

from heliotilt.conditions import clear_sky
from heliotilt.optics import collides
from heliotilt.output import ArrayModel
from heliotilt.weather import clear_year
from tests.support import example_site


def at(latitude, longitude, timezone):
    return {"site__latitude": latitude, "site__longitude": longitude, "site__timezone": timezone}


ONE_MIRROR = {"array__main__tilt": 50, "axis__collector": None}
PLACES = {
    "north": at(41.98, -87.92, "America/Chicago"),
    "south": at(-33.9, 151.2, "Australia/Sydney"),
    "tropics": at(3.14, 101.69, "Asia/Kuala_Lumpur"),
    "arctic": at(69.65, 18.96, "Europe/Oslo"),
}
# The booster study's monthly settings, January first.
STUDY_COLLECTOR = np.array([85, 75, 65, 40, 25, 20, 20, 35, 55, 75, 85, 90])
STUDY_MIRROR = np.array([-8.5, 0, 10.5, 28, 40, 45, 44, 32.5, 17.5, 2.5, -7.5, -10])
# Level north-south trackers of one upright module each.
TRACKER_ROWS = {
    "tilt": 0,
    "rotation": "roll",
    "rows": 3,
    "pitch": 2.2,
    "panel": {
        "width": 0.99,
        "length": 1.65,
        "lines": 10,
        "columns": 6,
        "module": "Canadian_Solar_Inc__CS6K_300MS",
        "orientation": "portrait",
    },
}
# Rows so long and many that they are as good as endless, which pvlib's backtracking assumes.
LONG_ROWS = {
    "tilt": 0,
    "rotation": "roll",
    "rows": 20,
    "pitch": 2.5,
    "panel": {
        "width": 1,
        "length": 100,
        "lines": 4,
        "columns": 12,
        "cell": {"voc": 0.6, "isc": 8, "fill_factor": 0.78},
    },
}


def cloudy_year(place):
    return clouded(clear_year(place))


def cloudy_years(place, count):
    """Hourly rows from 2026 on, no two years alike."""
    year = clear_year(place)
    start = year.start[0] + 3600.0 * np.arange(count * len(year))
    rows = {"start": start, "end": start + 3600, "instant": start + 1800}
    return clouded(replace(year, **rows, conditions=clear_sky(place, start + 1800), typical=False))


def clouded(year):
    """Seeded cloud over each hour of clear weather, from none to solid."""
    sky = year.conditions
    sunny = np.clip(np.random.default_rng(1).uniform(-0.5, 1.5, len(year)), 0, 1)
    dni, dhi = sky.dni * sunny, sky.dhi * sunny + 0.3 * sky.ghi * (1 - sunny)
    ghi = dhi + dni * np.maximum(np.sin(np.radians(sky.altitude)), 0)
    return replace(year, conditions=sky.replace(dni=dni, dhi=dhi, ghi=ghi))


def dates(weather):
    """Each row's local standard day and month."""
    local = (weather.instant + weather.place.standard_offset.total_seconds()).astype("datetime64[s]")
    return local.astype("datetime64[D]"), local.astype("datetime64[M]").astype(int) % 12 + 1


def only(weather, rows):
    parts = {name: getattr(weather, name)[rows] for name in ("start", "end", "instant", "conditions")}
    return replace(weather, **parts)


def some_days(weather, months=range(1, 13), days=(21,)):
    day, month = dates(weather)
    return only(
        weather, np.isin(month, months) & np.isin((day - day.astype("datetime64[M]")).astype(int) + 1, days)
    )


def every_pose(site, spacing):
    lines = [np.linspace(a.min, a.max, round((a.max - a.min) / spacing) + 1) for a in site.axes.values()]
    poses = np.array(list(product(*lines)))
    return poses[~np.broadcast_to(collides(site, dict(zip(site.axes, poses.T, strict=True))), len(poses))]


def tabulate(site, sky, poses, quantity="power", model=None, array="main"):
    """A quantity of an array for every pose (rows) under every sky (columns)."""
    model, count = model or ArrayModel(site, array), len(sky)
    parts = []
    for some in np.array_split(poses, len(poses) * count // 3000 + 1):
        if len(some):
            angles = dict(zip(site.axes, np.repeat(some, count, axis=0).T, strict=True))
            parts.append(getattr(model.evaluate(sky[np.tile(np.arange(count), len(some))], angles), quantity))
    return np.concatenate(parts).reshape(len(poses), count)


def collected(site, weather, angles):
    """Watts in each row at the angles given for each row."""
    return ArrayModel(site, "main").evaluate(weather.conditions, angles).power


def by_month(site, weather, angles):
    return np.bincount(dates(weather)[1] - 1, collected(site, weather, angles))


def shares_of_exhaustive(site, weather, angles, spacing):
    """For each month: what the angles collect, over the most on a grid, for monthly and hourly axes."""
    poses, month = every_pose(site, spacing), dates(weather)[1]
    slow = [axis.adjust == "monthly" for axis in site.axes.values()]
    setting = np.unique(poses[:, slow], axis=0, return_inverse=True)[1].ravel()
    planned, model, shares = collected(site, weather, angles), ArrayModel(site, "main"), {}
    for each in np.unique(month):
        rows = (month == each) & (weather.conditions.ghi > 0)
        if rows.any():
            table = tabulate(site, weather.conditions[rows], poses, model=model)
            best = max(table[setting == one].max(axis=0).sum() for one in np.unique(setting))
            shares[int(each)] = planned[rows].sum() / best
    return shares


def folding_site():
    """A booster whose mirror can fold right over, and so into a steep collector."""
    return example_site("booster", axis__flap__max=150)
