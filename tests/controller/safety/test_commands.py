import pytest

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
    assert (gate.outcome(), gate.verdict().supply) == (("stopped", STILL), False)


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
    assert gate.verdict().until == gate.now + 0.5
    assert gate.sense(0.5).outcome() == ("tracking", PLAN)


def test_manual_control_works_with_an_untrusted_clock():
    assert Gate().sense(clock_doubt="it is wrong").command("move", "flap", 10).accepted


@pytest.mark.parametrize("senses", [{"speed": 20}, {"over_limit": "it is hot"}, {"emergency_stop": True}])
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
    assert gate.command("stop").message.startswith("Locked out until `heliotilt unlock`")
    assert gate.command("reset", "flap").accepted


def test_a_site_with_no_motor_says_so():
    assert Gate(example_site("booster")).command("move", "flap", 1).message.endswith("Those that do: none.")


@pytest.mark.parametrize(("action", "told"), [("stow", "flap cannot stow"), ("resume", "flap cannot resume")])
def test_a_command_that_a_fault_stops_is_answered_with_a_no_and_what_to_do(action, told):
    answer = Gate().trip("flap", "jam", 4).command(action)
    assert (answer.accepted, answer.message.startswith(f"{told}: it shows jam. Look for ice")) == (
        False,
        True,
    )
    assert "Then run `heliotilt reset flap`." in answer.message
    assert "It will be tried again." in Gate().trip("flap", "jam").command(action).message
    assert "Look at its cables" in Gate().sense(unreachable=["flap"]).command(action).message


def test_a_stow_that_one_axis_cannot_follow_still_stands_for_all():
    gate = Gate().trip("flap", "jam", 4)
    assert "stands until `resume`" in gate.command("stow").message
    gate.command("reset", "flap")
    assert gate.outcome() == ("stow", STOW)


def test_a_faulty_axis_that_is_stowed_already_does_not_refuse_a_stow():
    assert Gate().trip("flap", "jam", 4).sense(angle=0).command("stow").accepted


@pytest.mark.parametrize(
    ("senses", "told"),
    [
        ({"clock_doubt": "the clock is wrong"}, "stay stowed because the clock is wrong"),
        ({"emergency_stop": None}, "tracking waits. The emergency stop"),
        ({"snowing": True}, "tracking waits. A stow is ordered because the snow"),
    ],
)
def test_resume_does_not_say_resumed_while_something_else_holds_the_axes(senses, told):
    answer = Gate().sense(**senses).command("resume")
    assert (answer.accepted, told in answer.message) == (True, True)


@pytest.mark.parametrize(
    ("gate", "accepted", "message"),
    [
        (Gate(), True, "flap had no fault to clear."),
        (
            Gate().trip("flap", "jam"),
            True,
            "The fault of flap is cleared. Its next move will show whether it works.",
        ),
        (
            Gate().sense(blind=["flap"]),
            False,
            "flap had no fault to clear, but it cannot move: its sensor does not answer.",
        ),
        (
            Gate().sense(unreachable=["flap"]),
            False,
            "flap had no fault to clear, but it cannot move: its drive does not answer.",
        ),
        (
            Gate(locked_out=True),
            True,
            "flap had no fault to clear, but nothing moves until `heliotilt unlock`.",
        ),
        (
            Gate(lock_unknown=True),
            True,
            "flap had no fault to clear, but nothing moves until `heliotilt unlock`.",
        ),
    ],
)
def test_reset_says_what_it_did(gate, accepted, message):
    assert vars(gate.command("reset", "flap")) == {"accepted": accepted, "message": message}


def test_where_a_lock_out_may_have_been_lost_only_a_stow_for_danger_moves():
    gate = Gate(lock_unknown=True, shutting_down=True)
    assert (gate.outcome(), gate.verdict().supply) == (("stopped", STILL), False)
    assert "may have held a lock-out" in gate.verdict().reason
    assert "nothing moves" in gate.command("stow").message
    assert gate.sense(speed=20).outcome() == ("stow", STOW)
    assert gate.sense(1200).outcome() == ("stopped", STILL)
    gate = Gate(lock_unknown=True)
    assert (gate.command("move", "flap", 5).accepted, gate.command("unlock").accepted) == (False, True)
    assert gate.outcome() == ("tracking", PLAN)


@pytest.mark.parametrize(
    ("senses", "stranded"),
    [
        ({"speed": 20, "angle": 2}, {"sail"}),
        ({"speed": 20, "angle": 2.1}, set(STOW)),
        ({"speed": 20, "angle": None}, set(STOW)),
        ({"speed": 20, "angle": 0, "blind": ["flap"]}, {"sail", "flap"}),
        ({}, set()),
    ],
)
def test_a_gale_strands_each_locked_out_axis_that_is_not_known_to_be_stowed(senses, stranded):
    verdict = Gate(locked_out=True).sense(**senses).verdict()
    assert (verdict.stranded, verdict.reason.startswith("Locked out")) == (stranded, True)


def test_a_move_is_refused_while_a_runaway_keeps_the_supply_off():
    assert not Gate().trip("sail", "runaway").command("move", "flap", 5).accepted


def test_every_accepted_command_says_so():
    commands = [("stop",), ("unlock",), ("stow",), ("resume",), ("move", "flap", 5), ("measure",)]
    gate = Gate()
    assert all(gate.command(*command).accepted for command in commands)
    assert all(Gate(locked_out=True).command(action).accepted for action in ("stow", "resume"))


def test_a_trial_needs_a_power_meter_and_a_mirror_with_a_motor():
    assert "meter.power" in Gate().command("trial", seconds=60).message
    metered = example_site(
        "rig", array__main__meter={"power": {"topic": "inverter/power"}}, mqtt={"url": "mqtt://127.0.0.1"}
    )
    assert Gate(metered).command("trial", seconds=60).accepted


def test_a_set_up_names_an_array():
    assert Gate().command("set-up", array="main", label="foil").accepted
    assert Gate().command("set-up", array="shed").message == "There is no such array. There are: main."
