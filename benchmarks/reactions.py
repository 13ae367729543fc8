"""How soon the motor answers each hazard, on the simulated world's trace: `python -m benchmarks.reactions`.

Each case runs with ten seeds, and the hazard comes at another moment of the polling cycle in each.
"""

import logging
import random
import sys
import tempfile
from pathlib import Path

from tests.controller.control.episodes import at, command, gale, play
from tests.support import example_site

SEEDS = range(10)
RIG, JRK, BOARD = map(example_site, ("rig", "roof", "tracker"))
MOVING, AT_REST = 20, 150


def until(motor, axis="flap"):
    return lambda run, moment: run.first(f"{axis}.motor", motor, after=moment)


def last_run_ends(axis):
    return lambda run, moment: max(start + seconds for start, seconds, _ in run.runs(axis)) - moment


# Name: limit in seconds, site, when the hazard comes, its events, what is timed.
CASES = {
    "gust, at rest": (5, RIG, AT_REST, lambda t: [gale(t)], until(-1)),
    "gust, moving the other way": (5, RIG, MOVING, lambda t: [gale(t)], until(-1)),
    "gust, during a line measurement": (
        5,
        RIG,
        AT_REST,
        lambda t: [command(t, "measure"), gale(t)],
        until(-1),
    ),
    "gust, a dead device on the bus": (
        5,
        RIG,
        AT_REST,
        lambda t: [at(100, "silence", device="volts"), command(t - 1, "measure"), gale(t)],
        until(-1),
    ),
    "least gust, our board moving": (
        5,
        BOARD,
        MOVING,
        lambda t: [at(t, "wind", speed=15.1)],
        until(1, "roll"),
    ),
    "anemometer lost": (45, RIG, AT_REST, lambda t: [at(t, "silence", device="wind")], until(-1)),
    "kill, relay": (2, RIG, MOVING, lambda t: [at(t, "kill")], last_run_ends("flap")),
    "kill, Jrk": (2, JRK, MOVING, lambda t: [at(t, "kill")], last_run_ends("sail")),
    "jam, relay": (10, RIG, MOVING, lambda t: [at(t, "jam", axis="flap")], until(0)),
    "jam, Jrk": (10, JRK, MOVING, lambda t: [at(t, "jam", axis="sail")], until(0, "sail")),
}


def delays(folder, limit, site, about, events, timed):
    for seed in SEEDS:
        moment = round(about + random.Random(seed).uniform(0, 4), 2)
        run = play(folder, site, moment + limit + 10, *events(moment), start="2026-06-21T10:01:00", seed=seed)
        yield timed(run, moment)


def main():
    logging.disable(logging.ERROR)
    holds = True
    with tempfile.TemporaryDirectory() as folder:
        for name, case in CASES.items():
            seconds = list(delays(Path(folder), *case))
            print(f"{name:<32} {min(seconds):4.1f} to {max(seconds):4.1f} s; limit {case[0]} s", flush=True)
            holds &= max(seconds) <= case[0]
    return holds


if __name__ == "__main__":
    sys.exit(not main())
