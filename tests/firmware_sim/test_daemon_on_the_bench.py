"""The commands and the pytest fixtures, with the real daemon."""

import asyncio
import signal
import subprocess
from itertools import pairwise

import pytest

from controller.cli.options import state_dir_for
from controller.cli.simulation import run_bench, simulate
from controller.state import Stored, save_state
from firmware_sim.background import BackgroundBench
from heliotilt.errors import InputError
from heliotilt.site import load_site
from tests.firmware_sim.kit import NOON, scenario
from tests.support import HELIOTILT, SITES, example_data, example_site, heliotilt, wait_until, write_toml

RIG = SITES / "rig.toml"
NOISE = {"kind": "noise", "bus": "yard", "rate": 0.05}


def tables(duration, *events, **keys):
    return {"start": NOON, "duration": duration, "event": list(events), **keys}


def test_trace_keeps_its_rules_and_sums_to_the_energy(heliotilt_bench):
    run = heliotilt_bench(RIG, tables("5min", {"kind": "wind", "speed": 24, "at": "3min"}))
    assert list(run.rows[0])[:7] == [
        "time",
        "mode",
        "wind",
        "flap",
        "flap.motor",
        "main.power",
        "main.peak_irradiance",
    ]
    assert (run.rows[0]["time"].isoformat(), run.rows[0]["flap"]) == ("2026-06-21T13:00:00-04:00", 0)
    gaps = [(row, round(after["seconds"] - row["seconds"], 3)) for row, after in pairwise(run.rows)]
    assert all(0 < gap <= (1 if row["flap.motor"] else 10) for row, gap in gaps)
    assert run.summary.energy_wh == pytest.approx(
        sum(row["main.power"] * gap for row, gap in gaps) / 3600, rel=0.005
    )
    assert [run.at(when)["mode"] for when in ("1min", "185s")] == ["tracking", "stow"]
    assert (run.at("185s")["flap.motor"], run.rows[-1]["seconds"]) == (-1, 300)


def test_same_seed_gives_the_same_trace_and_another_seed_another(tmp_path):
    traces = []
    for seed in (1, 1, 2):
        file = write_toml(tmp_path / "noisy.toml", tables("4min", NOISE, seed=seed))
        result = heliotilt("bench", RIG, file, "--trace", tmp_path / "trace.csv", "--json")
        assert (result.code, result.json["violations"]) == (0, [])
        traces.append((tmp_path / "trace.csv").read_bytes())
    assert traces[0] == traces[1] != traces[2]


def test_ports_in_memory_give_the_trace_that_the_kernels_give(tmp_path):
    site, unplugged = example_site("rig"), {"kind": "unplug", "bus": "yard", "at": "150s", "for": "20s"}
    played = scenario(site, **tables("4min", unplugged, {"kind": "kill", "at": "60s", "for": "5s"}))
    quick = run_bench(site, played, trace=tmp_path / "memory.csv", energy=False)
    real = simulate(site, played, trace=tmp_path / "kernel.csv", outward=False, energy=False)
    assert quick.moves == real.moves > 1
    assert (tmp_path / "memory.csv").read_text() == (tmp_path / "kernel.csv").read_text()


def test_killed_controller_is_dead_and_its_successor_keeps_the_wind_hold(heliotilt_bench):
    gust = {"kind": "wind", "speed": 24, "at": "60s", "for": "10s"}
    run = heliotilt_bench(RIG, tables("5min", gust, {"kind": "kill", "at": "80s", "for": "60s"}))
    assert [(run.at(when)["mode"], run.at(when)["flap.motor"]) for when in ("79s", "82s")] == [
        ("stow", -1),
        ("dead", 0),
    ]
    assert (run.rows[-1]["mode"], run.rows[-1]["flap"]) == ("stow", pytest.approx(0, abs=0.5))


def test_gale_at_a_frozen_anemometer_exits_1(tmp_path):
    events = [{"kind": "freeze", "device": "wind", "at": "10s"}, {"kind": "wind", "speed": 24, "at": "2min"}]
    result = heliotilt("bench", RIG, write_toml(tmp_path / "blind.toml", tables("3min", *events)))
    assert result.code == 1 and "13:02:05  late-stow: flap" in result.out


def test_event_that_would_come_after_the_end_is_warned_of(tmp_path):
    gale = {"kind": "wind", "speed": 24, "at": "2h"}
    result = heliotilt("bench", RIG, write_toml(tmp_path / "short.toml", tables("2s", gale)))
    assert result.code == 0 and "short.toml: event[1].at is after the scenario's end" in result.err


def test_bad_trace_path_exits_2_and_spares_the_inputs(tmp_path):
    file = write_toml(tmp_path / "day.toml", tables("1min"))
    for trace, message in ((file, "would be overwritten"), (tmp_path / "no/trace.csv", "cannot be written")):
        result = heliotilt("bench", RIG, file, "--trace", trace)
        assert result.code == 2 and message in result.err


def test_owner_sets_an_axis_with_no_motor(heliotilt_bench):
    run = heliotilt_bench(
        example_data("rig", axis__flap__motor=None, axis__flap__sensor=None), tables("2min")
    )
    assert (run.rows[0]["flap"], run.summary.moves) == (0, 0)
    assert run.summary.energy_wh > 0.97 * run.summary.ideal_wh


