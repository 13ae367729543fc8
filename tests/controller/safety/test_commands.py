import pytest

from controller import safety
from tests.controller.safety.rules import PLAN, STILL, STOW, Gate
from tests.support import example_site


@pytest.mark.parametrize("origin", ["mqtt", "web", "sunspec"])
def test_anyone_may_stop_but_only_the_controller_itself_unlocks(origin):
    gate = Gate()
    assert gate.command("stop", origin=origin).accepted
    assert not gate.command("unlock", origin=origin).accepted
    assert gate.outcome() == ("stopped", STILL)
    assert gate.command("unlock").accepted
    assert gate.outcome() == ("tracking", PLAN)


def test_under_a_lock_out_nothing_moves_not_even_to_stow():
    gate = Gate(locked_out=True).sense(speed=40)
    for action in ("stow", "resume"):
        assert "nothing moves until `heliotilt unlock`" in gate.command(action).message
    assert not gate.command("move", "flap", 10).accepted
    assert (gate.outcome(), safety.supply_allowed(gate.guard)) == (("stopped", STILL), False)


def test_the_emergency_stop_locks_out_until_it_is_released_and_unlocked():
    gate = Gate().sense(emergency_stop=True)
    assert not gate.command("unlock").accepted
    assert not gate.sense(emergency_stop=None).command("unlock").accepted
    assert gate.sense().outcome() == ("stopped", STILL)
    assert gate.command("unlock").accepted


def test_an_unreadable_emergency_stop_allows_only_a_stow():
    assert Gate().sense(emergency_stop=None).outcome() == ("fault", STILL)
    assert Gate().sense(emergency_stop=None, speed=20).outcome() == ("stow", STOW)


def test_a_commanded_stow_lasts_until_resume():
    gate = Gate()
    assert "Stowing" in gate.command("stow").message
    assert not gate.sense(10**6).command("move", "flap", 10).accepted
    assert gate.outcome() == ("stow", STOW)
    assert gate.command("resume").message == "Resumed."
    assert gate.outcome() == ("tracking", PLAN)


def test_no_command_ends_a_wind_hold():
    gate = Gate().sense(speed=20).sense(60)
    assert "stay stowed because the wind was high" in gate.command("resume").message
    assert not gate.command("move", "flap", 0).accepted
    for command in (("stop",), ("unlock",), ("reset", "flap"), ("measure",)):
        assert gate.command(*command).accepted
    assert gate.outcome() == ("stow", STOW)


def test_manual_control_moves_the_named_axes_and_times_out():
    gate = Gate()
    assert gate.command("move", "flap", -10).accepted
    assert gate.sense(600).command("move", "sail", 180).accepted
    assert gate.sense(1799.5).outcome() == ("manual", STILL | {"flap": -10, "sail": 180})
    assert gate.sense(0.5).outcome() == ("tracking", PLAN)


def test_manual_control_works_with_an_untrusted_clock():
    assert Gate().sense(clock_doubt="it is wrong").command("move", "flap", 10).accepted


@pytest.mark.parametrize("senses", [{"speed": 20}, {"over_limit": True}, {"emergency_stop": True}])
def test_a_manual_target_does_not_come_back_after_a_danger(senses):
    gate = Gate()
    gate.command("move", "flap", 10)
    gate.sense(**senses).sense(1300).command("unlock")
    assert gate.outcome() == ("tracking", PLAN)


@pytest.mark.parametrize("actions", [("resume",), ("stop", "unlock")])
def test_these_commands_end_manual_control(actions):
    gate = Gate()
    gate.command("move", "flap", 10)
    for action in actions:
        gate.command(action)
    assert gate.outcome() == ("tracking", PLAN)


@pytest.mark.parametrize(
    ("axis", "angle", "told"),
    [
        ("flap", 60.1, "between -10° and 60°"),
        ("flap", -10.1, "between"),
        ("flap", float("nan"), "between"),
        ("flap", None, "between"),
        ("hand", 10, "No such axis has a motor. Those that do: flap"),
        (None, 10, "No such axis"),
    ],
)
def test_an_impossible_move_is_refused(axis, angle, told):
    gate = Gate()
    answer = gate.command("move", axis, angle)
    assert (answer.accepted, told in answer.message, gate.outcome()) == (False, True, ("tracking", PLAN))


def test_only_a_move_moves_whatever_else_a_command_carries():
    gate = Gate()
    assert gate.command("measure", "flap", 10).accepted
    assert gate.outcome() == ("tracking", PLAN)


def test_other_commands_are_answered_on_their_merits_while_the_emergency_stop_is_pressed():
    gate = Gate().sense(emergency_stop=True)
    assert gate.command("stop").message == "Locked out until `heliotilt unlock`."
    assert gate.command("reset", "flap").accepted


def test_a_site_with_no_motor_says_so():
    assert Gate(example_site("booster")).command("move", "flap", 1).message.endswith("Those that do: none.")
