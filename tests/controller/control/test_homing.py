"""Drives that count pulses: our own board, and a `modbus` drive that is declared counted."""

import pytest

from controller.control.counted_axis import CountedAxis
from controller.control.homing_schedule import HomingSchedule
from controller.hardware import hardware_problems
from drivers.counting import CountedDrive
from heliotilt.errors import InputError
from tests.controller.control.episodes import at, command, gale
from tests.support import example_site

# At 14:30 the sun's hour angle there is 17.1°. It rises at 06:04.
AFTERNOON, BEFORE_DAWN = "2026-06-21T14:30:00", "2026-06-21T06:00:00"
REGISTERS = {
    "position": {"address": 10, "table": "input", "type": "int32", "scale": 0.01},
    "target": {"address": 20, "type": "int32", "scale": 0.01},
}


def tracker(**changes):
    return example_site("tracker", axis__roll__speed=1.5, **changes)


def slew(stop=True, registers=REGISTERS, **motor):
    drive = {"driver": "modbus", "bus": "usb", "unit": 7, "registers": registers}
    return tracker(
        axis__roll__motor={"device": "slew", "counted": True} | motor,
        device={
            "slew": drive | ({"stop": {"address": 30, "value": 1}} if stop else {}),
            "cups": {"driver": "renke-wind", "bus": "usb"},
        },
        safety__wind={"device": "cups"},
    )


DRIVES = pytest.mark.parametrize("site", [tracker(), slew(home=-47)], ids=["board", "modbus"])


def lowest(episode, start=0):
    return min(row["roll"] for row in episode.between(start))


@pytest.mark.parametrize("stop", [True, False])
def test_home_made_counter_is_homed_after_a_power_cut_before_it_stows(play, stop):
    run = play(slew(stop, home=-47), 260, at(120, "power-cut", 5), gale(122), start=AFTERNOON)
    assert run.row(119)["roll"] == pytest.approx(17.6, abs=0.5)
    assert run.reason(140).startswith("Stowing because the wind was high: roll has lost count")
    assert (run.row(260)["mode"], run.row(260)["roll"]) == ("stow", pytest.approx(0, abs=0.3))


def test_false_zero_is_seen_when_only_the_drive_loses_power(play):
    run = play(slew(home=-47), 330, at(120, "weak-supply", 80), start=AFTERNOON)
    assert any("its count jumped" in state["reason"] for _, state in run.states)
    assert lowest(run, 120) == pytest.approx(-47, abs=0.1)


def test_judge_sees_a_controller_that_trusts_a_false_zero(play, monkeypatch):
    look = CountedDrive._look

    async def trusting(drive):
        drive._lost = ""
        return await look(drive)

    monkeypatch.setattr(CountedDrive, "_look", trusting)
    with pytest.raises(AssertionError, match="late-stow"):
        play(slew(home=-47), 120, at(60, "power-cut", 5), gale(70), start=AFTERNOON)


def test_judge_sees_an_axis_that_is_left_at_its_end(play, monkeypatch):
    monkeypatch.setattr(CountedAxis, "_rejoin", lambda axis: None)
    with pytest.raises(AssertionError, match="past its limit of -45°"):
        play(slew(home=-47), 150, start=AFTERNOON)


@DRIVES
def test_jam_is_never_taken_for_the_end(play, site):
    run = play(site, 200, at(12, "power-cut", 3), at(25, "jam", 20, axis="roll"), start=AFTERNOON)
    assert "homing" in run.findings
    assert (run.row(200)["mode"], run.row(200)["roll"]) == ("tracking", pytest.approx(17.9, abs=0.5))


@DRIVES
def test_lock_out_stops_a_homing(play, site):
    run = play(site, 60, at(12, "power-cut", 3), command(30, "stop"), start=AFTERNOON)
    assert run.row(29)["roll.motor"] == -1
    assert not any(row["roll.motor"] for row in run.between(32))


def test_homing_for_doubt_waits_until_a_late_board_is_prompt_again(play):
    events = at(10, "jam", 10, axis="roll"), at(60, "late", 100, device="board", delay="1s")
    run = play(tracker(), 320, *events, start=AFTERNOON)
    assert run.row(150)["mode"] == "tracking"
    assert len(run.told("homed")) == 1


def test_counter_with_no_end_waits_for_a_persons_word(play):
    run = play(slew(), 90, gale(10, 5), command(40, "reset", axis="roll"), start=AFTERNOON)
    assert "bring it to its stow angle by hand" in run.told("lost")[0]
    assert run.told("alarm") == ["Axis roll should stow and cannot. Secure it by hand."]
    assert not run.runs("roll")
    assert run.reason(90).startswith("Stowed because")


