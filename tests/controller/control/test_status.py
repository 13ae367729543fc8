"""What `status`, MQTT and the page are told is what the world shows."""

import re

import pytest

from tests.controller.control.episodes import at, command, gale
from tests.support import example_site

RIG = example_site("rig")


def test_it_says_stowed_and_best_angle_only_once_it_is_so_and_how_far_there_is_to_go(play):
    run = play(RIG, 300, gale(140, 20))
    best = run.row(139)["flap"]
    for seconds, state in run.states:
        angle, reason = run.row(seconds)["flap"], state["reason"]
        if way := re.search(r"flap has (\d+)° to go", reason):
            true_way = abs(angle - (0 if reason.startswith("Stowing") else best))
            assert [int(way[1]), state["axes"]["flap"]["to_go"]] == pytest.approx([true_way] * 2, abs=1.2)
        elif seconds > 3:
            assert angle == pytest.approx(0 if reason.startswith("Stowed") else best, abs=2)
    assert [run.reason(time).split()[0] for time in (30, 130, 170, 299)] == [
        "Moving",
        "At",
        "Stowing",
        "Stowed",
    ]
    assert (len(run.told("stow")), len(run.told("stowed"))) == (1, 1)


def test_it_says_when_a_hold_and_manual_control_will_end(play):
    run = play(RIG, 120, command(10, "move", axis="flap", angle=3), gale(60, 10))
    assert run.reason(50) == "Under manual control. It ends at 12:31, or with `resume`."
    assert "The hold ends at 12:22 if the wind is read below 10 m/s" in run.reason(119)
    assert run.states[-1][1]["until"].startswith("2026-06-21T12:22:")


def test_a_fault_under_manual_control_is_not_told_as_a_wind_hold(play):
    run = play(RIG, 30, command(10, "move", axis="flap", angle=30), at(15, "jam", axis="flap"))
    assert run.reason(29).endswith("°. Manual control ends at 12:31, or with `resume`.")


def test_an_axis_that_is_homing_does_not_send_its_owner_to_its_cables(play):
    run = play(example_site("tracker"), 30, command(20, "resume"), twin={"board": {"homed": False}})
    assert run.told("command")[0].endswith("It is homing. Any commanded stow or manual control has ended.")


def test_a_jam_that_a_retry_clears_leaves_no_finding(play):
    run = play(RIG, 100, at(10, "jam", 20, axis="flap"))
    assert not any("best angle" in state["reason"] for _, state in run.states)
    assert (run.findings, run.standing, run.states[-1][1]["axes"]["flap"]["fault"]) == (["jam"], [], None)


def test_a_latched_jam_keeps_its_advice_through_a_restart(play):
    (message,) = play(RIG, 560, at(10, "jam", axis="flap"), at(520, "kill", 10)).standing
    assert re.fullmatch(
        r"Axis flap: it is jammed at .*\. Look for ice .* Then run `heliotilt reset flap`\.", message
    )


@pytest.mark.parametrize(("stopped_at", "alarms"), [(60, 1), (1, 0)])
def test_a_gale_at_a_locked_out_mirror_raises_an_alarm_unless_it_is_stowed(play, stopped_at, alarms):
    run = play(RIG, 120, command(stopped_at, "stop"), gale(80))
    assert (len(run.told("alarm")), "should stow because the wind was high" in run.reason(119)) == (
        alarms,
        alarms,
    )


def test_restarts_give_a_motor_that_runs_the_wrong_way_no_more_tries(play):
    kills = [at(200 * n, "kill", 5) for n in range(1, 8)]
    run = play(RIG, 1500, at(0, "reverse", axis="flap"), *kills, axis={"flap": {"overtravel": 30}})
    assert len(run.runs("flap")) == 3


def test_a_real_time_clock_that_starts_in_1970_is_not_trusted(play):
    site = example_site("rig", safety__trust_clock=True)
    run = play(site, 100, at(0, "clock", offset="-20625d"))
    assert (run.runs("flap"), "long past" in run.reason(99)) == ([], True)
