"""A broker's restart and ten real minutes without it: `python -m benchmarks.broker_outage`."""

import sys
import tempfile
from pathlib import Path

from tests.controller.telemetry.outage import run_outage


def main():
    with tempfile.TemporaryDirectory() as folder:
        outcome = run_outage(Path(folder), speed=1)
    lost = outcome.measured - set(outcome.delivered)
    twice = len(outcome.delivered) - len(set(outcome.delivered))
    print(f"{len(outcome.measured)} line readings, {outcome.measured_in_outage} of them in the outage")
    print(f"{len(lost)} lost, {twice} delivered twice; modes: {', '.join(sorted(outcome.modes))}")
    print(f"targets in the outage: {sorted(outcome.angles_in_outage)}")
    return not lost and outcome.modes == {"tracking"}


if __name__ == "__main__":
    sys.exit(not main())
