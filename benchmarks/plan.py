"""A year's plan against pvfactors, and how it scales, on one core: `python -m benchmarks.plan [WEATHER]`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import asyncio
import resource
import subprocess
import sys
import time
import warnings
from datetime import datetime

import pandas as pd
from pvlib.bifacial.pvfactors import pvfactors_timeseries

from controller.control.wishes import Adviser, Question
from heliotilt.planning import plan
from heliotilt.weather import weather_for
from tests.planning.oracles import cloudy_years
from tests.support import HELIOTILT, SITES, example_site

MOST_RATIO, MOST_MB, MOST_GROWTH = 5, 500, 10
NAP, MOST_DELAY = 0.01, 0.25  # seconds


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


def ten_years(site):
    one, ten = (cloudy_years(site.place, count) for count in (1, 10))
    short, long = fastest(lambda: plan(site, one), lambda: plan(site, ten), rounds=2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"one year of rows {short:.2f} s, ten {long:.2f} s: ratio {long / short:.1f}; {peak:.0f} MB")
    return long / short <= MOST_GROWTH and peak < MOST_MB


async def loop_delay(name):
    """Ask the daemon's own adviser for a first angle, and see how late the loop's naps end meanwhile."""
    site, answered, delays = example_site(name), asyncio.Event(), []
    adviser = Adviser(site, answered.set)
    task, began = asyncio.create_task(adviser.run()), time.monotonic()
    morning = datetime(2026, 6, 21, 7, tzinfo=site.place.zone).timestamp()
    adviser.ask(Question(morning, {axis: table.stow for axis, table in site.axes.items()}))
    while not answered.is_set():
        start = time.monotonic()
        await asyncio.sleep(NAP)
        delays.append(time.monotonic() - start - NAP)
    task.cancel()
    took, worst = time.monotonic() - began, max(delays)
    print(f"{name}: the first angle took {took:.2f} s; the loop was late by at most {worst * 1000:.0f} ms")
    return adviser.wishes(morning) is not None and worst < MOST_DELAY


def main(source="clear"):
    # Peak memory only ever rises, and a child's starts from its parent's; so the large jobs come last.
    seconds, megabytes = whole_command(source)
    site = example_site("rig")
    passed = [megabytes < MOST_MB, asyncio.run(loop_delay("roof")), ten_years(site)]
    year = weather_for(site, source)
    ours, theirs = fastest(lambda: plan(site, year), lambda: pvfactors(site, year), rounds=3)
    print(f"rig, {year.source}: plan {ours:.2f} s, pvfactors {theirs:.2f} s: ratio {ours / theirs:.2f}")
    print(f"the whole command: {seconds:.1f} s, ratio {seconds / theirs:.2f}; {megabytes:.0f} MB")
    return 0 if all(passed) and ours / theirs <= MOST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
