"""How far a comparison and a trial can be trusted: `python -m benchmarks.experiment [PART] [FIRST SEED]`.

The parts are skies, campaigns, trials and daemon. The last runs two weeks, which takes ten minutes.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from controller.cli.simulation import run_bench
from controller.measurement.trial import load_trial
from heliotilt.experiment import compare_setups
from tests.experiment import on_the_bench as bench
from tests.experiment.campaigns import CURVED, campaign


def skies(first):
    """One mirror, swept by the daemon under a clear sky and again under a warm haze."""
    haze = {"kind": "cloud", "cover": 0.56}, {"kind": "heat", "celsius": 45}
    for seed, again in enumerate(("06-21T12:00", "06-22T12:00", "06-22T14:00", "06-28T11:00"), first):
        one = bench.sweep(bench.WITH_PYRANOMETER, "a", range(0, 61, 10), seed=seed)
        other = bench.sweep(
            bench.WITH_PYRANOMETER, "b", range(0, 61, 10), *haze, start=f"2026-{again}", seed=seed
        )
        table = pd.concat([one, other])
        dimmer = 1 - other["irradiance"].mean() / one["irradiance"].mean()
        warmer = (other["cell_temperature"] - one["cell_temperature"]).mean()
        print(f"{again}: {dimmer:.0%} dimmer, {warmer:.0f} K warmer")
        for way, given in (("level sensor", table), ("plane not given", table.assign(irradiance_plane=None))):
            row = compare_setups(bench.WITH_PYRANOMETER, given, "a").overall.loc["b"]
            print(f"  {way}: {row.ratio:.3f} ({row.low:.3f} to {row.high:.3f})")


def campaigns(first):
    for level in (False, True):
        rows = []
        for seed in range(first, first + 200):
            table, truth = campaign(seed, level_sensor=level)
            found = compare_setups(CURVED, table, "none").overall.loc[list(truth)]
            true = np.array(list(truth.values()))
            rows.append(
                [
                    (found.low <= true) & (true <= found.high),
                    (found.high - found.low) / 2 / true,
                    found.ratio / true - 1,
                ]
            )
        held, margin, error = np.array(rows, float).transpose(1, 0, 2)
        print(
            f"{'level' if level else 'sun-facing'} sensor: flat and curved held in {held.mean(axis=0)}, "
            f"median margin {np.median(margin):.2%}, mean error {error.mean():+.2%}"
        )


def _told(seed, result):
    _, working, stowed = bench.true_watts(seed)
    true = working.sum() / stowed.sum() - 1
    lost = (working - stowed).sum() / 60 / 2
    print(
        f"{seed}: true {true:+.1%}, and half its gain is {lost / 1000:.3f} kWh. {result.sentence}", flush=True
    )
    return result.low <= true <= result.high


def trials(first):
    seeds = range(first, first + 20)
    results = {s: bench.trial_without_the_daemon(s, *bench.true_watts(s)).result("main") for s in seeds}
    print(f"held in {sum(_told(*each) for each in results.items())} of 20")


def daemon(first):
    for seed in range(first, first + 2):
        scenario = bench.week(seed, {"kind": "command", "action": "trial", "at": "1min", "for": "7d"})
        with tempfile.TemporaryDirectory() as folder:
            summary = run_bench(bench.METERED, scenario, state_dir=Path(folder), energy=False)
            held = _told(seed, load_trial(Path(folder))[0].result("main"))
        print(
            f"  held: {held}, violations: {len(summary.violations)}, moves: {summary.moves_by_axis}",
            flush=True,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (skies, campaigns, trials, daemon)}
    for name in sys.argv[1:2] or parts:
        parts[name](int(sys.argv[2]) if sys.argv[2:] else 1000)
