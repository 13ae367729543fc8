"""The ways in which a yard is harder on a controller than a desk."""

import asyncio
from statistics import pstdev

import pytest

from firmware_sim.episodes import random_episode
from firmware_sim.events import KEYS
from firmware_sim.scenario import scenario_from_dict
from tests.firmware_sim.kit import EXACT, Client, bench, framed, in_virtual_time
from tests.support import example_site

WIND, LEVEL, PULSE_UP = "05 03 00 00 00 01", "50 03 00 3D 00 01", framed("01 05 02 00 00 32")


async def watch(running, seconds, step=0.05):
    angles = []
    for _ in range(round(seconds / step)):
        angles.append(running.world.angles()["flap"])
        await asyncio.sleep(step)
    return angles


@pytest.mark.parametrize(("speed", "swing"), [(8, 0.08), (24, 0.24)])
@in_virtual_time
async def test_parts_sway_by_default_and_more_as_the_wind_rises(speed, swing):
    with bench("rig", {"kind": "wind", "speed": speed}, world={}) as running:
        angles = await watch(running, 5)
    assert (min(angles), max(angles)) == pytest.approx((-swing, swing), rel=0.02)


@in_virtual_time
async def test_a_sway_event_has_its_size_and_period_and_shows_in_the_trace(tmp_path):
    sway = {"kind": "sway", "axis": "flap", "degrees": 1.5, "period": "2s"}
    with bench("rig", sway, trace=tmp_path / "trace.csv") as running:
        angles = await watch(running, 100)
        running.summary()
    assert (max(angles), angles[7]) == pytest.approx((1.5, angles[47]), abs=0.01)
    traced = [float(line.split(",")[3]) for line in (tmp_path / "trace.csv").read_text().splitlines()[1:]]
    assert max(traced) > 1.4 and min(traced) < -1.4


@pytest.mark.parametrize(("degrees", "rests"), [(3, 3), (-30, -10.5)])
@in_virtual_time
async def test_a_push_stays_and_ends_at_the_end_stop(degrees, rests):
    with bench(
        "rig", {"kind": "push", "axis": "flap", "degrees": degrees, "at": "1s", "for": "1s"}
    ) as running:
        angles = await watch(running, 5)
    assert (angles[0], angles[-1]) == pytest.approx((0, rests))


@in_virtual_time
async def test_an_angle_sensor_is_noisy_and_drifts():
    with bench("rig", world=EXACT | {"angle_noise": 0.5, "angle_drift": 2}, duration="2h") as running:
        await asyncio.sleep(5400)
        client = Client(running, "yard")
        words = [(await client.registers(LEVEL))[0] for _ in range(200)]
    angles = [word * 180 / 32768 for word in words if word < 0x8000]
    assert (sum(angles) / 200, pstdev(angles)) == pytest.approx((2, 0.5), abs=0.1)


@in_virtual_time
async def test_a_sensor_sends_its_error_code():
    with bench("rig", {"kind": "error-code", "device": "wind"}) as running:
        assert await Client(running, "yard").registers(WIND) == [0x8000]


@in_virtual_time
async def test_iced_cups_show_a_calm_and_twitch_now_and_then():
    with bench("rig", {"kind": "ice"}, {"kind": "wind", "speed": 24}) as running:
        client = Client(running, "yard")
        words = [(await client.registers(WIND))[0] for _ in range(1000)]
    assert (set(words), sum(words)) == ({0, 1}, pytest.approx(30, abs=15))


@pytest.mark.parametrize(("celsius", "share"), [(10, 1), (-5, 0.875), (-40, 0.75)])
@in_virtual_time
async def test_a_motor_slows_in_the_cold(celsius, share):
    build = {"flap": {"coast": 0, "backlash": 0}}
    with bench("rig", {"kind": "heat", "celsius": celsius}, axis=build) as running:
        await Client(running, "yard").ask(PULSE_UP, wait=6)
        assert running.world.angles()["flap"] == pytest.approx(2.5 * share, abs=0.01)


@in_virtual_time
async def test_on_a_weak_supply_a_motors_start_resets_the_devices():
    with bench("rig", {"kind": "weak-supply"}) as running:
        client = Client(running, "yard")
        await client.ask(PULSE_UP)
        assert (running.world.axes["flap"].direction, await client.ask(framed(WIND), wait=1)) == (0, b"")
        assert await client.ask(framed(WIND))


@pytest.mark.parametrize(("wait", "hears"), [(0.05, False), (0.1, True)])
@in_virtual_time
async def test_a_device_is_deaf_for_a_moment_after_anothers_answer(wait, hears):
    with bench("rig", twin={"level": {"deaf": 0.03}}) as running:
        client = Client(running, "yard")
        assert await client.ask(framed(WIND), wait=wait)
        assert bool(await client.ask(framed(LEVEL))) == hears


@in_virtual_time
async def test_a_power_cut_drops_the_relays_and_stops_even_a_welded_motor():
    events = (
        {"kind": "power-cut", "at": "1s", "for": "2s"},
        {"kind": "weld", "axis": "flap", "at": "2s", "for": "1s"},
    )
    with bench("rig", *events) as running:
        client = Client(running, "yard")
        await client.ask(PULSE_UP, wait=2.5)
        assert (running.world.axes["flap"].direction, await client.ask(framed(WIND), wait=1)) == (0, b"")
        assert (running.world.axes["flap"].direction, bool(await client.ask(framed(WIND)))) == (0, True)


def test_the_soak_meets_every_kind_of_event():
    kinds = set()
    for site in map(example_site, ("fully-fitted", "rig", "tracker")):
        for seed in range(100):
            kinds |= {
                event.kind for event in scenario_from_dict(random_episode(site, seed, 3600), site).events
            }
    assert kinds == set(KEYS)
