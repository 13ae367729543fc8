"""Jams, wrong ways, runaways and bad sensors are told from sway, noise and pushes, and in good time."""

import math
from dataclasses import replace

import numpy as np
import pytest

from controller.control.fitting import fit
from controller.control.stalls import Stall, cause_of
from controller.control.symptoms import Drift, Flicker, Outliers
from controller.faults import Fault
from controller.safety import Order
from drivers.capabilities import Reading
from tests.controller.safety.sensing import AXIS, Yard

UNSTEADY = [{"sway": 1.5, "period": period} for period in (0.5, 2, 3.7, 6)] + [{"noise": 0.5}]
ANY_YARD = [{}, {"sway": 0.25}, *UNSTEADY]


def test_a_line_agrees_with_numpy_and_a_step_between_stretches_does_not_count():
    x = np.arange(20.0)
    y = 0.5 * x + np.random.default_rng(1).normal(0, 1, 20)
    (slope, _), (squares,), *_ = np.polyfit(x, y, 1, full=True)
    line = fit(list(zip(x, y, strict=True)))
    assert line == pytest.approx((slope, (squares / 18) ** 0.5, 12**0.5 * x.std(), 20))
    assert line.rise == pytest.approx(slope * line.span)
    assert fit([(0, 0), (1, 2)], [], [(2, 50), (3, 52)]) == pytest.approx((2, 0, 3**0.5, 4))
    assert (fit([(1, 1), (1, 2)]), fit([(0, 0), (0.1, 1)]).slope) == ((0, 0, 0, 2), pytest.approx(10))


@pytest.mark.parametrize("keys", ANY_YARD, ids=str)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_sound_motor_is_seen_to_move_and_is_placed_well(keys, direction):
    yard = Yard(**keys).drive(30, direction).wait(9)
    assert (yard.troubles, yard.when("moving") <= (8 if keys else 4.5), yard.saw("surprise")) == ([], True, 0)
    assert (yard.feedback.estimate(), yard.estimator.settled) == (pytest.approx(yard.angle, abs=0.35), True)


