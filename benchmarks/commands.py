"""Whole commands against a script that runs a bare year through pvlib, in CPU time with start-up.

python -m benchmarks.commands FOLDER               plan and --compare
python -m benchmarks.commands FOLDER design COMMIT  design --optimise --gain, against that commit's

FOLDER holds the public weather files.
"""

import lzma
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.commits import tree_at
from tests.support import HELIOTILT, ROOT, SITES

ORDINARY, SCRIPT = ROOT / "benchmarks/sites/ordinary.toml", ROOT / "benchmarks/pvlib_year.py"
MOST_FOR_PLAN, MOST_FOR_COMPARE, MOST_FOR_DESIGN = 2.5, 8, 0.1


def cpu_seconds(*command, tree=ROOT):
    settings = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, cwd=tree, env=settings, capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def unpacked(folder, name, scratch):
    path = Path(scratch) / name
    path.write_bytes(lzma.decompress((Path(folder) / f"{name}.xz").read_bytes()))
    return path


def yardstick(folder, rounds):
    """The pvlib script's mean CPU seconds."""
    with tempfile.TemporaryDirectory() as scratch:
        year = unpacked(folder, "gatwick_tmyx.epw", scratch)
        return sum(cpu_seconds(sys.executable, SCRIPT, year) for _ in range(rounds)) / rounds


def plans(folder, scratch):
    """Each command takes turns with the script, so that a change of load meets both."""
    year, holds = unpacked(folder, "gatwick_tmyx.epw", scratch), True
    for site, flags, rounds, most in (
        (ORDINARY, [], 4, MOST_FOR_PLAN),
        (ORDINARY, ["--compare"], 2, MOST_FOR_COMPARE),
        (ROOT / "docs/cases/cabin.toml", [], 1, None),
        (ROOT / "docs/cases/cabin.toml", ["--compare", "--html", Path(scratch) / "report.html"], 1, None),
    ):
        ours, script = 0, yardstick(folder, 1)
        for _ in range(rounds):
            ours += cpu_seconds(*HELIOTILT, "plan", site, "--weather", year, *flags) / rounds
            script += yardstick(folder, 1)
        script /= rounds + 1
        print(
            f"plan {site.name} {' '.join(flags[:2])}: {ours:.1f} s / {script:.2f} s = {ours / script:.1f}",
            flush=True,
        )
        holds &= most is None or ours / script <= most
    return holds


def design(folder, scratch, commit):
    year = unpacked(folder, "tmy3_greensboro.csv", scratch)
    command = [*HELIOTILT, "design", "--optimise", SITES / "rig.toml", "--weather", year, "--gain", "30"]
    with tree_at(commit) as earlier:
        first, before, second = (cpu_seconds(*command, tree=tree) for tree in (ROOT, earlier, ROOT))
    now = (first + second) / 2
    print(f"design: {before:.0f} s then, {now:.1f} s now: {now / before:.3f}")
    return now / before <= MOST_FOR_DESIGN


def main(folder, job="plan", commit=None):
    with tempfile.TemporaryDirectory() as scratch:
        return 0 if (plans(folder, scratch) if job == "plan" else design(folder, scratch, commit)) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
