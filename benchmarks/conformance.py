"""The whole conformance suite on our daemon and firmware: `python -m benchmarks.conformance [NAME...]`.

The tests run only part of it, to save time.
"""

import sys
import time

from controller.cli.simulation.conforming import Daemon
from firmware_sim.conformance import conform
from tests.firmware.desk import firmware
from tests.firmware_sim.rig import heedless_host
from tests.support import example_site

EXAMPLES = ("rig", "fully-fitted", "roof", "polar-trough", "tracker")
RUNS = {name: lambda name=name: (example_site(name), Daemon()) for name in EXAMPLES} | {
    "daemon-and-firmware": lambda: (heedless_host.SITE, Daemon(firmware().hex_file)),
    "firmware-alone": lambda: (heedless_host.SITE, heedless_host.firmware_alone()),
}


def main(names):
    failures = 0
    for name in names or RUNS:
        began = time.process_time()
        outcomes = conform(*RUNS[name]())
        skipped = [outcome.name for outcome in outcomes if outcome.skipped]
        passed = sum(outcome.result == "passed" for outcome in outcomes)
        cost = f"{sum(each.seconds for each in outcomes):.0f} s in {time.process_time() - began:.1f} s of CPU"
        print(
            f"{name}: {passed} of {len(outcomes) - len(skipped)} pass, {cost}; skipped: {skipped}", flush=True
        )
        for outcome in outcomes:
            failures += bool(outcome.violations)
            for violation in outcome.violations:
                print(f"  {outcome.name}: {violation.time:%H:%M:%S} {violation.kind}: {violation.message}")
    return failures


if __name__ == "__main__":
    sys.exit(bool(main(sys.argv[1:])))
