from dataclasses import MISSING, FrozenInstanceError, fields

import pytest

from controller.safety import AxisSenses, Counting, Order, Senses, Wishes
from tests.controller.safety.rules import DAY, NIGHT, PLAN, STILL, STOW, Gate, gate_site
from tests.support import example_site

TRACKING, STOWED = ("tracking", PLAN), ("stow", STOW)


def test_in_a_breeze_the_axes_follow_the_plan():
    verdict = Gate().verdict()
    assert (verdict.mode, verdict.reason, verdict.stranded) == ("tracking", DAY.reason, set())
    assert (verdict.supply, verdict.cause, verdict.until) == (True, None, None)
    assert verdict.orders == {name: Order(angle, False, False) for name, angle in PLAN.items()}


def test_a_plan_beyond_the_limits_is_clamped():
    assert Gate().outcome(Wishes({"flap": 99, "sail": -5}, False, ""))[1] == STILL | {"flap": 60, "sail": 60}


def test_at_night_the_axes_park():
    assert Gate().outcome(NIGHT) == ("night", STOW | {"flap": 5})


@pytest.mark.parametrize(("speed", "outcome"), [(14.9, TRACKING), (15, STOWED), (float("nan"), STOWED)])
def test_one_reading_at_the_limit_stows(speed, outcome):
    assert Gate().sense(speed=speed).outcome() == outcome


def test_a_stow_is_urgent_and_says_why():
    verdict = Gate().sense(speed=20).verdict()
    assert verdict.orders["flap"] == Order(0, stowing=True, urgent=True)
    assert (verdict.cause, verdict.until, verdict.stranded) == ("the wind was high", 2200, set())
    assert Gate(stow_commanded=True).verdict().orders["flap"] == Order(0, stowing=True)
    assert Gate(stow_commanded=True, wind_until=1000).verdict().until is None


def test_the_hold_ends_exactly_when_its_time_is_up():
    gate = Gate().sense(speed=20)
    assert gate.sense(1199.5, speed=9.9).outcome() == STOWED
    assert gate.sense(0.5, speed=12).outcome() == TRACKING


def test_mirror_stays_stowed_while_the_wind_is_between_the_limits():
    gate = Gate().sense(speed=20).sense(1100, speed=10)
    assert gate.sense(1100).outcome() == STOWED


def test_a_stow_limit_below_the_default_resume_limit_still_holds():
    gate = Gate(gate_site(stow_wind=5, resume_wind=None)).sense(speed=6).sense(1100, speed=6)
    assert gate.sense(1100).outcome() == STOWED


def test_a_hold_time_of_zero_still_stows_for_the_gust():
    gate = Gate(gate_site(resume_after="0s")).sense(speed=20)
    assert (gate.outcome(), gate.sense(1).outcome()) == (STOWED, TRACKING)


@pytest.mark.parametrize(("age", "outcome"), [(30, TRACKING), (30.5, STOWED)])
def test_an_old_wind_reading_counts_as_a_gale(age, outcome):
    assert Gate().sense(age=age).outcome() == outcome


def test_nothing_moves_until_the_first_wind_reading_is_in_or_overdue():
    gate = Gate()
    assert gate.sense(speed=None, starting=True).outcome() == ("starting", STILL)
    assert "silent" in gate.sense(speed=None).verdict().reason


@pytest.mark.parametrize(("waited", "outcome"), [(9.5, ("starting", STILL)), (10, STOWED)])
def test_a_late_first_wind_reading_stows_with_no_hold(waited, outcome):
    gate = Gate()
    gate.sense(waited, speed=None, starting=True, wind_awaited_since=gate.now)
    assert gate.outcome() == outcome
    assert gate.sense(1).outcome() == TRACKING


def test_a_gust_stows_even_while_starting():
    assert Gate().sense(speed=20, starting=True).outcome() == STOWED


def test_a_site_with_no_anemometer_tracks():
    assert Gate(gate_site(wind=None)).sense(speed=None).outcome() == TRACKING


