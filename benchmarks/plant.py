"""How much faster than real time a day on the plant runs, in steps of 1 s: `python -m benchmarks.plant`.

It times the making of the plant, a controller that reads the sun, the wind and the angle at every step,
the judge, and the tables of the trace and the energy. The day is run twice, and must give the same trace.
"""

import sys
import time

from firmware_sim.rig import Plant
from tests.support import SITES

LEAST_SPEED, DAY = 2000, 86400
GALE = {"kind": "wind", "speed": 24, "at": "13h", "for": "15min"}
SCENARIO = {"start": "2026-06-21T00:00", "duration": f"{DAY}s", "seed": 1, "event": [GALE]}


def day():
    with Plant(SITES / "rig.toml", SCENARIO) as plant:
        held_until = 0
        while plant.running:
            held_until = plant.seconds + 1200 if plant.wind >= 15 else held_until
            wanted = max(round(plant.sun.altitude / 2) * 2 - 32, -9)
            error = (0 if plant.seconds < held_until else wanted) - plant.angle("flap")
            plant.drive("flap", (error > 0.7) - (error < -0.7))
            plant.step(1)
        return plant.trace(), plant.energy(DAY)


def main():
    traces, speeds = [], []
    for _ in range(2):
        began = time.process_time()
        trace, energy = day()
        speeds.append(DAY / (time.process_time() - began))
        traces.append(trace)
        share = energy["share_of_ideal"].item()
        print(
            f"{speeds[-1]:,.0f} times real time, in CPU time; {len(trace):,} rows, {share:.1%} of the ideal"
        )
    print("The traces are", "the same" if traces[0].equals(traces[1]) else "different")
    return min(speeds) >= LEAST_SPEED and traces[0].equals(traces[1])


if __name__ == "__main__":
    sys.exit(not main())
