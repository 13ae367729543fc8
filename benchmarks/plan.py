"""A year's plan against pvfactors, and how it scales, on one core: `python -m benchmarks.plan [WEATHER]`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import subprocess
import sys
import time
import warnings

import pandas as pd
from pvlib.bifacial.pvfactors import pvfactors_timeseries

from heliotilt.planning import plan
from heliotilt.weather import weather_for
from tests.planning.oracles import cloudy_years
from tests.support import HELIOTILT, SITES, example_site

MOST_RATIO, MOST_MB, MOST_GROWTH = 5, 500, 10


def fastest(*jobs, rounds):
    """The least CPU time of each job. They take turns, so that a change of load meets them all."""
    times = [[] for _ in jobs]
    for _ in range(rounds):
        for job, spent in zip(jobs, times, strict=True):
            start = time.process_time()
            job()
            spent.append(time.process_time() - start)
    return [min(spent) for spent in times]


def pvfactors(site, weather):
    """One fixed geometry, in pvlib's default three rows, with the sun's position already known."""
    sky, array = weather.conditions, site.arrays["main"]
    with warnings.catch_warnings(action="ignore"):
        pvfactors_timeseries(
            *(sky.azimuth, 90 - sky.altitude, 180, array.tilt, 90),
            pd.to_datetime(weather.instant, unit="s", utc=True),
            *(sky.dni, sky.dhi, 0.4, 1.0, array.panel.length, site.place.albedo),
        )


def whole_command(source):
    """CPU seconds and peak MB of `heliotilt plan --json`, start-up and reading included."""
    command = [*HELIOTILT, "plan", SITES / "rig.toml", "--json", "--weather", source]
    subprocess.run(command, check=True, capture_output=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


def main(source="clear"):
    # First, since a child's peak memory starts from its parent's.
    seconds, megabytes = whole_command(source)
    site = example_site("rig")
    year = weather_for(site, source)
    ours, theirs = fastest(lambda: plan(site, year), lambda: pvfactors(site, year), rounds=3)
    print(f"rig, {year.source}: plan {ours:.2f} s, pvfactors {theirs:.2f} s: ratio {ours / theirs:.2f}")
    print(f"the whole command: {seconds:.1f} s, ratio {seconds / theirs:.2f}; {megabytes:.0f} MB")

    one, ten = (cloudy_years(site.place, count) for count in (1, 10))
    short, long = fastest(lambda: plan(site, one), lambda: plan(site, ten), rounds=2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{len(one):,} rows {short:.2f} s, {len(ten):,} rows {long:.2f} s: "
        f"{long / short:.1f} times as long; this process peaked at {peak:.0f} MB"
    )
    return 0 if ours / theirs <= MOST_RATIO and megabytes < MOST_MB and long / short <= MOST_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