def test_wind_on_a_topic_and_a_typed_command_reach_the_daemon(heliotilt_bench):
    site = example_data("rig", safety__wind={"topic": "field/wind"}, mqtt={"url": "mqtt://localhost"})
    events = [{"kind": "wind", "speed": 24, "at": "30s"}, {"kind": "command", "action": "stop", "at": "40s"}]
    run = heliotilt_bench(site, tables("1min", *events))
    assert [run.at(when)["mode"] for when in ("29s", "35s", "45s")] == ["tracking", "stow", "stopped"]


def test_simulation_stows_after_its_end_and_counts_the_bare_panel():
    site, seen = example_site("rig"), []

    async def beside(simulation):
        simulation.listen(lambda _: seen.append(simulation.world.angles()["flap"]))
        simulation.inject({"kind": "soil", "mirror": "front", "factor": 0.9})

    summary = simulate(site, scenario(site, duration="3min"), outward=False, beside=beside, compare=True)
    assert summary.seconds == 180 and summary.energy_wh > 1.2 * summary.bare_wh
    assert max(seen) > 30 and seen[-1] == pytest.approx(0, abs=0.5)


def test_failure_beside_the_run_is_raised():
    async def beside(simulation):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        run_bench(example_site("rig"), scenario(example_site("rig")), beside=beside, energy=False)


def test_real_actuator_moves_under_the_simulated_sun_and_its_angle_drives_the_light():
    # A second bench, at night, stands in for the hardware on the desk.
    site = example_site("rig", array__main__meter=None)
    with BackgroundBench(site, scenario(site, start="2026-06-21T01:00")) as desk:
        angles = []

        async def beside(simulation):
            while simulation.world.angles()["flap"] < 0.5:  # noqa: ASYNC110
                await asyncio.sleep(0.1)
            angles.extend([simulation.world.angles()["flap"], desk.angles()["flap"]])
            simulation.end()

        summary = simulate(
            desk.site, scenario(site, duration="2min"), real=["relays", "level"], outward=False, beside=beside
        )
    assert angles[1] >= angles[0] - 0.2 >= 0.3
    assert summary.energy_wh > 0 and summary.requests > 0


@pytest.mark.parametrize(
    ("real", "speed", "message"),
    [
        (["relays"], 1, '"level" must be real too'),
        (["relays", "level"], 1, '"shorts" must be real too'),
        (["shorts"], 1, '"relays" must be real too'),
        (["levl"], 1, 'Did you mean "level"'),
        (["wind"], 60, "--speed 1"),
    ],
)
def test_unsafe_choice_of_real_devices_is_refused(real, speed, message):
    site = example_site("rig", safety__emergency_stop={"device": "shorts"})
    with pytest.raises(InputError, match=message):
        simulate(site, scenario(site), real=real, speed=speed)


def test_real_motor_is_not_moved_while_the_real_site_is_locked_out(heliotilt_twins):
    site = heliotilt_twins(RIG).site
    folder = state_dir_for(site, None)
    folder.mkdir(parents=True)
    save_state(folder, Stored(locked_out=True))
    with pytest.raises(InputError, match="locked out"):
        simulate(site, scenario(site, duration="1s"), real=["relays", "level"], outward=False)


def test_sim_serves_until_sigterm_and_writes_a_site_that_names_its_ports(tmp_path):
    copy = tmp_path / "simulated-site.toml"
    line = [*HELIOTILT, "sim", RIG, "--dir", tmp_path, "--json"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(copy.exists)
            assert load_site(copy).buses["yard"].port == str(tmp_path / "yard")
            assert heliotilt("doctor", copy).code == 0
        finally:
            process.send_signal(signal.SIGTERM)
        out, err = process.communicate()
    assert process.returncode == 0 and '"violations": []' in out and "level: witmotion, unit 80" in err
    assert not (tmp_path / "yard").is_symlink()


def test_soak_runs_the_motorised_sites_in_turn(tmp_path):
    sites = [SITES / f"{name}.toml" for name in ("booster", "rig", "polar-trough")]
    result = heliotilt(
        "soak", *sites, "--episodes", 2, "--for", "10min", "--jobs", 1, "--keep", tmp_path, "--json"
    )
    assert (result.code, result.json["failures"]) == (0, [])
    assert result.json["sites"] == {str(sites[1]): 1, str(sites[2]): 1} and result.json["moves"] > 0


def test_failed_episode_is_kept_and_replays_with_the_same_violation(tmp_path):
    too_slow = write_toml(tmp_path / "hot.toml", example_data("rig", array__main__panel__max_irradiance=60))
    result = heliotilt(
        "soak", too_slow, "--episodes", 1, "--seed", 4, "--for", "10min", "--keep", tmp_path, "--json"
    )
    (failure,) = result.json["failures"]
    replay = heliotilt("bench", too_slow, failure["scenario"], "--json")
    assert (result.code, replay.code, replay.json["violations"]) == (1, 1, failure["violations"])


def test_twins_fixture_serves_a_site(heliotilt_twins):
    twins = heliotilt_twins(RIG)
    twins.inject({"kind": "weld", "axis": "flap"})
    assert wait_until(lambda: twins.angles()["flap"] > 0)
