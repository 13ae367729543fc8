"""Plans against exhaustive searches in real weather: `python -m benchmarks.best_angles FOLDER [WORD...]`.

FOLDER holds the public weather files. Only the cases whose names have one of the words are run.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
import tomllib
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.commands import ORDINARY
from heliotilt.optics import collides
from heliotilt.output import ArrayModel
from heliotilt.planning import plan
from heliotilt.weather import read_weather
from tests.planning.oracles import TRACKER_ROWS, at, dates, every_pose, tabulate
from tests.support import example_site

LEAST_SHARE = 0.997
PLACES = {
    "Greensboro 36°N": ("tmy3_greensboro.csv.xz", at(36.1, -79.95, "America/New_York")),
    "Auckland 37°S": ("auckland_niwa.epw.xz", at(-37.01, 174.79, "Pacific/Auckland")),
    "Addis Ababa 9°N": ("addis_ababa_swera.epw.xz", at(8.98, 38.8, "Africa/Addis_Ababa")),
    "Fairbanks 65°N": ("nsrdb_psm4_fairbanks_tmy_ghi_only.csv.xz", at(64.84, -147.7, "America/Anchorage")),
}
UNCAPPED = {"array__main__panel__max_irradiance": None}
HALF_CUT = {"array": tomllib.loads(ORDINARY.read_text())["array"]}
TWO_MIRRORS = {
    "array__main__mirror__front__tilt": "flap",
    "axis__flap": {"min": -10, "max": 50, "adjust": "hourly"},
}
# The example, its changes, the grid's spacing, and every how many days a tracking axis is checked.
DESIGNS = {
    "half-cut modules, monthly": ("modules", HALF_CUT, 4, 1),
    "half-cut modules, hourly": ("modules", HALF_CUT | {"axis__flap__adjust": "hourly"}, 2, 5),
    "collector and mirror, monthly": ("booster", {}, 8, 1),
    "modules and mirror, monthly": ("roof", UNCAPPED | {"axis__sail__adjust": "monthly"}, 4, 1),
    "eight lines and mirror, hourly": ("rig", {}, 1, 5),
    "modules and mirror, hourly": ("roof", UNCAPPED, 2, 5),
    "modules and two mirrors, hourly": ("roof", UNCAPPED | TWO_MIRRORS, 6, 5),
    "rows of trackers, continuous": ("polar-trough", {"array__main": TRACKER_ROWS}, 3, 6),
    "polar trough, continuous": ("polar-trough", {}, 2, 5),
}


def exhaustive(site, sky, step, spacing):
    """The most that each step can collect: on a grid over all the travel, then ever finer round its top."""
    model, poses = ArrayModel(site, "main"), every_pose(site, spacing)
    table = np.array([np.bincount(step, row) for row in tabulate(site, sky, poses, model=model)])
    best, most = poses[table.argmax(axis=0)], table.max(axis=0)
    low, high = np.array([(axis.min, axis.max) for axis in site.axes.values()]).T
    shifts = [shift for shift in product((-1, 0, 1), repeat=len(low)) if any(shift)]
    while (spacing := spacing / 2) > 0.1:
        for trial in np.clip(best + spacing * np.array(shifts)[:, None], low, high):
            power = np.bincount(
                step, model.evaluate(sky, dict(zip(site.axes, trial[step].T, strict=True))).power
            )
            better = (power > most) & ~collides(site, dict(zip(site.axes, trial.T, strict=True)))
            best[better], most[better] = trial[better], power[better]
    return most


def monthly_shares(site, weather, angles, spacing, every):
    """What the planned angles collect in each month, over what the exhaustive search finds."""
    day, month = dates(weather)
    rows = np.flatnonzero((weather.conditions.ghi > 0) & (day.astype(int) % every == 0))
    sky, month = weather.conditions[rows], month[rows] - 1
    planned = ArrayModel(site, "main").evaluate(sky, {axis: angles[axis][rows] for axis in angles}).power
    if all(axis.adjust == "monthly" for axis in site.axes.values()):
        return np.bincount(month, planned) / exhaustive(site, sky, month, spacing)
    most = exhaustive(site, sky, np.arange(len(rows)), spacing)
    return np.bincount(month, planned) / np.bincount(month, most)


def main(folder, *words):
    worst = 1.0
    for design, place in product(DESIGNS, PLACES):
        name = f"{design}; {place}"
        if words and not any(word in name for word in words):
            continue
        (example, changes, spacing, every), (file, where) = DESIGNS[design], PLACES[place]
        site = example_site(example, **changes, **where)
        weather = read_weather(Path(folder) / file, site.place)
        start = time.process_time()
        angles = plan(site, weather).arrays["main"].angles
        seconds = time.process_time() - start
        shares = monthly_shares(site, weather, angles, spacing, every)
        worst = min(worst, shares.min())
        print(
            f"{name}: {shares.min():.2%} in the worst month, {shares.argmin() + 1}; {seconds:.1f} s",
            flush=True,
        )
    return 0 if worst >= LEAST_SHARE else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
