"""An axis 4° off north and 3° off in tilt, found again: python -m benchmarks.alignment [SEED]

The sightings and the power come from pvlib.
"""

import sys

import numpy as np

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
    main(int(sys.argv[1]) if sys.argv[1:] else 0)
