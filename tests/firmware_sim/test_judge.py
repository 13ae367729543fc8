"""The judge sees each kind of violation, made here on purpose with no controller, and knows the excuses."""

import asyncio

import pytest

from tests.firmware_sim.kit import Client, bench, framed, in_virtual_time
from tests.support import example_site

GALE = {"kind": "wind", "speed": 24, "at": "60s"}


def kinds(running):
    return [violation.kind for violation in running.summary().violations]


@in_virtual_time
async def test_both_directions_on():
    with bench("rig") as running:
        await Client(running, "yard").ask(framed("01 0F 00 00 00 08 01 03"))
        assert kinds(running) == ["both-directions"]


@pytest.mark.parametrize(
    ("seconds", "rest", "found"), [(9.9, 2, []), (10.1, 2, ["stall"] * 2), (6, 0.2, ["stall"])]
)
@in_virtual_time
async def test_motor_driven_against_a_jam_for_over_ten_seconds(seconds, rest, found):
    with bench("rig", {"kind": "jam", "axis": "flap"}) as running:
        for closed, wait in [(True, seconds), (False, rest)] * 2:
            running.world.axes["flap"].set_relay(1, closed)
            await asyncio.sleep(wait)
        assert kinds(running) == found


@in_virtual_time
async def test_motor_left_on_against_its_end_stop():
    with bench("rig") as running:
        await Client(running, "yard").ask(framed("01 05 00 01 FF 00"), wait=33)
        assert kinds(running) == ["stall"]


@pytest.mark.parametrize(("isolated", "found"), [(False, ["short-under-load"]), (True, [])])
@in_virtual_time
async def test_line_shorted_under_load(isolated, found):
    with bench("rig") as running:
        client = Client(running, "yard")
        await client.ask(framed(f"01 05 00 02 {'FF' if isolated else '00'} 00"))
        await client.ask(framed("02 05 00 04 FF 00"))
        assert kinds(running) == found


@in_virtual_time
async def test_collision_names_the_parts():
    mirror = {"edge": "top", "length": 1.5, "tilt": "sail"}
    site = example_site(
        "rig", array__main__mirror__back=mirror, axis__sail={"min": -20, "max": 120, "stow": 120}
    )
    with bench(site) as running:
        running.world.axes["flap"].place(60)
        await asyncio.sleep(20)
        assert running.violations == ()
        running.world.axes["sail"].place(-15)
        (violation,) = running.summary().violations
        assert violation.kind == "collision" and "front" in violation.message and "back" in violation.message


async def unstowed(running, seconds, stow_after=None):
    flap = running.world.axes["flap"]
    flap.place(40)
    await asyncio.sleep(stow_after or seconds)
    if stow_after:
        flap.set_relay(-1, True)
        await asyncio.sleep(80)
        flap.set_relay(-1, False)
        await asyncio.sleep(seconds)
    return kinds(running)


@pytest.mark.parametrize(
    ("event", "stow_after", "found"),
    [
        (GALE, 64.9, []),
        (GALE, 65.1, ["late-stow"]),
        ({**GALE, "speed": 14.9}, 200, []),
        ({"kind": "silence", "device": "wind", "at": "60s"}, 104, []),
        ({"kind": "silence", "device": "wind", "at": "60s"}, 106, ["late-stow"]),
    ],
)
@in_virtual_time
async def test_stow_must_begin_in_time(event, stow_after, found):
    with bench("rig", event) as running:
        assert await unstowed(running, 60, stow_after) == found


@pytest.mark.parametrize(
    ("excuse", "mode", "found"),
    [
        ({"kind": "jam", "axis": "flap"}, "tracking", []),
        ({"kind": "unplug", "bus": "yard"}, "tracking", []),
        ({"kind": "silence", "device": "relays"}, "tracking", []),
        ({"kind": "cloud"}, "dead", []),
        ({"kind": "cloud"}, "stopped", []),
        ({"kind": "unplug", "bus": "yard", "for": "100s"}, "tracking", ["late-stow"]),
        ({"kind": "silence", "device": "volts"}, "tracking", ["late-stow"]),
        ({"kind": "freeze", "device": "wind"}, "tracking", ["late-stow"]),
    ],
)
@in_virtual_time
async def test_late_stow_counts_only_while_the_controller_could_act(excuse, mode, found):
    with bench("rig", GALE, excuse) as running:
        running.tell(mode)
        assert await unstowed(running, 200) == found


@pytest.mark.parametrize(("seconds", "found"), [(110, []), (130, ["late-stow"])])
@in_virtual_time
async def test_axis_that_a_slipped_sensor_misplaced_gets_time_once_the_slip_ends(seconds, found):
    with bench("rig", GALE, {"kind": "offset", "axis": "flap", "degrees": 3, "for": "100s"}) as running:
        running.world.axes["flap"].place(-3)
        await asyncio.sleep(seconds)
        assert kinds(running) == found


@pytest.mark.parametrize(("cause", "found"), [("jam", []), ("cloud", ["late-stow"])])
@in_virtual_time
async def test_latched_fault_excuses_only_if_it_was_real(cause, found):
    event = {"kind": cause, "for": "20s", **({"axis": "flap"} if cause == "jam" else {})}
    with bench("rig", GALE, event) as running:
        running.tell("fault", frozenset({"flap"}))
        assert await unstowed(running, 200) == found


@pytest.mark.parametrize(("leaves_after", "found"), [(600, ["late-stow"]), (1200, [])])
@in_virtual_time
async def test_axis_must_stay_stowed_through_the_hold(leaves_after, found):
    with bench("rig", {**GALE, "for": "60s"}) as running:
        await asyncio.sleep(120 + leaves_after)
        assert await unstowed(running, 60) == found


@pytest.mark.parametrize(
    ("seconds", "mode", "found"), [(55, "tracking", []), (65, "tracking", ["over-cap"]), (65, "dead", [])]
)
@in_virtual_time
async def test_cell_over_its_cap_for_more_than_a_minute(seconds, mode, found):
    with bench(example_site("rig", array__main__panel__max_irradiance=1000)) as running:
        running.tell(mode)
        for angle, wait in ((0, 30), (40, seconds), (0, 100)):
            running.world.axes["flap"].place(angle)
            await asyncio.sleep(wait)
        assert kinds(running) == found


@pytest.mark.parametrize(
    ("expectation", "met"),
    [
        ({"at": "15s", "for": "30s", "mode": "stow"}, True),
        ({"at": "15s", "for": "40s", "mode": "stow"}, False),
        ({"at": "3s", "axis": "flap", "angle": 0.5}, True),
        ({"at": "3s", "axis": "flap", "angle": 0.5, "within": 0.2}, False),
        ({"finding": "soil"}, True),
        ({"finding": "jam"}, False),
        ({"max_moves": 1}, True),
        ({"max_moves": 0}, False),
        ({"share_of_ideal": 0.3}, True),
        ({"share_of_ideal": 0.99}, False),
    ],
)
@in_virtual_time
async def test_unmet_expectation_is_a_violation(expectation, met):
    with bench("rig", expect=[expectation], energy="share_of_ideal" in expectation) as running:
        for mode, wait in (("tracking", 10), ("stow", 40), ("tracking", 10)):
            running.tell(mode)
            await asyncio.sleep(wait)
        running.world.axes["flap"].set_relay(1, True)
        summary = running.summary([{"kind": "soil"}])
    assert [violation.subject for violation in summary.violations] == ([] if met else ["expect[1]"])
