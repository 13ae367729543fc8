import pytest

from controller import safety
from controller.safety import Order
from tests.controller.safety.rules import PLAN, SITE, STILL, STOW, Gate

FLAP, SAIL = SITE.axes["flap"], SITE.axes["sail"]
EVERY_AXIS = frozenset(STOW)


def test_a_fault_is_tried_again_three_times_and_then_latched():
    gate = Gate()
    for wait in (30, 120, 300):
        assert gate.trip("flap", "jam").sense(wait - 0.5).outcome() == ("fault", PLAN | {"flap": None})
        assert gate.sense(0.5).outcome() == ("tracking", PLAN)
    assert gate.trip("flap", "jam").sense(10**7).verdict().reason == "Axis flap: it shows jam."


def test_only_reset_clears_a_latched_fault_and_only_its_own():
    gate = Gate().trip("flap", "jam", 4).trip("sail", "jam", 4)
    gate.guard = safety.recover(gate.guard, "flap")
    gate.command("resume")
    assert not gate.command("move", "flap", 10).accepted
    assert not gate.command("reset", "nothing").accepted
    assert gate.outcome()[1]["flap"] is None
    assert gate.command("reset", "flap").accepted
    assert gate.outcome() == ("fault", PLAN | {"sail": None})


def test_an_axis_that_works_again_gets_its_tries_back():
    gate = Gate().trip("flap", "jam", 3).trip("sail", "jam")
    gate.guard = safety.recover(gate.guard, "flap")
    assert gate.outcome() == ("fault", PLAN | {"sail": None})
    assert gate.trip("flap", "jam").sense(30).outcome() == ("tracking", PLAN)


def test_one_faulty_axis_does_not_keep_the_others_from_stowing():
    gate = Gate().trip("flap", "jam", 4).sense(speed=20)
    assert (gate.outcome(), gate.verdict().stranded) == (("fault", STOW | {"flap": None}), {"flap"})


def test_a_new_gale_cuts_a_retrys_wait_short_but_only_once():
    gate = Gate().trip("flap", "jam", 2).sense(speed=20)
    assert gate.outcome() == ("stow", STOW)
    assert gate.trip("flap", "jam").sense(1, speed=20).outcome()[1]["flap"] is None
    assert gate.sense(299).trip("flap", "jam").sense(1200, speed=20).outcome()[1]["flap"] is None


def test_a_gale_that_comes_as_a_hold_ends_is_a_new_one():
    gate = Gate().sense(speed=20).sense(1190).trip("flap", "jam")
    assert gate.sense(10, speed=20).outcome() == ("stow", STOW)


def test_a_runaway_latches_at_once_and_drops_the_master_relay():
    gate = Gate().trip("sail", "jam", 4)
    assert safety.supply_allowed(gate.guard)
    assert not safety.supply_allowed(gate.trip("sail", "runaway").trip("sail", "freeze").guard)
    assert Gate().trip("flap", "runaway").sense(10**6).outcome()[0] == "fault"


@pytest.mark.parametrize("cause", ["blind", "unreachable"])
def test_an_axis_that_cannot_be_seen_or_reached_stands_still(cause):
    gate = Gate().sense(**{cause: frozenset({"sail"})})
    assert (gate.outcome(), gate.verdict().stranded) == (("fault", PLAN | {"sail": None}), set())
    assert not gate.command("move", "sail", 90).accepted
    assert gate.command("move", "flap", 10).accepted


def test_with_no_angle_in_a_gale_only_a_switch_or_a_drives_own_loop_gets_an_axis_to_stow():
    verdict = Gate().sense(speed=20, blind=EVERY_AXIS).verdict()
    assert (verdict.mode, verdict.stranded) == ("stow", {"flap", "roll"})
    assert [verdict.orders[name] for name in ("sail", "lift")] == [
        Order(180, True, True),
        Order(0, True, True),
    ]


@pytest.mark.parametrize(
    ("kind", "target"), [("freeze", 180), ("jump", 180), ("jam", None), ("reversed", None)]
)
def test_a_stow_beats_a_sensors_fault_but_not_a_drives(kind, target):
    gate = Gate().trip("sail", kind, 4)
    assert gate.outcome() == ("fault", PLAN | {"sail": None})
    assert gate.sense(speed=20).verdict().orders["sail"] == Order(target, stowing=bool(target))


def test_a_fault_that_is_told_again_while_it_waits_is_counted_once():
    gate = Gate().trip("flap", "jam").sense(10).trip("flap", "jam").trip("flap", "freeze")
    assert gate.sense(20).outcome() == ("tracking", PLAN)


def test_a_jam_during_the_stow_of_an_axis_with_a_latched_sensor_is_latched_too():
    gate = Gate(faults={"flap": safety.Fault("jump", "as stored")}).sense(speed=20)
    assert gate.outcome() == ("stow", STOW)
    assert gate.trip("flap", "jam").sense(1000).outcome() == ("fault", STOW | {"flap": None})


def test_a_drive_that_does_not_answer_is_stranded_in_a_gale():
    gate = Gate().sense(speed=20, unreachable=EVERY_AXIS)
    assert (gate.outcome(), gate.verdict().stranded) == (("stow", STILL), EVERY_AXIS)


@pytest.mark.parametrize(
    ("order", "age", "direction", "angle", "unseen", "allowed"),
    [
        (Order(30), 5, 1, 29.9, 3, True),
        (Order(30), 0, -1, 30.1, 0, True),
        (Order(), 0, 1, 10, 0, False),
        (Order(30), 5.1, 1, 10, 0, False),
        (Order(30), 0, -1, 10, 0, False),
        (Order(30), 0, 1, 30, 0, False),
        (Order(30), 0, 1, float("nan"), 0, False),
        (Order(30), 0, 1, 10, 3.1, False),
        (Order(0, stowing=True), 0, -1, 10, 7, True),
        (Order(0, stowing=True), 0, -1, 10, 7.1, False),
        (Order(61), 0, 1, 10, 0, False),
        (Order(-11), 0, -1, 10, 0, False),
        (Order(0, True, blind=True), 0, -1, 10, 0, False),
    ],
)
def test_a_pulse_needs_a_fresh_order_a_recent_angle_and_the_right_way(
    order, age, direction, angle, unseen, allowed
):
    assert safety.pulse_allowed(order, age, FLAP, direction, angle, unseen) is allowed


@pytest.mark.parametrize(("stow", "way"), [(180, 1), (60, -1)])
def test_a_blind_pulse_goes_only_towards_the_switch(stow, way):
    axis, order = SAIL.model_copy(update={"stow": stow}), Order(stow, True, blind=True)
    assert [d for d in (1, -1) if safety.pulse_allowed(order, 0, axis, d, stow, float("inf"))] == [way]


def test_a_drive_is_only_ever_sent_a_position_within_limits():
    assert [safety.position_allowed(Order(59), 0, FLAP, trim) for trim in (-2, 2)] == [57, 60]
    assert [safety.position_allowed(Order(limit), 0, FLAP) for limit in (-10, 60)] == [-10, 60]


def test_a_pulse_ends_within_two_seconds_and_a_jam_is_cut_within_ten():
    assert safety.LONGEST_PULSE < 2
    assert safety.UNSEEN_SECONDS_TO_STOW + safety.LONGEST_PULSE < 10
