import pytest

from tests.controller.control.episodes import at, command, gale
from tests.support import example_site

RIG = example_site("rig")
DRIVES = [("rig", "flap"), ("roof", "sail"), ("polar-trough", "roll"), ("eight-mirrors", "lift")]
MORNING = "2026-06-21T10:01:00"


@pytest.mark.parametrize(("name", "axis"), DRIVES[:2])
def test_a_relay_or_jrk_is_off_within_two_seconds_of_a_kill(play, name, axis):
    run = play(example_site(name), 40, at(20.2, "kill"), start=MORNING)
    assert run.row(20)[f"{axis}.motor"] != 0
    assert {row[f"{axis}.motor"] for row in run.between(22.2)} == {0}


@pytest.mark.parametrize(("name", "axis"), DRIVES)
def test_a_jam_is_cut_within_ten_seconds_tried_again_and_latched(play, name, axis):
    run = play(example_site(name), 600, at(10, "jam", axis=axis), start=MORNING)
    first, *retries = run.runs(axis)
    assert first[0] + first[1] <= 20
    assert len(retries) == 3
    assert max(seconds for _, seconds, _ in retries) <= 10
    assert (run.rows[-1]["mode"], "jam" in run.findings) == ("fault", True)


def test_a_latched_fault_outlives_a_kill_and_ends_with_reset(play):
    events = (at(10, "jam", 500, axis="flap"), at(520, "kill", 10), command(600, "reset", axis="flap"))
    run = play(RIG, 620, *events)
    assert {(row["mode"], row["flap.motor"]) for row in run.between(535, 599)} == {("fault", 0)}
    assert (run.rows[-1]["mode"], run.rows[-1]["flap.motor"]) == ("tracking", 1)


def test_a_jam_that_frees_itself_needs_nobody(play):
    run = play(RIG, 200, at(10, "jam", 20, axis="flap"))
    assert (run.rows[-1]["mode"], len(run.told("recovered"))) == ("tracking", 1)


def test_a_jammed_axis_does_not_keep_the_other_from_stowing(play):
    events = (at(20, "jam", axis="swing"), command(60, "stow"))
    last = play(example_site("eight-mirrors"), 120, *events, start="2026-06-21T07:00:00").rows[-1]
    assert (last["lift"], abs(last["swing"] - 180) > 10) == (pytest.approx(0, abs=0.3), True)


def test_a_frozen_sensor_stops_the_motor_and_is_named(play):
    run = play(RIG, 300, at(200, "freeze", axis="flap"), command(210, "move", axis="flap", angle=10))
    assert sum(seconds for start, seconds, _ in run.runs("flap") if start > 200) < 10
    assert run.findings == ["freeze"]


def test_a_latched_sensor_that_has_come_back_still_serves_for_a_stow(play):
    events = (at(200, "freeze", 500, axis="flap"), command(210, "move", axis="flap", angle=10), gale(740))
    run = play(RIG, 850, *events)
    assert (run.row(735)["mode"], run.rows[-1]["flap"]) == ("fault", pytest.approx(0, abs=0.3))


def test_a_motor_wired_the_wrong_way_is_stopped(play):
    run = play(RIG, 25, at(0, "reverse", axis="flap"))
    assert (run.rows[-1]["flap"] > -3, run.findings) == (True, ["reversed"])


@pytest.mark.parametrize(
    "fault", [at(140, "jump", axis="flap", degrees=25, rate=0.5), at(140, "offset", axis="flap", degrees=25)]
)
def test_a_jumping_sensor_moves_nothing(play, fault):
    run = play(RIG, 300, fault)
    assert [start for start, _, _ in run.runs("flap") if start > 140] == []
    assert run.findings == ["jump"]


def test_a_sensor_that_slips_a_little_is_told_of_and_followed(play):
    run = play(RIG, 200, at(140, "offset", axis="flap", degrees=4))
    assert run.rows[-1]["flap"] == pytest.approx(run.row(139)["flap"] - 4, abs=0.4)
    assert (run.rows[-1]["mode"], len(run.told("warning"))) == ("tracking", 1)


@pytest.mark.parametrize("jam", [[], [at(60, "jam", 25, axis="roll")]], ids=["free", "jammed"])
def test_a_tracker_that_chases_its_slipped_sensor_is_no_runaway(play, jam):
    run = play(example_site("polar-trough"), 150, at(61, "offset", axis="roll", degrees=5), *jam)
    assert ("runaway" in run.findings, run.rows[-1]["mode"]) == (False, "tracking")
    assert run.rows[-1]["roll"] == pytest.approx(run.row(59)["roll"] - 5, abs=0.8)


def test_a_tracker_is_never_halted_at_a_false_reading(play):
    run = play(example_site("polar-trough"), 400, at(40, "jump", axis="roll", degrees=25, rate=0.35))
    assert max(abs(row["roll"] - run.row(39)["roll"]) for row in run.between(39)) < 2


def test_a_tracker_that_finished_its_move_out_of_reach_has_no_faulty_sensor(play):
    run = play(example_site("polar-trough"), 80, at(5, "unplug", 50, bus="lan"), start=MORNING)
    assert abs(run.row(55)["roll"] - run.row(5)["roll"]) > 20
    assert (run.findings, run.rows[-1]["mode"]) == ([], "tracking")


def test_an_end_stop_met_early_cuts_the_motor_and_is_no_fault(play):
    run = play(RIG, 120, at(0, "offset", axis="flap", degrees=4), command(5, "move", axis="flap", angle=-10))
    assert (run.rows[-1]["mode"], run.rows[-1]["flap.motor"], run.findings) == ("manual", 0, [])


def test_a_welded_relay_is_reported(play):
    run = play(RIG, 170, at(140, "weld", axis="flap", direction="down"))
    assert (run.rows[-1]["mode"], run.findings) == ("fault", ["runaway"])


def test_a_master_relay_keeps_a_welded_relay_from_running_the_motor(play):
    site = example_site("rig", safety__master_relay={"device": "relays", "channel": 4})
    run = play(site, 260, at(140, "weld", axis="flap", direction="up"))
    assert run.row(139)["flap"] > 20
    assert run.rows[-1]["flap"] == pytest.approx(run.row(139)["flap"], abs=0.01)


def test_an_unplugged_bus_is_no_jam_and_the_stow_follows_when_it_returns(play):
    run = play(RIG, 160, at(30, "unplug", 60, bus="yard"), gale(50))
    assert (run.findings, run.rows[-1]["flap"]) == ([], pytest.approx(0, abs=0.3))


@pytest.mark.parametrize("after", [0.4, 0.6, 0.8, 1.0])
def test_a_start_on_a_weak_supply_during_a_measurement_shorts_no_line_under_load(play, after):
    still, weak = command(3, "move", axis="flap", angle=0), at(20, "weak-supply", delay="0.3s")
    run = play(
        RIG, 40, still, weak, command(30, "measure"), command(30 + after, "move", axis="flap", angle=20)
    )
    assert run.runs("flap")[-1][0] > 30
