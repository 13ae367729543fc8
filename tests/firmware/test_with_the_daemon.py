"""The real daemon and driver on the bench, against the compiled firmware and against its twin."""

import asyncio
import csv
import tomllib

import pytest

from controller.cli.simulation import run_bench
from controller.commissioning.doctor import examine
from controller.hardware import hardware_problems
from controller.messages import LOCAL, Command
from controller.state import STATE_FILES
from firmware_sim.scenario import scenario_from_dict
from heliotilt.site import site_from_dict
from tests.controller.control import episodes
from tests.controller.control.episodes import at, command, gale
from tests.drivers.desk import in_virtual_time, twins
from tests.firmware.desk import BinaryDesk, firmware, on_a_port
from tests.support import SITES, heliotilt

PATH = SITES / "tracker.toml"
# At 14:30 the sun's hour angle there is 17.1°, and it grows by 0.25° a minute.
START, SUN = "2026-06-21T14:30:00", 17.1


def site_with(axis=None, board=None, safety=None):
    data = tomllib.loads(PATH.read_text(encoding="utf-8"))
    # A shorter and faster jack than the example's, so that the emulator has less time to cover.
    motor = {"device": "board", "channel": 1, "at_min": 40, "at_max": 1440}
    data["axis"]["roll"] |= {"min": -50, "max": 50, "speed": 0.8, "tolerance": 0.3, "motor": motor}
    data["axis"]["roll"] |= axis or {}
    data["device"]["board"] |= board or {}
    data["safety"] |= safety or {}
    return site_from_dict(data, PATH)


@pytest.fixture(params=["binary", "twin"])
def play(request, tmp_path):
    def run(seconds, *events, site=None, **quirks):
        quirks |= {"firmware": str(firmware().hex_file)} if request.param == "binary" else {}
        return episodes.play(
            tmp_path, site or site_with(), seconds, *events, start=START, twin={"board": quirks}
        )

    return run


def on_the_sun(episode, seconds):
    return episode.row(seconds)["roll"] == pytest.approx(SUN + seconds / 240, abs=0.9)


def test_it_tracks_through_bouncing_pulses_and_stows_in_a_gale(play):
    episode = play(300, gale(250), bounce=0.002)
    assert all(on_the_sun(episode, seconds) for seconds in range(40, 250, 30))
    assert episode.first("roll.motor", -1, after=250) < 5
    assert (episode.row(300)["mode"], episode.row(300)["roll"]) == ("stow", pytest.approx(0, abs=0.4))


def test_board_stows_alone_once_the_pi_has_been_dead_for_longer_than_a_restart(play):
    episode = play(230, at(40, "kill", 170))
    assert episode.first("roll.motor", -1, after=40) == pytest.approx(118, abs=3)
    assert (episode.row(200)["mode"], episode.row(200)["roll"]) == ("dead", pytest.approx(0, abs=0.4))
    assert episode.row(229)["roll"] > 5


def test_board_stows_alone_in_a_gale_with_the_pi_dead(play):
    episode = play(90, at(40, "kill"), gale(50))
    assert episode.first("roll.motor", -1, after=50) < 5
    assert episode.row(90)["roll"] == pytest.approx(0, abs=0.4)


def test_power_cut_in_mid_move_is_told_and_tracking_resumes_after_homing(play):
    episode = play(240, at(15, "power-cut", 5))
    assert episode.row(14)["roll.motor"] == 1
    assert "the power failed in mid-move" in episode.told("warning")[0]
    assert episode.told("homed") == ["Axis roll has homed."]
    assert on_the_sun(episode, 240)


def test_jam_is_cut_by_the_board_and_told(play):
    episode = play(260, at(15, "jam", 10, axis="roll"))
    assert episode.first("roll.motor", 0, after=15) < 3
    assert any("the motor stalled" in warning for warning in episode.told("warning"))
    assert len(episode.told("homed")) == 1, "a stall may have been a cut sensor wire"
    assert on_the_sun(episode, 260)


def test_lock_out_holds_in_the_board_through_a_power_cut_a_gale_and_a_dead_pi(play):
    dead = [at(20, "power-cut", 5), at(20, "kill", 50), gale(30, 10)]
    episode = play(100, command(15, "stop"), *dead, command(75, "unlock"))
    assert not any(row["roll.motor"] for row in episode.between(17, 74))
    assert episode.row(74)["roll"] > 5
    assert episode.row(100)["roll"] == pytest.approx(0, abs=0.4)


