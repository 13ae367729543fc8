"""A year's plan against pvfactors, and how it scales, on one core: `python -m benchmarks.plan [WEATHER]`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import asyncio
import sys
import time
import tomllib
import tracemalloc
import warnings
from datetime import datetime
from functools import partial

import pandas as pd
from pvlib.bifacial.pvfactors import pvfactors_timeseries

from benchmarks.commands import ORDINARY
from controller.control.wishes import Adviser, Question
from heliotilt.planning import plan
from heliotilt.site import load_site, site_from_dict
from heliotilt.weather import weather_for
from tests.planning.oracles import cloudy_years
from tests.support import example_site

MOST_RATIO, MOST_GROWTH = 5, 10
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


def ten_times_the_modules():
    """Each plan is made once for its time, and once more for the memory that it allocates."""
    found = []
    for times in (1, 10):
        data = tomllib.loads(ORDINARY.read_text())
        panel, mirror = data["array"]["main"]["panel"], data["array"]["main"]["mirror"]["front"]
        panel |= {key: panel[key] * times for key in ("width", "columns", "modules")} | {
            "strings": max(times // 2, 1)
        }
        mirror["width"] *= times
        site = site_from_dict(data)
        year = cloudy_years(site.place, 1)
        (seconds,) = fastest(partial(plan, site, year), rounds=1)
        found.append((seconds, allocated(partial(plan, site, year))))
    (short, small), (long, large) = found
    print(f"4 and 40 modules: {long / short:.1f} times the time; {small:.0f} and {large:.0f} MB allocated")
    return long / short <= MOST_GROWTH and large / small <= MOST_GROWTH


def allocated(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def ten_years(site):
    one, ten = (cloudy_years(site.place, count) for count in (1, 10))
    short, long = fastest(lambda: plan(site, one), lambda: plan(site, ten), rounds=1)
    small, large = allocated(lambda: plan(site, one)), allocated(lambda: plan(site, ten))
    print(f"{site.place.name}, 10 years: {long / short:.1f} times the time; {small:.0f} and {large:.0f} MB")
    return long / short <= MOST_GROWTH and large / small <= MOST_GROWTH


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
    return adviser.wishes(morning, frozenset()) is not None and worst < MOST_DELAY


def main(source="clear"):
    site = example_site("rig")
    passed = [asyncio.run(loop_delay("roof")), ten_years(site)]
    passed += [ten_years(load_site(ORDINARY)), ten_times_the_modules()]
    year = weather_for(site, source)
    ours, theirs = fastest(lambda: plan(site, year), lambda: pvfactors(site, year), rounds=3)
    print(f"rig, {year.source}: plan {ours:.2f} s, pvfactors {theirs:.2f} s: ratio {ours / theirs:.2f}")
    return 0 if all(passed) and ours / theirs <= MOST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
