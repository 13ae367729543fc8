"""The optical engine against Radiance, and how it scales, on one core: `python -m benchmarks.optics`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from heliotilt.conditions import clear_sky
from heliotilt.optics import Scene
from tests.optics import radiance
from tests.support import example_site

LEAST_SPEED_UP = 100
# Ten times the work may take ten times as long, give or take the noise of a shared machine.
MOST_GROWTH = 10 * 1.1
YEAR = 365 * 86400


def cpu_seconds(job, rounds=5):
    """The best of a few rounds, counting the programs that the job starts."""

    def now():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    times = []
    for _ in range(rounds):
        start = now()
        job()
        times.append(now() - start)
    return min(times)


def daylight(site, count, random):
    """Clear skies at random moments of a year, and a pose for each."""
    sky = clear_sky(site.place, 1.75e9 + random.uniform(0, YEAR, 3 * count))
    sky = sky[sky.altitude > 1][:count]
    angles = {name: random.uniform(axis.min, axis.max, count) for name, axis in site.axes.items()}
    if "swing" in angles:
        facing = {"lift": 90 - sky.altitude, "swing": sky.azimuth}
        angles = {name: angle + random.normal(0, 3, count) for name, angle in facing.items()}
    return sky, angles


def frozen(array, pose):
    """The array with numbers in place of its axes."""

    def fixed(table):
        keys = [key for key in ("tilt", "azimuth", "angle") if getattr(table, key, None) in pose]
        return table.model_copy(update={key: pose[getattr(table, key)] for key in keys})

    return fixed(array).model_copy(update={"mirrors": {n: fixed(m) for n, m in array.mirrors.items()}})


def against_radiance(name, count, bounces, random):
    """We add sky, ground and the cover; Radiance has one sensor a cell, and the beam alone."""
    site = example_site(name)
    scene, (sky, angles) = Scene(site, "main"), daylight(site, count, random)
    first = cpu_seconds(lambda: scene.light(sky, angles), rounds=1) / count
    ours = cpu_seconds(lambda: scene.light(sky, angles)) / count
    poses = [{axis: values[n] for axis, values in angles.items()} for n in range(20)]
    single = cpu_seconds(lambda: [scene.light(sky[n], pose) for n, pose in enumerate(poses)]) / len(poses)

    arrays = [frozen(site.arrays["main"], pose) for pose in poses]
    jobs = [
        (radiance.describe(array, sky.azimuth[n], sky.altitude[n]), radiance.sensors(array), array.panel)
        for n, array in enumerate(arrays)
    ]
    with tempfile.TemporaryDirectory() as folder:
        theirs = cpu_seconds(
            lambda: [radiance.irradiance(*job, Path(folder), bounces=bounces) for job in jobs], rounds=3
        ) / len(jobs)
    print(
        f"{name}: {1 / ours:,.0f} suns/s, Radiance {1 / theirs:,.0f}: {theirs / ours:.0f} times as fast "
        f"({theirs / first:.0f} on the first call, which casts the views); one sun a call {single * 1e3:.1f} ms"
    )
    return theirs / ours


def cost(site, count, random):
    """Seconds for `count` suns, and the most memory used besides the result, in MB."""
    scene, (sky, angles) = Scene(site, "main"), daylight(site, count, random)
    seconds = cpu_seconds(lambda: scene.light_rows(sky, angles), rounds=4)
    tracemalloc.start()
    result = sum(light.front.nbytes + light.effective.nbytes for _, light in scene.light_rows(sky, angles))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, (peak - result) / 1e6


def growth(what, small, large):
    ratio = large[0] / small[0]
    print(f"{what}: {ratio:.1f} times the time; working memory {small[1]:.0f} and {large[1]:.0f} MB")
    return ratio <= MOST_GROWTH and large[1] < 100


def main():
    random = np.random.default_rng(1)
    passed = [against_radiance("rig", 20_000, 1, random) >= LEAST_SPEED_UP]
    against_radiance("curved", 1000, 1, random)
    against_radiance("eight-mirrors", 2000, 3, random)
    suns = (cost(example_site("rig"), count, random) for count in (6000, 60_000))
    passed.append(growth("rig, 6,000 and 60,000 suns", *suns))
    rows = (cost(example_site("rows", array__main__rows=n), 100, np.random.default_rng(2)) for n in (3, 30))
    passed.append(growth("rows, 3 and 30 rows", *rows))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