@pytest.mark.parametrize(
    ("speed", "effect"),
    [(0, "stalled"), (0.1, "stalled"), (-0.1, "stalled"), (-0.2, "reversed"), (0.2, "moving")],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_clean_sensor_shows_the_motors_effect_in_four_and_a_half_seconds(speed, effect, direction):
    yard = Yard(noise=0.005)
    yard.speed = speed
    assert yard.drive(5, direction).told[0] == (effect, yard.began + 4.5)


@pytest.mark.parametrize(("resolution", "seconds"), [(0.1, 6), (3, 9)])
def test_a_position_drive_gets_longer_and_a_coarse_one_time_for_a_step(resolution, seconds):
    yard = Yard(resolution=resolution)
    yard.speed = 0
    assert yard.drive(20).when("stalled") == seconds


def test_a_clean_jam_in_mid_run_is_cut_once_and_with_no_doubt():
    yard = Yard().drive(20)
    yard.speed, yard.began = 0, yard.now
    assert (yard.drive(20).troubles, yard.when("stalled") <= 4.5) == (["stalled"], True)
    assert yard.wait(3).estimator.noise < 0.06


@pytest.mark.parametrize("keys", UNSTEADY, ids=str)
@pytest.mark.parametrize(("speed", "effect"), [(0, "stalled"), (-0.5, "reversed")])
@pytest.mark.parametrize("run_first", [0, 20])
def test_an_unsteady_stall_is_cut_within_ten_seconds_each_time_and_soon_named(keys, speed, effect, run_first):
    yard = Yard(**keys).drive(run_first)
    yard.speed = speed
    for _ in range(4):
        began = yard.now
        assert yard.drive(30).now - began < 8.5
        if yard.troubles[-1] != "doubtful":
            break
        yard.wait(2)
    assert yard.troubles[-1] in (effect, "stalled") and (
        speed == 0 or run_first or yard.troubles[-1] == effect
    )


def test_a_doubt_gives_the_motor_a_whole_new_stretch_and_a_sound_one_ends_it():
    yard = Yard(sway=1.5, period=2)
    yard.speed = 0
    assert 7.5 <= yard.drive(30).when("doubtful") < 7.9
    yard.speed = 0.5
    assert yard.wait(2).drive(30).troubles == ["doubtful"]
    yard.speed = 0
    assert yard.drive(30).troubles == ["doubtful"] * 2


def test_a_verdict_is_not_held_against_the_next_try():
    yard = Yard()
    yard.speed = 0
    yard.drive(10).wait(3).drive(3)
    yard.feedback.count_afresh()
    assert yard.wait(1).drive(4.25).troubles == ["stalled"]


@pytest.mark.parametrize("directions", [(1,) * 8, (1, 1, -1, -1) * 2])
def test_short_pulses_add_up_whichever_way_they_go(directions):
    for speed, troubles in ((0, ["stalled"]), (0.5, [])):
        yard = Yard(noise=0.002)
        yard.speed = speed
        for direction in directions:
            yard.drive(1, direction).wait(2)
        assert yard.troubles == troubles


def test_the_slack_of_a_reversal_is_no_stall():
    yard = Yard(axis=AXIS.model_copy(update={"backlash": 2.5}))
    assert yard.drive(6).when("moving") == 4.5
    yard.speed, yard.began = 0, yard.now
    assert 5 + 3 < yard.drive(20, -1).when("stalled") <= 5 + 4.5


def test_a_few_late_readings_that_lie_in_a_line_by_chance_prove_nothing():
    yard = Yard(sway=1.5, period=2)
    yard.step, yard.sway, yard.speed = 2.5, 0, 0
    assert yard.drive(5).troubles == []


@pytest.mark.parametrize("degrees", [3, -3])
def test_a_push_in_mid_run_is_no_stall(degrees):
    yard = Yard().drive(10)
    yard.angle += degrees
    assert (yard.drive(20).troubles, yard.saw("surprise"), yard.wait(9).saw("slip")) == ([], 1, 0)
    assert yard.feedback.estimate() == pytest.approx(yard.angle, abs=0.1)


@pytest.mark.parametrize(("degrees", "slips"), [(3, 1), (-7.5, 1), (1.4, 0), (0.6, 0)])
def test_a_push_at_rest_is_followed_once_it_has_held_still_and_told_of_if_it_is_large(degrees, slips):
    yard = Yard()
    yard.angle += degrees
    assert (yard.wait(6).estimator.settled, yard.wait(1).estimator.settled) == (False, True)
    assert (yard.wait(40).troubles, yard.saw("surprise"), yard.saw("slip")) == ([], 1, slips)
    assert yard.feedback.estimate() == pytest.approx(20 + degrees, abs=0.1)
    assert not slips or yard.slip == pytest.approx(degrees, abs=0.1)


def test_one_odd_reading_changes_nothing():
    yard = Yard().show(23)
    assert (yard.feedback.estimate(), yard.estimator.settled) == (pytest.approx(20, abs=0.1), False)
    assert (yard.wait(1).show(23).wait(1).told, yard.estimator.settled, yard.last.value < 21) == (
        [],
        True,
        True,
    )


@pytest.mark.parametrize("keys", UNSTEADY, ids=str)
def test_sway_and_noise_are_learnt_and_forgotten_and_neither_they_nor_a_push_run_away(keys):
    yard = Yard()
    vars(yard).update(keys)
    assert yard.wait(20).estimator.noise == pytest.approx(keys.get("noise", 1.06), rel=0.35)
    yard.angle += 3
    assert (yard.wait(60).troubles, yard.feedback.estimate()) == ([], pytest.approx(23, abs=0.3))
    yard.sway, yard.noise, yard.step = 0, 0.02, 2
    assert (yard.wait(60).estimator.noisy, yard.wait(150).estimator.noisy) == (True, False)


@pytest.mark.parametrize(("keys", "within"), [({}, 12), *((keys, 30) for keys in UNSTEADY)], ids=str)
@pytest.mark.parametrize("creep", [0.5, -0.5])
def test_a_runaway_is_named_and_is_never_taken_for_rest(keys, within, creep):
    yard = Yard(**keys).wait(within, creep)
    assert (set(yard.troubles), yard.saw("runaway") <= 3) == ({"runaway"}, True)
    assert keys or (yard.estimator.settled, yard.saw("slip")) == (False, 0)


def test_a_drive_on_its_way_is_no_runaway_and_no_jump_until_it_has_been_halted():
    yard = Yard(resolution=0.1)
    yard.feedback.heading_for(55)
    assert yard.show(55).estimator.last.angle < 21, "no drive is that quick"
    yard.now, yard.angle = yard.now + 6, yard.angle + 15
    assert (yard.wait(15, 0.5).wait(8).troubles, yard.saw("slip")) == ([], 0)
    yard.feedback.halted()
    assert yard.wait(15, 0.5).troubles == ["runaway"]


@pytest.mark.parametrize(
    ("slope", "wobble", "seconds", "runs"),
    [
        (0.16, 0, 12, True),
        (0.14, 0, 30, False),
        (0.5, 0, 8, False),
        (0.5, 0.65, 12, True),
        (0.5, 0.75, 12, False),
    ],
)
def test_a_runaway_is_long_fast_and_straight(slope, wobble, seconds, runs):
    drift = Drift()
    for second in range(seconds + 1):
        drift.note(Reading(slope * second + wobble * (-1) ** second, second))
    assert drift.runs_away(0.5, noise=0.27) == runs


@pytest.mark.parametrize(("noise", "runs"), [(0.9, True), (1, False)])
def test_a_line_no_taller_than_the_sway_is_no_runaway(noise, runs):
    drift = Drift()
    for second in range(13):
        drift.note(Reading(0.5 * second, second))
    assert drift.runs_away(0.5, noise) == runs


def test_a_step_among_quick_readings_is_no_runaway():
    drift = Drift()
    for time in [*range(0, 11, 5), *np.arange(15, 17, 0.05)]:
        drift.note(Reading(4 * (time > 12), time))
    assert not drift.runs_away(0.5, noise=0)


@pytest.mark.parametrize("speed", [0.25, 1.0])
def test_the_true_speed_is_learnt(speed):
    yard = Yard()
    yard.speed = speed
    assert (yard.drive(15).troubles, yard.estimator.speed) == ([], pytest.approx(speed, rel=0.05))


@pytest.mark.parametrize("direction", [1, -1])
def test_the_true_coast_is_waited_out_and_learnt(direction):
    yard = Yard().drive(10, direction)
    for _ in range(24):
        yard.wait(0.25, direction * 0.5 * math.exp((yard.runs.last_end - yard.now - 0.125) / 2))
        assert not yard.estimator.settled
    assert (yard.wait(5).told[-1][0], yard.estimator.coast) == ("moving", pytest.approx(0.76, abs=0.08))


def test_a_frozen_sensor_is_reckoned_past_until_it_changes():
    yard = Yard().drive(4).wait(3)
    yard.frozen = yard.last.value
    assert yard.wait(3).drive(10, -1).troubles == ["unchanged"]
    yard.feedback.take_as_frozen()
    yard.runs.run(-1, yard.now, yard.now + 24)
    assert (yard.wait(70).feedback.blind, yard.feedback.silent, yard.saw("freeze") > 1) == (True, False, True)
    assert yard.feedback.estimate() == pytest.approx(yard.angle, abs=0.5)
    yard.frozen = None
    yard.angle += 20
    assert (yard.wait(6).feedback.blind, yard.saw("sound"), yard.saw("jump")) == (False, 1, 0)
    assert (yard.feedback.estimate(), yard.feedback.doubted) == (pytest.approx(yard.angle, abs=0.1), False)


def test_a_sensor_that_was_frozen_before_a_restart_gives_a_start_for_reckoning():
    yard = Yard(suspect=Fault("freeze", ""), settle=0).show(7, 7, 7, 7, 7)
    assert (yard.feedback.blind, yard.feedback.estimate(), yard.saw("sound")) == (True, 7, 0)


@pytest.mark.parametrize(("glitches", "jumps"), [(3, False), (4, True)])
def test_glitches_are_dropped_and_many_are_a_fault_that_passes(glitches, jumps):
    yard = Yard()
    for _ in range(glitches):
        assert yard.show(28.2).feedback.failures == 1
        yard.wait(0.5)
    feedback = yard.feedback
    assert (feedback.doubted, feedback.glitchy, feedback.blind, feedback.failures) == (jumps, True, False, 0)
    assert (yard.wait(3.75).saw("sound"), yard.wait(0.25).saw("sound"), feedback.glitchy) == (0, jumps, False)
    assert yard.wait(5).saw("sound") == jumps and feedback.estimate() == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize("degrees", [25, -25])
def test_a_large_step_blinds_until_it_goes_back(degrees):
    yard = Yard()
    yard.offset = degrees
    assert (yard.wait(2.75).troubles, yard.wait(0.25).troubles) == ([], ["jump"])
    assert yard.fault.message == f"its angle jumped by {degrees:+}°"
    assert (yard.wait(60).feedback.blind, yard.feedback.silent) == (True, False)
    yard.offset = 0
    assert (yard.wait(6).feedback.blind, yard.saw("sound")) == (False, 1)


def test_in_danger_a_large_step_is_believed_but_stays_a_fault_until_the_owner_has_looked():
    yard = Yard()
    yard.offset, yard.in_danger = 25, True
    feedback = yard.wait(20).feedback
    assert (feedback.blind, feedback.doubted, feedback.estimate()) == (
        False,
        True,
        pytest.approx(45, abs=0.1),
    )
    assert (yard.saw("jump") > 20, yard.saw("sound"), yard.saw("surprise"), feedback.glitchy) == (
        True,
        0,
        0,
        False,
    )
    feedback.forget()
    assert not yard.wait(5).feedback.doubted


@pytest.mark.parametrize(("flickers", "believed"), [(True, False), (False, True)])
def test_one_still_number_from_a_sensor_that_flickers_is_not_believed_even_in_danger(flickers, believed):
    yard = Yard(noise=0.02 * flickers, flickers=flickers)
    yard.in_danger = True
    assert (yard.show(*[0] * 20).feedback.estimate() < 1, yard.feedback.blind) == (believed, not believed)


@pytest.mark.parametrize(("angle", "possible"), [(80, True), (80.1, False), (-30, True), (-30.1, False)])
def test_an_angle_far_outside_the_limits_is_never_believed(angle, possible):
    yard = Yard(settle=0, flickers=False).show(*[angle] * 12)
    assert (yard.feedback.blind, set(yard.troubles)) == (not possible, set() if possible else {"jump"})
    assert possible or ("cannot be true" in yard.fault.message and yard.feedback.estimate() is None)


def test_a_step_is_expected_only_until_the_axis_has_been_seen_and_only_from_readings_in_a_row():
    yard = Yard()
    yard.feedback.expect_a_step()
    assert yard.show(50, 50.1, 20, 50.2, 20.1, 50).feedback.estimate() == pytest.approx(20, abs=0.2)
    assert yard.wait(2).show(50, 50.1, 50.2).feedback.estimate() == pytest.approx(20, abs=0.2)


def test_a_false_first_reading_is_soon_outvoted():
    yard = Yard(settle=0).show(55).wait(1)
    assert (yard.feedback.estimate(), yard.troubles) == (pytest.approx(20, abs=0.2), [])


def test_a_swaying_axis_stands_in_the_middle_of_its_sway():
    assert Yard(sway=1.5, settle=30).show(21.5).estimator.standing() == pytest.approx(20, abs=0.75)


def test_a_steady_axis_stands_at_the_middle_of_its_readings_since_it_last_moved():
    assert Yard().show(20.1, 19.8).estimator.standing() == pytest.approx(20, abs=0.03)
    assert Yard().show(22, 22.1, 22, 22.2).estimator.standing() == 22.1


@pytest.mark.parametrize("why", ["expect_a_step", "forget", "silence"])
def test_a_step_that_nothing_watched_is_believed_after_three_readings(why):
    yard = Yard()
    if why == "silence":
        yard.now += 50
        yard.feedback.miss()
    else:
        getattr(yard.feedback, why)()
    yard.offset = 25
    assert [round(yard.wait(0.25).feedback.estimate()) for _ in range(3)] == [20, 20, 45]
    yard.wait(7).drive(5)
    yard.offset = 0
    assert (yard.troubles, yard.wait(4).troubles[:1]) == ([], ["jump"])


def test_a_long_unseen_run_widens_what_is_believed():
    for angle, believed in ((41.9, True), (42.1, False)):
        yard = Yard(noise=0)
        yard.runs.run(1, yard.now, yard.now + 10)
        yard.now += 9.75
        assert yard.show(angle).feedback.failures == (not believed)


@pytest.mark.parametrize(
    ("misses", "age", "driven", "silent"),
    [
        (3, 15, 0, False),
        (3, 15.1, 0, True),
        (2, 45, 0, False),
        (2, 45.1, 0, True),
        (3, 9, 6, False),
        (3, 9, 6.1, True),
        (2, 9, 9, False),
    ],
)
def test_a_sensor_is_silent_sooner_if_it_has_failed_and_the_motor_runs(misses, age, driven, silent):
    yard = Yard()
    yard.runs.run(1, yard.now, yard.now + driven)
    yard.now += age
    for _ in range(misses):
        yard.feedback.miss()
    yard.feedback.hear(yard.last)
    assert (yard.feedback.silent, yard.feedback.blind, yard.feedback.unseen()) == (
        silent,
        silent,
        pytest.approx(driven),
    )


def test_a_sensor_that_has_never_answered_gets_its_time_and_gives_no_angle():
    feedback = Yard(settle=0).feedback
    for _ in range(3):
        feedback.miss()
    assert (feedback.silent, feedback.estimate(), feedback.unseen()) == (False, None, float("inf"))


@pytest.mark.parametrize(
    ("history", "before", "after"),
    [
        ("c" * 9, False, False),
        ("c" * 10, False, True),
        ("s" * 50, True, True),
        ("s" * 10 + "m", True, False),
        ("sc" * 5, False, True),
        ("ssc" + "sc" * 4, True, False),
        ("r" * 20 + "c" * 10, False, True),
        ("m" * 20, False, False),
        ("s" * 99 + "c" * 20, False, True),
        ("s" * 99 + "c" * 19, True, False),
    ],
)
def test_flicker_is_learnt_at_rest_from_spells_that_have_ended(history, before, after):
    """`c` and `s` are a changed and a still reading at rest; `m` and `r` are the same on the move."""
    flicker = Flicker(expected=before)
    for letter in history:
        flicker.note(changed=letter in "cm", resting=letter in "cs")
    assert flicker.expected == after


@pytest.mark.parametrize(
    ("odd", "angle"), [([40, 48, 41], 41), ([40, 48.1, 41], None), ([90, 40, 42, 41], 41), ([40, 41], None)]
)
def test_odd_readings_must_agree_to_be_a_step(odd, angle):
    outliers = Outliers()
    for value in odd:
        outliers.note(value)
    assert outliers.agreed(3) == angle


STALL = Stall(
    angle=30, direction=-1, still=False, flickers=False, if_frozen=28, resolution=None, misses=0, seconds=5
)
CALM, URGENT = Order(0), Order(0, stowing=True, urgent=True)


@pytest.mark.parametrize(
    ("facts", "order", "cause"),
    [
        ({}, CALM, "jam"),
        ({"misses": 5}, CALM, "jam"),
        ({"misses": 6}, CALM, "supply"),
        ({"angle": -3}, CALM, "jam"),
        ({"angle": -3.1}, CALM, "end stop"),
        ({"angle": 53, "direction": 1}, CALM, "jam"),
        ({"angle": 53.1, "direction": 1}, CALM, "end stop"),
        ({"angle": 59}, CALM, "jam"),
        ({"angle": 0.5}, CALM, "jam"),
        ({"angle": 11, "resolution": 0.1}, Order(10), "arrived"),
        ({"angle": 11.1, "resolution": 0.1}, Order(10), "jam"),
        ({"angle": 12, "resolution": 1}, Order(10), "arrived"),
        ({"angle": 13.1, "resolution": 1.5}, Order(10), "jam"),
        ({"angle": 13, "resolution": 1.5}, Order(10), "arrived"),
        ({"flickers": True}, URGENT, "jam"),
        ({"still": True, "flickers": True}, CALM, "frozen"),
        ({"still": True, "if_frozen": 0.1}, URGENT, "jam"),
        ({"still": True, "if_frozen": 0}, URGENT, "frozen"),
        ({"still": True, "if_frozen": -1}, URGENT, "frozen"),
        ({"still": True, "if_frozen": -1}, CALM, "jam"),
        ({"still": True, "flickers": True, "resolution": 0.1}, CALM, "jam"),
        ({"still": True, "flickers": True, "resolution": 0.1}, URGENT, "frozen"),
        ({"still": True, "if_frozen": -1, "resolution": 0.1}, URGENT, "jam"),
    ],
    ids=str,
)
def test_a_stall_has_its_cause(facts, order, cause):
    assert cause_of(replace(STALL, **facts), order, order.target, AXIS) == cause


def test_in_danger_a_still_number_is_no_reason_to_stop_short_of_a_limit_switch():
    switched = AXIS.model_copy(update={"stow": -10, "stow_at_switch": True})
    assert cause_of(replace(STALL, still=True), URGENT, -10, switched) == "frozen"