@pytest.mark.parametrize("rate", [0.02, -0.02, 0])
def test_it_homes_at_daybreak_and_tells_the_drift(play, rate):
    run = play(tracker(), 460, at(0, "miscount", axis="roll", rate=rate), start=BEFORE_DAWN)
    (homed,) = (event for event in run.events if event.kind == "homed")
    assert homed.details["degrees"] == pytest.approx(47 * rate, abs=0.4 if rate else 0.1)
    assert run.findings == ["miscount"] * bool(rate)
    assert {row["mode"] for row in run.between(30)} == {"night", "tracking"}
    assert run.row(460)["roll"] == pytest.approx(-45, abs=0.3)


def test_stow_ends_a_routine_homing_at_once(play):
    began = play(tracker(), 400, start=BEFORE_DAWN).runs("roll")[0][0]
    run = play(tracker(), began + 40, command(round(began) + 10, "stow"), start=BEFORE_DAWN)
    assert -20 < lowest(run) < -10
    assert run.rows[-1]["roll"] == pytest.approx(0, abs=0.3)


def test_it_homes_daily_until_it_has_shown_no_drift_three_times():
    schedule, homed = HomingSchedule(tracker().axes["roll"], 0.05), []
    for day in range(15):
        if schedule.due_at_daybreak(86400 * day):
            homed.append(day)
            schedule.homed(86400 * day + 100, 0.5 if day == 8 else 0.02)
    assert homed == [0, 1, 2, 5, 8, 9, 10, 11, 14]


def two_mirrors(home=125):
    """Mirrors on opposite edges meet when both lean over the panel."""
    mirrors = {edge: {"edge": edge, "length": 1.8, "angle": edge} for edge in ("top", "bottom")}
    counted = {"device": "slew", "counted": True, "home": home}
    drive = {"driver": "modbus", "bus": "usb", "registers": REGISTERS}
    return example_site(
        "tracker",
        array__main__mirror=mirrors,
        array__main__rotation=None,
        axis={
            "top": {"min": 70, "max": 120, "stow": 120, "speed": 2, "motor": counted},
            "bottom": {"min": 40, "max": 120, "stow": 120, "speed": 2, "motor": {"device": "other"}},
        },
        device={"slew": drive | {"unit": 7}, "other": drive | {"unit": 8}},
        safety={},
    )


def test_neighbour_that_could_collide_waits_for_the_homing(play):
    run = play(two_mirrors(home=68), 120, start=AFTERNOON)
    homed = next(time for time, state in run.states if state["axes"]["top"]["angle"] is not None)
    assert min(row["top"] for row in run.rows) == pytest.approx(68, abs=0.1)
    assert run.runs("bottom")[0][0] > homed


def test_lost_axis_does_not_home_through_its_neighbour(play):
    moves = [command(100, "move", axis="top", angle=120), command(130, "move", axis="bottom", angle=40)]
    run = play(two_mirrors(home=68), 240, *moves, at(190, "power-cut", 3), start=AFTERNOON)
    assert "might collide" in run.reason(240)
    assert not any(row["top.motor"] for row in run.between(190))


@pytest.mark.parametrize(
    ("site", "warning"),
    [
        (tracker(), None),
        (slew(home=-47), None),
        (slew(), "has no `home`"),
        (two_mirrors(home=68), "at some angles of bottom"),
        (two_mirrors(home=-20), "parts collide on the way there"),
    ],
)
def test_check_warns_where_a_lost_axis_could_not_stow(site, warning):
    told = [(problem.warning, warning in problem.message) for problem in hardware_problems(site)]
    assert told == [(True, True)] * bool(warning)


def test_the_world_sees_each_time_that_the_board_presses_on_a_jam(play):
    run = play(example_site("tracker"), 60, at(10, "jam", axis="roll"))
    presses = [seconds for start, seconds, _ in run.runs("roll") if start > 12]
    assert presses and all(1 < seconds < 5 for seconds in presses)
    assert run.summary.moves > len(presses)


def test_mistakes_in_a_counted_drive_are_named():
    with pytest.raises(InputError, match="no travel can end inside -45 to 45"):
        slew(home=10)
    unsigned = {name: register | {"type": "uint32"} for name, register in REGISTERS.items()}
    assert "target's `type`" in hardware_problems(slew(registers=unsigned, home=-47))[0].message
    assert "homes by itself" in hardware_problems(tracker(axis__roll__motor__counted=True))[0].message
