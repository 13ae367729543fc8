"""The alternating trial: its estimate, and the daemon that carries it out."""

import numpy as np
import pytest

from controller.cli.simulation import run_bench
from controller.measurement.trial import load_trial
from controller.messages import Snapshot
from tests.controller.control.episodes import at, gale
from tests.diagnosis.field import POWER_ONLY
from tests.experiment.on_the_bench import WEEK, trial_without_the_daemon
from tests.firmware_sim.kit import scenario
from tests.support import SITES, example_data, example_site, heliotilt, write_toml

QUICK = POWER_ONLY | {"array__main__meter__trial_block": "5min", "axis__flap__speed": 2}
QUICK["array__main__meter"] = dict(POWER_ONLY["array__main__meter"])


def test_the_interval_holds_a_gain_that_changes_through_days_of_broken_cloud():
    times = np.arange(30.0, WEEK / 2, 60)
    sun = -np.cos(2 * np.pi * times / 86400)
    times, sun, held = times[sun > 0], sun[sun > 0], []
    for seed in range(20):
        beam = sun * np.repeat(np.random.default_rng(seed).choice([0.5, 1.0], len(times)), 9)[: len(times)]
        working, stowed = 20 * sun + 100 * beam * (1 + 0.6 * sun), 20 * sun + 100 * beam
        result = trial_without_the_daemon(seed, times, working, stowed).result("main")
        held.append(result.low <= working.sum() / stowed.sum() - 1 <= result.high)
        assert result.high - result.low < 0.5
    assert sum(held) >= 17


def run(folder, site, seconds, *events):
    snapshots = []

    async def watch(simulation):
        def hear(message):
            if isinstance(message, Snapshot):
                panel = simulation.world.panels["main"]
                snapshots.append(
                    (simulation.world.timeline.now(), message, simulation.world.angles()["flap"], panel)
                )

        simulation.listen(hear)

    plot = scenario(
        site,
        at(30, "command", seconds - 90, action="trial"),
        *events,
        duration=f"{seconds}s",
        start="2026-06-21T12:00:00",
    )
    summary = run_bench(site, plot, state_dir=folder, beside=watch, energy=False)
    assert summary.violations == ()
    return snapshots


def test_the_daemon_alternates_through_a_gale_and_a_kill_and_reports_the_gain(tmp_path):
    site = example_site("rig", **QUICK, safety__resume_after="5min")
    seen = run(tmp_path, site, 7890, gale(2500, 30), at(4000, "kill", 60))
    trial, over = load_trial(tmp_path)
    for time, snapshot, flap, _ in seen:
        settled = 0.5 < (snapshot.time.timestamp() - trial.start) / 300 % 1 < 0.9 and time < 7800
        if 2560 < time < 2800:
            assert (snapshot.mode, abs(flap) < 1) == ("stow", True)
        elif settled and snapshot.mode == "tracking" and not (2800 < time < 2950 or 4000 < time < 4200):
            stowed = trial.wants_stow(snapshot.time.timestamp())
            assert (abs(flap) < 1, "trial" in snapshot.reason) == (stowed, stowed)
    assert over and seen[-1][2] > 30

    panel = seen[0][3]
    sky = panel._sky.conditions(np.array([time for time, *_ in seen[::100]]))
    at_work = np.median([flap for _, _, flap, _ in seen if flap > 30])
    working, stowed = (
        panel.evaluate(sky, {"flap": flap}, panel.damage).power.mean() for flap in (at_work, 0)
    )
    site_file = write_toml(tmp_path / "site.toml", example_data("rig", **QUICK))
    told = heliotilt("trial", site_file, "--state-dir", tmp_path, "--json").json["arrays"]["main"]
    assert (told["pairs"] >= 9, told["pairs_left_out"] >= 1) == (True, True)
    assert told["gain"] == pytest.approx(working / stowed - 1, abs=0.05)
    assert told["cost_wh"] == pytest.approx((working - stowed) * 7800 / 3600 / 2, rel=0.25)


def test_a_trial_does_not_stow_into_a_glare_zone(tmp_path):
    # Stowed, the mirror lies level and throws the noon sun high to the north.
    zone = {"north": {"azimuth": [270, 90], "altitude": [62, 85]}}
    seen = run(tmp_path, example_site("rig", **QUICK, planning__glare=zone), 750)
    assert min(flap for time, _, flap, _ in seen if time > 90) > 10
    assert load_trial(tmp_path)[0].result("main").pairs == 0


def test_a_site_with_no_power_meter_or_no_trial_is_told_so(tmp_path):
    refused = heliotilt("trial", SITES / "rig.toml", "--for", "7d")
    assert (refused.code, "meter.power" in refused.err) == (2, True)
    site_file = write_toml(tmp_path / "site.toml", example_data("rig", **QUICK))
    for arguments, cause in (((), "no trial"), (("--for", "1d"), "No controller"), (("--stop",), "No trial")):
        result = heliotilt("trial", site_file, "--state-dir", tmp_path, *arguments)
        assert (result.code, cause in result.err) == (1, True)