def test_an_anemometer_unchanged_for_a_day_is_stuck():
    gate = Gate()
    assert gate.sense(86399.5, wind_changed_at=1000).outcome() == TRACKING
    assert "stuck" in gate.sense(0.5, wind_changed_at=1000).verdict().reason


def test_an_alarm_stows_while_it_lasts():
    gate = Gate().sense(alarms=frozenset({"hail"}))
    assert (gate.outcome(), "hail" in gate.verdict().reason) == (STOWED, True)
    assert gate.sense().outcome() == TRACKING


@pytest.mark.parametrize(("rules", "recovered"), [({}, 11.55), ({"resume_battery": 12.5}, 12.5)])
def test_a_low_battery_stows_until_it_has_recovered(rules, recovered):
    gate = Gate(gate_site(**rules))
    volts = (11.01, 11, recovered - 0.01, None, recovered + 0.01)
    modes = [gate.sense(battery=reading).outcome()[0] for reading in volts]
    assert modes == ["tracking", "stow", "stow", "stow", "tracking"]


def test_a_battery_that_cannot_be_read_stows_once_the_start_is_over():
    assert Gate().sense(battery=None, starting=True).outcome() == ("starting", STILL)
    assert Gate().sense(battery=None).verdict().cause == "the battery cannot be read"
    assert Gate(gate_site(battery=None, low_battery=None)).sense(battery=None).outcome() == TRACKING


def test_the_gate_is_told_nothing_by_default():
    for view in (Senses, AxisSenses):
        assert all(field.default is field.default_factory is MISSING for field in fields(view))


def test_a_battery_reading_means_nothing_without_a_limit():
    assert Gate(gate_site(battery=None, low_battery=None)).sense(battery=1).outcome() == TRACKING


def test_shutting_down_stows():
    gate = Gate(shutting_down=True)
    assert (gate.outcome(), gate.verdict().cause) == (STOWED, "the controller is shutting down")


def test_snow_and_rain_have_their_poses_and_wind_beats_both():
    assert Gate().sense(snowing=True).outcome() == ("stow", STOW | {"flap": 50})
    assert Gate().sense(raining=True).outcome() == ("tracking", PLAN | {"sail": 150})
    assert Gate().sense(raining=True).outcome(NIGHT) == ("night", STOW | {"flap": 5, "sail": 150})
    assert Gate().sense(speed=20, snowing=True, raining=True).outcome() == STOWED


def test_shedding_light_beats_the_rain_pose_for_its_hold_time():
    gate = Gate().sense(over_limit="the cells are hot")
    assert gate.verdict().reason == "Turned away to shed light, because the cells are hot."
    assert gate.verdict(NIGHT).reason == NIGHT.reason
    assert gate.sense(899.5, raining=True).outcome() == TRACKING
    assert gate.sense(0.5, raining=True).outcome()[1]["sail"] == 150


def test_with_no_trusted_time_or_no_plan_the_axes_hold_the_stow_pose():
    gate = Gate().sense(clock_doubt="the clock is wrong")
    assert (gate.outcome(), gate.verdict().cause) == (STOWED, "the clock is wrong")
    assert (Gate().outcome(None), Gate().verdict(None).cause) == (STOWED, "there is no plan")


def test_rain_means_nothing_to_axes_with_no_rain_pose():
    assert Gate(example_site("rig")).sense(raining=True).verdict().reason == DAY.reason


def test_nothing_that_the_gate_is_given_or_gives_can_be_changed_behind_its_back():
    gate = Gate().trip("flap", "jam")
    for value in (
        gate.guard,
        gate.guard.faults["flap"],
        gate.senses,
        DAY,
        gate.senses.axes["flap"],
        Order(),
        Counting(False, None, False, frozenset()),
        gate.verdict(),
    ):
        with pytest.raises(FrozenInstanceError):
            setattr(value, fields(value)[0].name, None)
