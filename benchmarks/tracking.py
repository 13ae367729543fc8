"""Backtracking, cloud and wear, on the bench's own trace: `python -m benchmarks.tracking`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import tempfile
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from pvlib import solarposition, tracking

from tests.planning.oracles import LONG_ROWS
from tests.support import example_data, heliotilt, write_toml

LATITUDE, LONGITUDE = 23.03, 72.58
BARE = {"array__main__mirror": None}
PYRANOMETER = {
    "device__sky": {"driver": "renke-pyranometer", "bus": "mast", "unit": 2},
    "planning__ghi": {"device": "sky"},
}


def bench(site, hour, hours, events=()):
    """The summary and the trace of part of a day in March."""
    start = datetime(2026, 3, 20, hour, tzinfo=ZoneInfo(site["site"]["timezone"]))
    scenario = {"start": start, "duration": f"{hours}h", "event": list(events)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = write_toml(folder / "site.toml", site), write_toml(folder / "day.toml", scenario)
        result = heliotilt("bench", *files, "--trace", folder / "trace.csv", "--json")
        if result.code:
            sys.exit(result.out + result.err)
        trace = pd.read_csv(folder / "trace.csv", index_col="time")
    trace.index = pd.to_datetime(trace.index, format="ISO8601")
    return result.json, trace


def in_words(summary):
    share = summary["energy_wh"] / summary["ideal_wh"]
    return f"{summary['energy_wh']:.0f} Wh, {share:.1%} of the ideal, in {summary['moves']} moves"


def backtracking():
    summary, trace = bench(example_data("polar-trough", array__main=LONG_ROWS), 6, 14)
    sun = solarposition.get_solarposition(trace.index, LATITUDE, LONGITUDE)
    ratio = LONG_ROWS["panel"]["width"] / LONG_ROWS["pitch"]
    theirs, facing = (
        tracking.singleaxis(sun.apparent_zenith, sun.azimuth, 0, 180, 75, back, ratio).tracker_theta
        for back in (True, False)
    )
    error = (trace.roll - theirs)[(abs(theirs - facing) > 5) & (sun.apparent_elevation > 8)].abs()
    print(f"Rows: {in_words(summary)}; a median {error.median():.1f}° from pvlib's backtracking")
    return error.median() < 1.5 and summary["energy_wh"] > 0.99 * summary["ideal_wh"]


def overcast():
    cloud = [{"at": "30min", "for": "2h", "kind": "cloud", "cover": 1.0}]
    blind, _ = bench(example_data("polar-trough", **BARE), 8, 3, cloud)
    seeing, trace = bench(example_data("polar-trough", **BARE, **PYRANOMETER), 8, 3, cloud)
    level = (trace.index[trace.roll.abs() < 2] - trace.index[0]).total_seconds() / 60
    there, back = level[level > 30].min() - 30, level.max() - 150
    print(f"Two hours of overcast, with no pyranometer: {in_words(blind)}; with one: {in_words(seeing)}")
    print(f"  level {there:.0f} min after it began, and left {back:.0f} min after its end")
    return seeing["energy_wh"] > blind["energy_wh"]


def passing_clouds():
    site, chance = example_data("polar-trough", **BARE, **PYRANOMETER), np.random.default_rng(1)
    clouds = [
        {"at": f"{minute}min", "for": f"{chance.integers(2, 13)}min", "kind": "cloud", "cover": 1.0}
        for minute in range(10, 180, 15)
    ]
    clear, cloudy = (bench(site, 8, 3, events)[0]["moves"] for events in ((), clouds))
    print(f"{len(clouds)} passing clouds: {cloudy} moves, against {clear} under a clear sky")
    return cloudy <= clear + 2


def wear():
    summaries = []
    for cost in (None, 1.0):
        site = example_data(
            "rig", array__main__meter=None, axis__flap__adjust="continuous", planning__move_wear=cost
        )
        site["device"] = {name: site["device"][name] for name in ("relays", "wind", "level")}
        summaries.append(bench(site, 7, 12)[0])
        print(f"A continuous mirror, move_wear {cost or 'unset'}: {in_words(summaries[-1])}")
    # Each move that was left out must have been worth less than its wear.
    free, dear = summaries
    return 0 < free["moves"] - dear["moves"] > free["energy_wh"] - dear["energy_wh"]


if __name__ == "__main__":
    sys.exit(0 if all([backtracking(), overcast(), passing_clouds(), wear()]) else 1)
