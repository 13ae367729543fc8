"""How soon `--help` and `status` answer, against importing pvlib: `python -m benchmarks.start_time`."""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support import SITES, wait_until

LIMIT = 0.25
ROUNDS = 9
PROGRAM = Path(sys.executable).with_name("heliotilt")


def seconds(command):
    """The CPU time and the time on the clock of one run."""
    cpu, began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu, time.perf_counter() - began


def main():
    with tempfile.TemporaryDirectory() as state:
        site = [SITES / "rig.toml", "--state-dir", state]
        commands = {
            "import pvlib": [sys.executable, "-c", "import pvlib"],
            "heliotilt --help": [PROGRAM, "--help"],
            "heliotilt status": [PROGRAM, "status", *site],
        }
        with subprocess.Popen([PROGRAM, "run", *site, "--simulate"], stderr=subprocess.DEVNULL) as daemon:
            try:
                wait_until(Path(state, "control.sock").exists)
                rounds = [[seconds(command) for command in commands.values()] for _ in range(ROUNDS)]
            finally:
                daemon.kill()
    medians = [
        [statistics.median(kind) for kind in zip(*runs, strict=True)] for runs in zip(*rounds, strict=True)
    ]
    pvlib_cpu, pvlib_clock = medians[0]
    for name, (cpu, clock) in zip(commands, medians, strict=True):
        print(
            f"{name:<17} CPU {cpu * 1000:4.0f} ms ({cpu / pvlib_cpu:.2f}), "
            f"clock {clock * 1000:4.0f} ms ({clock / pvlib_clock:.2f})"
        )
    return all(cpu < LIMIT * pvlib_cpu for cpu, _ in medians[1:])


if __name__ == "__main__":
    sys.exit(not main())
