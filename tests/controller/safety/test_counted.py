"""The gate and drives that count pulses: when one may home, and what its neighbours may do meanwhile."""

from dataclasses import replace

import pytest

from controller.safety import Counting, Order
from tests.controller.safety.rules import DAY, NIGHT, PLAN, STILL, STOW, Gate

HOME = Order(0, homing=True)
UNKNOWN = "its position is unknown"


def sure(*, homes=False, beside=()):
    return Counting(False, None, homes, frozenset(beside))


def lost(*, homes=True, beside=()):
    return Counting(True, UNKNOWN, homes, frozenset(beside))


def counting(gate, **counts):
    axes = {name: replace(sensed, counting=counts.get(name)) for name, sensed in gate.senses.axes.items()}
    gate.senses = replace(gate.senses, axes=axes)
    return gate


def order(gate, count, wishes=DAY):
    return counting(gate, roll=count).verdict(wishes).orders["roll"]


def homing(gate):
    return [name for name, order in gate.verdict().orders.items() if order.homing]


def test_an_axis_that_is_sure_of_its_count_tracks_like_any_other():
    assert counting(Gate(), roll=sure(beside={"flap"})).outcome() == ("tracking", PLAN)
    assert counting(Gate().sense(blind={"roll"}), roll=sure()).verdict().reason.endswith("angle is unknown.")


def test_a_lost_axis_homes_before_anything_else_and_says_why():
    gate = Gate()
    assert order(gate, lost()) == HOME
    assert (gate.verdict().mode, gate.verdict().reason) == ("fault", f"Axis roll: {UNKNOWN}.")
    assert order(Gate().sense(speed=20), lost()) == Order(0, stowing=True, urgent=True, homing=True)
    assert order(Gate(stow_commanded=True), lost()) == Order(0, stowing=True, homing=True)


def test_a_lost_axis_that_cannot_home_is_not_driven_even_in_a_gale():
    gate = Gate().sense(speed=20)
    assert order(gate, lost(homes=False)) == Order()
    assert gate.verdict().stranded == {"roll"}


@pytest.mark.parametrize("why", [{"starting": True}, {"emergency_stop": None}, {"unreachable": {"roll"}}])
def test_a_lost_axis_waits_for_its_inputs_and_its_drive(why):
    assert order(Gate().sense(**why), lost()) == Order()


def test_a_silent_drive_is_told_before_its_lost_count():
    gate = counting(Gate().sense(unreachable={"roll"}), roll=lost())
    assert gate.verdict().reason == "Axis roll: its drive does not answer."
    assert "Look at its cables" in gate.command("resume").message


def test_only_an_axis_with_something_to_mend_gets_advice():
    assert "Look" not in counting(Gate(), roll=lost()).command("resume").message
    blind = counting(Gate().sense(blind={"roll"}), roll=sure())
    assert "Look at its cables" in blind.command("resume").message


def test_a_check_of_the_count_is_made_only_while_tracking_or_at_night():
    check = sure(homes=True)
    assert order(Gate(), check) == order(Gate(), check, NIGHT) == HOME
    assert order(Gate().sense(speed=20), check) == Order(0, stowing=True, urgent=True)
    assert order(Gate().sense(snowing=True), check) == Order(0)
    assert order(Gate(manual={"roll": 10}, manual_until=2000), check) == Order(10, manual=True)


def test_homing_that_failed_is_tried_again_like_any_fault_and_sooner_in_danger():
    gate = Gate().trip("roll", "homing")
    assert order(gate.sense(29.5), lost()) == Order()
    assert order(gate.sense(0.5), lost()) == HOME
    gate = Gate().sense(speed=20).trip("roll", "homing")
    assert order(gate.sense(14), lost()) == Order()
    assert order(gate.sense(1), lost()).homing


@pytest.mark.parametrize("count", [lost(homes=False, beside={"flap"}), sure(homes=True, beside={"flap"})])
def test_beside_an_axis_that_is_lost_or_homing_only_a_stow_or_a_person_moves_another(count):
    def flap_and_sail(gate):
        targets = counting(gate, roll=count).outcome()[1]
        return targets["flap"], targets["sail"]

    assert flap_and_sail(Gate()) == (None, PLAN["sail"])
    assert flap_and_sail(Gate().sense(speed=20)) == (STOW["flap"], STOW["sail"])
    assert flap_and_sail(Gate(manual={"flap": 10}, manual_until=2000)) == (10, STILL["sail"])


@pytest.mark.parametrize("speed", [3, 20])
def test_of_two_lost_neighbours_one_homes_at_a_time(speed):
    pair = {"lift": lost(beside={"roll", "flap"}), "roll": lost(beside={"lift"})}
    assert homing(counting(Gate().sense(speed=speed), **pair)) == ["lift"]


def test_an_axis_that_homes_far_off_does_not_take_the_turn_of_two_neighbours():
    pair = {"lift": lost(beside={"roll"}), "roll": lost(beside={"lift"})}
    assert homing(counting(Gate(), flap=lost(), **pair)) == ["flap", "lift"]
