"""The quick estimate against the full plan: `python -m benchmarks.estimate FOLDER [WORD...]`.

FOLDER holds the public weather files. Each site is estimated once, and then again after each change of one
dimension; those are timed against the pvlib script, and the last is also planned in full. SHIFT=N in the
environment pairs the sites with other climates.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
import tomllib
from pathlib import Path
from statistics import median

from benchmarks.commands import ORDINARY, yardstick
from heliotilt.planning import Estimator, plan
from heliotilt.site import site_from_dict
from heliotilt.weather import read_weather
from tests.planning.oracles import at
from tests.support import ROOT, SITES

MOST_RATIO, MOST_POINTS = 0.25, 1.0
PLACES = {
    "gatwick_tmyx.epw.xz": at(51.15, -0.18, "Europe/London"),
    "pvgis_tmy_45N_8E.epw.xz": at(45, 8, "Europe/Rome"),
    "chicago_tmy3.epw.xz": at(41.98, -87.92, "America/Chicago"),
    "nsrdb_psm3_phoenix_tmy.csv.xz": at(33.45, -111.98, "America/Phoenix"),
    "auckland_niwa.epw.xz": at(-37.01, 174.79, "Pacific/Auckland"),
    "addis_ababa_swera.epw.xz": at(8.98, 38.8, "Africa/Addis_Ababa"),
}
CASES, FRONT = ROOT / "docs/cases", "array__main__mirror__front__"
TREE = {"shape": "tree", "east": -5, "north": -7, "width": 4, "bottom": 2, "top": 7}
DESIGNS = {
    "ordinary": (ORDINARY, {}),
    "inverter": (ORDINARY, {"array__main__inverter": {"max_power": 1450, "min_voltage": 90}}),
    "ground and tree": (ORDINARY, {"array__main__height": 0.8, "array__main__obstacle__tree": TREE}),
    "fixed": (ORDINARY, {"axis__flap__adjust": "yearly"}),
    "seasonal": (ORDINARY, {"axis__flap__adjust": "seasonal", "axis__flap__seasons": 4}),
    "daily": (SITES / "modules.toml", {"axis__flap__adjust": "daily"}),
    "hourly": (ORDINARY, {"axis__flap__adjust": "hourly"}),
    "arc": (ORDINARY, {FRONT + "sag": 0.05}),
    "cabin": (CASES / "cabin.toml", {}),
    "garden": (CASES / "garden.toml", {}),
    "roof": (SITES / "roof.toml", {}),
    "booster": (SITES / "booster.toml", {}),
}


def site_of(path, changes):
    data = tomllib.loads(path.read_text())
    for key, value in changes.items():
        *tables, last = key.split("__")
        table = data
        for name in tables:
            table = table.setdefault(name, {})
        table[last] = value
    return site_from_dict(data)


def planned_gain(site, weather):
    result = plan(site, weather)
    if site.storage:
        return result.run.balance.served.sum() / result.bare.balance.served.sum() - 1
    return result.arrays["main"].gain_over_bare


def main(folder, *words):
    holds, shift = True, int(os.environ.get("SHIFT", 0))
    for number, (name, (path, changes)) in enumerate(DESIGNS.items()):
        if words and not any(word in name for word in words):
            continue
        file, place = list(PLACES.items())[(number + shift) % len(PLACES)]
        site = site_of(path, changes := changes | place)
        weather, array = read_weather(Path(folder) / file, site.place), site.arrays["main"]
        estimator, times = Estimator(weather), []
        estimator.estimate(site)
        turns = [{FRONT + "length": array.mirrors["front"].length * 0.9}, {FRONT + "gap": 0.1}]
        for turn in [*turns, *[{"array__main__tilt": 52}] * (array.tilt != "collector")]:
            site, start = site_of(path, changes := changes | turn), time.process_time()
            gain = estimator.estimate(site).total.gain
            times.append(time.process_time() - start)
        script, full = yardstick(folder, rounds=1), planned_gain(site, weather)
        print(
            f"{name}, {file}: {median(times) / script:.2f} of the script, at most {max(times) / script:.2f}; "
            f"gain {gain:.1%} against {full:.1%}",
            flush=True,
        )
        holds &= abs(gain - full) * 100 <= MOST_POINTS and (
            name != "ordinary" or max(times) / script <= MOST_RATIO
        )
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
