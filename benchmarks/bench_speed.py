"""How much faster than real time the rig's day runs: `python benchmarks/bench_speed.py [SITE SCENARIO]`.

It times all that `heliotilt bench` does once the files are read: the daemon, its drivers, frames through
pseudo-terminals, the twins, the world, the judge, the trace and `ideal_wh`.
"""

import sys
import tempfile
import time
from pathlib import Path

from controller.cli.simulation import run_bench
from firmware_sim.scenario import load_scenario
from heliotilt.site import load_site

EXAMPLES = Path(__file__).parent.parent / "examples"
LEAST_SPEED = 2000


def main(site_file=EXAMPLES / "sites/rig.toml", scenario_file=EXAMPLES / "scenarios/clear-day.toml"):
    site = load_site(site_file)
    scenario = load_scenario(scenario_file, site)
    with tempfile.TemporaryDirectory() as folder:
        cpu, wall = time.process_time(), time.perf_counter()
        summary = run_bench(site, scenario, trace=Path(folder, "trace.csv"))
        cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    print(f"{summary.seconds / 3600:g} h, {summary.requests:,} requests, {summary.moves} moves")
    print(f"{cpu:.1f} s of CPU: {summary.seconds / cpu:,.0f} times real time")
    print(f"{wall:.1f} s on the clock: {summary.seconds / wall:,.0f} times real time")
    return summary.seconds / cpu >= LEAST_SPEED and not summary.violations


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
