from itertools import pairwise

import pytest

from tests.controller.control.episodes import command, gale
from tests.support import example_site


def move(seconds, angle):
    return command(seconds, "move", axis="flap", angle=angle)


@pytest.mark.parametrize(
    ("stated", "really"),
    [
        ({}, {}),
        ({}, {"speed": 0.25}),
        ({}, {"speed": 1.0}),
        ({"axis__flap__coast": 0.8, "axis__flap__backlash": 1.0}, {"coast": 0.8, "backlash": 1.0}),
        ({"axis__flap__linkage": {"fixed_arm": 0.8, "moving_arm": 0.4, "angle_at_zero": 40}}, {}),
    ],
    ids=["as stated", "slower", "faster", "slack", "linkage"],
)
def test_a_move_lands_on_its_target_from_either_side_and_does_not_hunt(play, stated, really):
    run = play(example_site("rig", **stated), 200, move(3, 15), move(100, 5), axis={"flap": really})
    assert [run.row(time)["flap"] for time in (99, 199)] == pytest.approx([15, 5], abs=0.25)
    assert (len(run.runs("flap")) <= 7, run.findings, run.told("warning")) == (True, [], [])


def test_the_motor_pauses_before_it_reverses(play):
    runs = play(example_site("rig", axis__flap__reverse_pause="2s"), 50, move(3, 30), move(20, 2)).runs(
        "flap"
    )
    pauses = [second[0] - first[0] - first[1] for first, second in pairwise(runs) if first[2] != second[2]]
    assert min(pauses) >= 2


DUTY = {"axis__flap__duty_cycle": 0.2, "axis__flap__duty_period": "100s"}


def test_the_motor_rests_for_its_duty_cycle_and_still_arrives(play):
    run = play(example_site("rig", **DUTY), 330, move(3, 25))
    for begin in range(0, 230, 5):
        on = sum(
            max(min(start + length, begin + 100) - max(start, begin), 0)
            for start, length, _ in run.runs("flap")
        )
        assert on <= 20.5
    assert run.rows[-1]["flap"] == pytest.approx(25, abs=0.25)


def test_a_stow_does_not_wait_for_the_rest(play):
    assert play(example_site("rig", **DUTY), 60, gale(30)).first("flap.motor", -1, after=30) <= 5


def test_no_more_motors_run_at_once_than_the_supply_allows(play):
    run = play(example_site("eight-mirrors", safety__max_motors=1), 120, start="2026-06-21T09:00:00")
    assert not any(row["lift.motor"] and row["swing.motor"] for row in run.rows)
    assert (run.rows[-1]["lift"] > 30, run.rows[-1]["swing"] < 130) == (True, True)


def test_manual_control_times_out_to_tracking(play):
    run = play(example_site("rig", safety__manual_timeout="1min"), 80, move(3, 5))
    assert [run.row(time)["mode"] for time in (60, 70)] == ["manual", "tracking"]


def test_the_mirror_parks_at_night(play):
    last = play(example_site("rig", axis__flap__park=8), 60, start="2026-06-21T23:00:00").rows[-1]
    assert (last["mode"], last["flap"]) == ("night", pytest.approx(8, abs=0.25))


def test_the_end_of_daylight_saving_causes_no_move(play):
    run = play(example_site("rig"), 300, start="2026-11-01T01:58:00-04:00")
    assert (run.runs("flap"), run.told("stow")) == ([], [])