@pytest.mark.parametrize("reachable", [True, False])
def test_stop_is_answered_once_the_board_has_stored_it(reachable):
    site, seen = site_with(), []

    async def stop(simulation):
        await asyncio.sleep(12)
        answer = await simulation.hub.submit(Command("stop", LOCAL))
        seen.append(
            ("NOT confirmed" not in answer.message, simulation.bench.buses.twins["board"].board.locks > 0)
        )

    events = [] if reachable else [at(11, "unplug", bus="usb")]
    plan = scenario_from_dict({"start": START, "duration": "20s", "event": events}, site)
    run_bench(site, plan, beside=stop, energy=False)
    assert seen == [(reachable, reachable)]


def test_stop_button_pressed_while_the_pi_is_dead_locks_the_daemon_out_too(play):
    site = site_with(safety={"emergency_stop": {"device": "board"}})
    episode = play(80, at(10, "kill", 20), at(15, "emergency-stop", 2), command(50, "unlock"), site=site)
    assert episode.row(45)["mode"] == "stopped"
    assert not any(row["roll.motor"] for row in episode.between(16, 49))
    assert on_the_sun(episode, 80)


@pytest.mark.parametrize("locked", [False, True])
def test_daemon_that_has_lost_its_state_goes_by_the_boards_lock_out(tmp_path, locked):
    site, state = site_with(), tmp_path / "state"
    events = [at(30, "kill", 5), gale(45), *[command(25, "stop")] * locked]

    async def spoil_the_state(simulation):
        await asyncio.sleep(32)
        for name in STATE_FILES:
            (state / name).write_text("?")

    plan = scenario_from_dict({"start": START, "duration": "75s", "event": events}, site)
    run_bench(site, plan, trace=tmp_path / "trace.csv", state_dir=state, beside=spoil_the_state, energy=False)
    last = list(csv.DictReader((tmp_path / "trace.csv").read_text().splitlines()))[-1]
    assert (last["mode"], float(last["roll"]) > 10) == ("stopped" if locked else "stow", locked)


def test_new_board_is_set_up_from_the_site_file_alone(play):
    wiring = {"motor1": {"output": "relays-low", "reversed": True, "near_switch": True}}
    motor = {"device": "board", "channel": 1, "at_min": 1440, "at_max": 40}
    episode = play(200, site=site_with({"motor": motor}, wiring), homed=False)
    assert max(row["roll"] for row in episode.rows) > 52
    assert on_the_sun(episode, 200)


@pytest.mark.parametrize(
    ("changes", "key", "told"),
    [
        ({"board": {"motor1": {"output": "relays", "debounce": "50ms"}}}, "motor1.debounce", "hide pulses"),
        ({"axis": {"motor": {"device": "board", "channel": 1}}}, "motor1", "check `at_min`"),
        ({"axis": {"motor": {"device": "board", "at_min": 1, "at_max": 900}}}, "motor.channel", "has 1, 2"),
        (
            {"axis": {"motor": {"device": "board", "channel": 2, "at_min": 1, "at_max": 9}}},
            "motor2",
            "missing",
        ),
        ({"safety": {"snow": {"device": "board"}}}, "snow.device", "reads only"),
    ],
)
def test_check_names_what_the_board_cannot_do(changes, key, told):
    problems = hardware_problems(site_with(**changes))
    assert any(problem.key.endswith(key) and told in problem.message for problem in problems), problems


@in_virtual_time
async def test_doctor_tells_a_new_board_from_a_broken_one_and_sets_nothing_up(tmp_path):
    async with twins(site_with(), twin={"board": {"homed": False}}) as (bench, _):
        verdicts = await examine(bench.site, tmp_path)
        assert not bench.buses.twins["board"].board.settings_changes
    assert {v.status for v in verdicts} == {"ok", "warning"}
    assert [v.subject for v in verdicts if v.status == "warning"] == ["device.board", "axis.roll"]


def test_command_line_reads_and_homes_the_binary_through_a_serial_port():
    desk = BinaryDesk().ready()
    with on_a_port(desk) as port:
        result = heliotilt("device", port, "heliotilt-board", "--json", "--home", 1, "--forget")
    assert desk.status().doubt == 0xFFFF
    channels = {channel["name"]: channel["value"] for channel in result.json["channels"]}
    assert (channels["motor 1 position"], channels["motor 2"]) == (100, "not set up")
    assert channels["supply"] == pytest.approx(12.6, abs=0.1)
