"""An axis 4° off north and 3° off in tilt, found again: python -m benchmarks.alignment [SEED] [--daemon]

The sightings and the power come from pvlib. With --daemon, a charger on the bench meters a week of
Greensboro's weather from ../shared/weather, which takes some minutes.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.diagnosis import WEATHER
from controller.cli.simulation import run_bench
from controller.measurement.power_log import PowerLog
from firmware_sim.scenario import scenario_from_dict
from heliotilt.diagnosis.alignment import from_power, from_sightings
from tests.diagnosis import skewed
from tests.support import example_site

SITE = example_site("tracker")


def case(random):
    day = np.datetime64("2026-01-01") + random.integers(365)
    return str(day), 180 + 4 * random.choice([-1, 1]), 36.1 + 3 * random.choice([-1, 1])


def tell(title, found, truths):
    errors = np.abs([(each.azimuth, each.tilt) for each in found] - np.array(truths))
    doubts = np.array([(each.azimuth_doubt, each.tilt_doubt) for each in found])
    print(
        f"{title}: both within 0.5° in {(errors.max(axis=1) <= 0.5).sum()} of {len(found)}; "
        f"worst (azimuth, tilt) {errors.max(axis=0).round(2)}, "
        f"median ± {np.median(doubts, axis=0).round(2)}, "
        f"inside it {(errors <= doubts).mean(axis=0).round(2)}"
    )


def through_the_daemon(seed):
    charger = {"bus__dc": {"port": "/dev/ttyUSB1"}, "device__dc": {"driver": "renogy", "bus": "dc"}}
    site = example_site("tracker", array__main__meter={"power": {"device": "dc"}}, **charger)
    week = {"start": "2026-04-14T06:00", "duration": "159h", "seed": seed, "weather": WEATHER}
    week["world"] = {"skew_azimuth": 4, "skew_tilt": 3, "albedo": 0.3, "warmer_cells": 8}
    with tempfile.TemporaryDirectory() as folder:
        summary = run_bench(site, scenario_from_dict(week, site), state_dir=Path(folder), energy=False)
        print(from_power(site, "main", PowerLog(Path(folder), "main").read()))
    print([finding["message"] for finding in summary.findings], summary.violations)


def main(seed):
    random = np.random.default_rng(seed)
    for title, draw in (
        ("out by up to 0.3°", (random.uniform, -0.3)),
        ("out by 0.3° RMS", (random.normal, 0)),
    ):
        cases = [case(random) for _ in range(200)]
        sightings = (skewed.sightings(SITE.place, *each, draw[0](draw[1], 0.3, (5, 2))) for each in cases)
        found = [from_sightings(SITE, "main", five) for five in sightings]
        tell(f"Five sightings, {title}", found, [each[1:] for each in cases])
    cases = [case(random) for _ in range(12)]
    weeks = (skewed.power_readings(SITE.place, day, 5, *truth, random) for day, *truth in cases)
    tell(
        "Five clear days of power", [from_power(SITE, "main", week) for week in weeks], [c[1:] for c in cases]
    )


if __name__ == "__main__":
    seed = next((int(word) for word in sys.argv[1:] if word.isdigit()), 0)
    (through_the_daemon if "--daemon" in sys.argv else main)(seed)
