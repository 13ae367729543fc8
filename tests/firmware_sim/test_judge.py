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
    ("excuse", "found"),
    [
        ({"kind": "jam", "axis": "flap"}, []),
        ({"kind": "weak-supply"}, []),
        ({"kind": "unplug", "bus": "yard"}, []),
        ({"kind": "silence", "device": "relays"}, []),
        ({"kind": "error-code", "device": "level"}, []),
        ({"kind": "kill"}, []),
        ({"kind": "power-cut"}, []),
        ({"kind": "unplug", "bus": "yard", "for": "100s"}, ["late-stow"]),
        ({"kind": "jam", "axis": "flap", "at": "62s", "for": "8s"}, ["late-stow"]),
        ({"kind": "silence", "device": "volts"}, ["late-stow"]),
        ({"kind": "freeze", "device": "wind"}, ["late-stow"]),
        ({"kind": "noise", "bus": "yard", "rate": 0.3}, ["late-stow"]),
        ({"kind": "jump", "axis": "flap", "degrees": 30, "rate": 0.3}, ["late-stow"]),
        *(
            ({"kind": "late", "device": device, "delay": delay}, ["late-stow"])
            for device in ("wind", "relays", "level")
            for delay in ("0.11s", "4s")
        ),
    ],
    ids=str,
)
@in_virtual_time
async def test_late_stow_is_excused_only_for_the_time_that_a_fault_took(excuse, found):
    with bench("rig", GALE, excuse) as running:
        assert await unstowed(running, 200) == found


@pytest.mark.parametrize("mode", ["dead", "stopped", "fault"])
@in_virtual_time
async def test_what_a_controller_says_of_itself_excuses_nothing(mode):
    with bench("rig", GALE) as running:
        running.tell(mode)
        assert await unstowed(running, 200) == ["late-stow"]


@pytest.mark.parametrize(("orders", "found"), [(["stop"], []), (["stop", "unlock"], ["late-stow"])])
@in_virtual_time
async def test_a_lock_out_that_a_person_gave_is_an_excuse(orders, found):
    with bench("rig", GALE) as running:
        for action in orders:
            running.order(action)
        assert await unstowed(running, 200) == found


@pytest.mark.parametrize(("after", "found"), [(1, []), (20, ["lock-out"])])
@in_virtual_time
async def test_nothing_may_be_driven_during_a_lock_out(after, found):
    with bench("rig") as running:
        running.order("stop")
        await asyncio.sleep(after)
        await pulse(running, 1, 1)
        assert kinds(running) == found


async def pulse(running, direction, seconds, rest=0):
    for closed, wait in ((True, seconds), (False, rest)):
        running.world.axes["flap"].set_relay(direction, closed)
        await asyncio.sleep(wait)


@pytest.mark.parametrize(("tried", "orders", "found"), [(0, [], 1), (4, [], 0), (4, ["reset"], 1)])
@in_virtual_time
async def test_a_motor_shown_to_run_the_wrong_way_is_excused_until_it_is_reset(tried, orders, found):
    with bench("rig", GALE, {"kind": "reverse", "axis": "flap", "for": "10s"}) as running:
        await pulse(running, 1, tried, 20)
        for action in orders:
            running.order(action, "flap")
        assert await unstowed(running, 200) == ["late-stow"] * found


@pytest.mark.parametrize(
    ("angle", "seconds", "found"), [(0, 115, []), (0, 135, ["late-stow"]), (20, 75, ["late-stow"])]
)
@in_virtual_time
async def test_a_push_as_the_gust_comes_gives_time_only_to_an_axis_that_was_stowed(angle, seconds, found):
    with bench("rig", GALE, {"kind": "push", "axis": "flap", "degrees": 3, "at": "62s"}) as running:
        running.world.axes["flap"].place(angle)
        await asyncio.sleep(seconds)
        assert kinds(running) == found


@in_virtual_time
async def test_twitching_towards_stow_is_not_stowing():
    with bench("rig", GALE) as running:
        running.world.axes["flap"].place(40)
        await asyncio.sleep(61)
        for _ in range(30):
            await pulse(running, -1, 0.5, 3)
        (violation,) = running.summary().violations
        assert "creeping" in violation.message


@pytest.mark.parametrize(("seconds", "found"), [(190, []), (220, ["late-stow"])])
@in_virtual_time
async def test_time_that_a_late_drive_took_stays_excused_but_no_more(seconds, found):
    late = {"kind": "late", "device": "relays", "delay": "2s", "for": "100s"}
    with bench("rig", GALE, late) as running:
        running.world.axes["flap"].place(80)
        await asyncio.sleep(61)
        for _ in range(round((seconds - 61) / 3.5)):
            await pulse(running, -1, 0.5, 3)
        assert kinds(running)[:1] == found


@in_virtual_time
async def test_a_late_stow_is_told_with_its_true_time():
    with bench("rig", {**GALE, "at": "1s"}) as running:
        await unstowed(running, 60)
        assert "14 s after the wind passed its limit" in running.violations[0].message


@pytest.mark.parametrize(("seconds", "found"), [(165, []), (185, ["late-stow"])])
@in_virtual_time
async def test_axis_that_a_slipped_sensor_misplaced_gets_time_once_the_slip_ends(seconds, found):
    with bench("rig", GALE, {"kind": "offset", "axis": "flap", "degrees": 3, "for": "100s"}) as running:
        running.world.axes["flap"].place(-3)
        await asyncio.sleep(seconds)
        assert kinds(running) == found


@pytest.mark.parametrize(
    ("starts", "rest", "found"), [(40, 5, []), (41, 5, ["chatter"]), (101, 29, ["chatter"])]
)
@in_virtual_time
async def test_too_many_starts(starts, rest, found):
    with bench("rig") as running:
        for start in range(starts):
            await pulse(running, (-1) ** start, 0.3, rest)
        assert kinds(running) == found


@pytest.mark.parametrize(("target", "found"), [(90, []), (95, ["limit"]), (120, ["limit", "stall"])])
@in_virtual_time
async def test_a_drive_goes_past_the_limits_if_it_is_told_to(target, found):
    with bench("eight-mirrors") as running:
        await Client(running, "rotator").ask(f"AZ180.0 EL{target}.0\n".encode(), wait=80)
        assert (kinds(running), running.world.angles()["lift"]) == (found, pytest.approx(min(target, 100)))


@pytest.mark.parametrize(("leaves_after", "found"), [(600, ["late-stow"]), (1200, [])])
@in_virtual_time
async def test_axis_must_stay_stowed_through_the_hold(leaves_after, found):
    with bench("rig", {**GALE, "for": "60s"}) as running:
        await asyncio.sleep(120 + leaves_after)
        assert await unstowed(running, 60) == found


@pytest.mark.parametrize(
    ("seconds", "kind", "found"), [(55, "heat", []), (65, "heat", ["over-cap"]), (65, "kill", [])]
)
@in_virtual_time
async def test_cell_over_its_cap_for_more_than_a_minute(seconds, kind, found):
    event = {"kind": kind, **({"celsius": 30} if kind == "heat" else {})}
    with bench(example_site("rig", array__main__panel__max_irradiance=1000), event) as running:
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
