"""How much faster than real time the rig's day runs: `python -m benchmarks.bench_speed [SITE SCENARIO]`.

It times all that `heliotilt bench` does once the files are read: the daemon, its drivers, their frames, the
twins, the world, the judge, the trace and `ideal_wh`. `--against COMMIT` runs that commit's day meanwhile, on
the same core, and gives the ratio.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.commits import tree_at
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


def against(commit):
    def start(tree):
        settings = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
        line = [sys.executable, "benchmarks/bench_speed.py"]
        return subprocess.Popen(line, cwd=tree, env=settings, stdout=subprocess.PIPE, text=True)

    def seconds(process):
        return float(re.search(r"([\d.]+) s of CPU", process.communicate()[0])[1])

    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tree_at(commit) as folder:
        earlier = start(folder)
        now = sum(seconds(start(EXAMPLES.parent)) for _ in range(2)) / 2
        before = seconds(earlier)
    print(f"{before:.1f} s of CPU then, {now:.1f} s now: {before / now:.2f} times as fast")


if __name__ == "__main__":
    sys.exit(against(sys.argv[2]) if sys.argv[1:2] == ["--against"] else not main(*sys.argv[1:]))
