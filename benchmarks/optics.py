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
from heliotilt.output import ArrayModel
from tests.optics import radiance
from tests.support import example_site

LEAST_SPEED_UP, MOST_GROWTH, MOST_MEGABYTES = 100, 10, 100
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


def radiance_seconds(site, sky, poses, per_cell, bounces):
    """For each sun: `oconv` and `rtrace`, with their start but without writing their input."""
    arrays = [radiance.frozen(site, pose) for pose in poses]
    jobs = [
        (radiance.describe(array, azimuth, altitude), radiance.sensors(array, per_cell), array.panel)
        for array, azimuth, altitude in zip(arrays, sky.azimuth, sky.altitude, strict=False)
    ]
    with tempfile.TemporaryDirectory() as folder:
        return cpu_seconds(
            lambda: [radiance.irradiance(*job, Path(folder), bounces=bounces) for job in jobs], rounds=3
        ) / len(jobs)


def against_radiance(name, count, bounces, random):
    """We add sky, ground and the cover; Radiance has the beam alone."""
    site = example_site(name)
    scene, (sky, angles) = Scene(site, "main"), daylight(site, count, random)
    first = cpu_seconds(lambda: scene.light(sky, angles), rounds=1) / count
    # New suns for each round, so that a table gets no answer that it has been asked for before.
    fresh = iter([daylight(site, count, random) for _ in range(3)])
    ours = cpu_seconds(lambda: scene.light(*next(fresh)), rounds=3) / count
    poses = [{axis: values[n] for axis, values in angles.items()} for n in range(20)]
    single = cpu_seconds(lambda: [scene.light(sky[n], pose) for n, pose in enumerate(poses)]) / len(poses)
    rough = radiance_seconds(site, sky, poses, 1, bounces)
    print(f"{name}: {1 / ours:,.0f} suns/s; one sun a call {single * 1e3:.1f} ms")
    print(f"  Radiance, 1 sensor a cell: {1 / rough:,.0f} suns/s, so {rough / ours:.0f} times as fast")
    print(f"    ({rough / first:.0f} on the first call, which fills the tables)")
    return rough / ours


def cost(site, count, repeats=1):
    """Light and power for `count` suns: seconds with a new model and with a used one, and the most MB."""
    sky, angles = daylight(site, count, np.random.default_rng(2))
    new = cpu_seconds(lambda: ArrayModel(site, "main").evaluate(sky, angles), rounds=3)
    model = ArrayModel(site, "main")
    # Repeated to last as long as the large case: the best of a few short rounds would be too lucky.
    used = (
        cpu_seconds(lambda: [model.evaluate(sky, angles).power for _ in range(repeats)], rounds=3) / repeats
    )
    tracemalloc.start()
    model.evaluate(sky, angles)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([new, used, peak / 1e6])


def growth(what, small, large):
    new, used, _ = large / small
    print(f"{what}: {new:.1f} times the time ({used:.1f} once the views are cast)")
    print(f"  memory, with the result: {small[2]:.0f} and {large[2]:.0f} MB")
    return new <= MOST_GROWTH and large[2] <= MOST_MEGABYTES


def main():
    random = np.random.default_rng(1)
    bounces = {"rig": 1, "curved": 1, "eight-mirrors": 3}
    passed = [
        against_radiance(name, 10_000, most, random) >= LEAST_SPEED_UP for name, most in bounces.items()
    ]
    suns = (cost(example_site("rig"), count, 87_600 // count) for count in (8760, 87_600))
    passed.append(growth("rig, 8,760 and 87,600 suns", *suns))
    rows = (cost(example_site("rows", array__main__rows=rows), 100) for rows in (3, 30))
    passed.append(growth("rows, 3 and 30 rows", *rows))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
