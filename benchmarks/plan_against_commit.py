"""The CPU time of `plan` over that of an earlier commit: `python -m benchmarks.plan_against_commit COMMIT`.

Both plan that commit's example sites in turn, from the site file to the JSON, with their imports done.
"""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.commits import tree_at
from tests.planning.systems import TMY3
from tests.support import ROOT

MOST_RATIO, ROUNDS = 1.1, 3
TIMER = """
import contextlib, io, sys, time
import pvlib, heliotilt.planning, controller.cli.plan_output
from controller.cli.main import main
with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
    start = time.process_time()
    main(["plan", sys.argv[1], "--weather", sys.argv[2], "--json"])
print(time.process_time() - start)
"""


def seconds(tree, site):
    settings = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", TIMER, site, TMY3]
    return float(subprocess.run(command, cwd=tree, env=settings, capture_output=True, check=True).stdout)


def main(commit, *names):
    worst = 0
    with tree_at(commit) as folder:
        for site in sorted(Path(folder).glob("heliotilt/site/examples/*.toml")):
            if site.stem in names or not names:
                turns = [[seconds(tree, site) for tree in (folder, ROOT)] for _ in range(ROUNDS)]
                before, now = map(min, zip(*turns, strict=True))
                print(
                    f"{site.stem}: {before:.2f} s then, {now:.2f} s now, ratio {now / before:.2f}", flush=True
                )
                worst = max(worst, now / before)
    return worst > MOST_RATIO


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
