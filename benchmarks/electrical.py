"""Maximum power against PVMismatch, on one core: `python -m benchmarks.electrical`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
import tracemalloc

import numpy as np

from heliotilt.electrical.cec import find_module
from tests.electrical import peers

LEAST_SPEED_UP, MOST_DIFFERENCE = 50, 0.02


def seconds_each(job, count, rounds=5):
    """The best of a few rounds, in CPU time."""
    best = float("inf")
    for _ in range(rounds):
        start = time.process_time()
        job()
        best = min(best, time.process_time() - start)
    return best / count


def our_times(circuit, light):
    batch = seconds_each(lambda: circuit.max_power(light), len(light))
    return batch, seconds_each(lambda: [circuit.max_power(grid) for grid in light[:100]], 100)


def against_pvmismatch(random):
    circuit, light = peers.module_circuit(), random.uniform(300, 1700, (5000, 10, 6))
    module = peers.mismatch_module(peers.mismatch_cell())

    def theirs():
        for grid in light[:10]:
            module.setSuns(grid.T.ravel() / 1000)
            module.Pmod.max()

    peer, (batch, single) = seconds_each(theirs, 10), our_times(circuit, light)
    print(f"60 cells, each in its own light: PVMismatch {peer * 1e6:.0f} µs")
    print(f"  in a batch {batch * 1e6:.1f} µs ({peer / batch:.0f} times as fast)")
    print(f"  one a call {single * 1e6:.0f} µs ({peer / single:.0f} times as fast)")
    fine = peers.mismatch_cell(points=1001)
    grids = [*peers.uneven_light(10, 6).values(), *light[:40]]
    difference = max(
        abs(circuit.max_power(grid)[0] / peers.mismatch_power(fine, [grid]) - 1) for grid in grids
    )
    print(f"  largest difference over {len(grids)} patterns: {difference:.2%}")
    return peer / batch >= LEAST_SPEED_UP and difference <= MOST_DIFFERENCE


def other_panels(random):
    circuits = {
        "8 horizontal strings of 48": peers.cell_circuit(),
        "48 vertical strings of 8": peers.cell_circuit("vertical"),
        "3 landscape modules": peers.module_circuit("landscape", 3),
        "30 landscape modules": peers.module_circuit("landscape", 30),
        "1 half-cut module": peers.module_circuit(along=20),
        "1 module whose cells break down": peers.module_circuit(breakdown_voltage=-5.5),
    }
    for name, circuit in circuits.items():
        light = random.uniform(300, 1700, (500, circuit.panel.lines, circuit.panel.columns))
        batch, single = our_times(circuit, light)
        print(f"{name}: {batch * 1e6:.1f} µs in a batch, {single * 1e6:.0f} µs one a call")


def table_memory():
    find_module.cache_clear()
    tracemalloc.start()
    find_module("Zytech_Solar_ZT320P")
    print(
        f"Finding the CEC table's last module: {tracemalloc.get_traced_memory()[1] / 1e3:.0f} kB at the peak"
    )
    tracemalloc.stop()


if __name__ == "__main__":
    seeded = np.random.default_rng(1)
    holds = against_pvmismatch(seeded)
    other_panels(seeded)
    table_memory()
    sys.exit(0 if holds else 1)
