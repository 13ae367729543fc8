"""The diagnosis through the whole daemon and its twins: `python -m benchmarks.diagnosis [CASE...]`.

Each case is one `heliotilt bench` of the example rig in Greensboro's weather from ../shared/weather, with the
bench's usual noise and 2% gain errors. A simulated day takes about half a minute.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import HELIOTILT, ROOT, SITES, write_toml

WEATHER = str(ROOT.parent / "shared/weather/tmy3_greensboro.csv.xz")
OTHER_WORLD = {"albedo": 0.4, "sky": "isotropic", "warmer_cells": 12}


def fault(start, duration, **event):
    return {"start": f"2026-{start}", "duration": duration, "event": [event]}


# For each case: the scenario, and the finding's key with its true value and how far that may be off.
CASES = {
    "open-line": (fault("06-10T11:00", "16min", at="1min", kind="open-line", line=3), "line", 3, 0),
    "offset": (fault("04-16T05:00", "63h", kind="offset", axis="flap", degrees=6), "degrees", 6, 0.5),
    "small-offset": (fault("11-01T06:00", "60h", kind="offset", axis="flap", degrees=-2), "degrees", -2, 0.5),
    "soil": (fault("06-10T05:00", "63h", kind="soil", mirror="front", factor=0.7), "factor", 0.7, 0.05),
    "healthy": ({"start": "2026-03-01T00:00", "duration": "720h", "world": OTHER_WORLD}, None, None, None),
}


def run(name, folder):
    scenario, key, truth, within = CASES[name]
    path = write_toml(folder / f"{name}.toml", {**scenario, "weather": WEATHER, "seed": 7})
    command = [*HELIOTILT, "bench", SITES / "rig.toml", path, "--json", "--events"]
    summary = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)
    share, findings = summary["energy_wh"] / summary["ideal_wh"], summary["findings"]
    if key is None:
        holds = not findings
    else:
        holds = len(findings) == 1 and abs(findings[0].get(key, float("nan")) - truth) <= within
    holds &= not summary["violations"] and (key != "degrees" or share >= 0.99)
    found = ", ".join(f"{each['kind']} {each.get(key, '')}" for each in findings) or "nothing"
    print(
        f"{name}: found {found}; {share:.2%} of the ideal energy; {'holds' if holds else 'FAILS'}", flush=True
    )
    return holds


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        results = [run(name, Path(scratch)) for name in sys.argv[1:] or CASES]
    sys.exit(not all(results))
