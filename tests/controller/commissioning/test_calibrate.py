"""Calibration finds what the simulated world was built with, from a site file that has it wrong."""

import asyncio
import tomllib

import pytest

from controller.commissioning.attending import attended
from controller.commissioning.calibration import Calibration, as_toml
from controller.commissioning.counts import CountCalibration
from controller.commissioning.jogging import NotAllowed
from controller.hardware import Hardware
from controller.state import AlreadyRunning, Stored, StoredFault, claim, save_state
from drivers.capabilities import DeviceError
from tests.controller.control.test_homing import slew
from tests.drivers.desk import in_virtual_time, twins
from tests.support import example_site


class Installer:
    """Has a protractor, and agrees to everything."""

    def __init__(self, axis):
        self.axis, self.last = axis, axis.angle

    def allows(self, move):
        self.last = self.axis.angle
        return True

    def measures(self, sensor_says):
        return self.axis.angle

    def saw_it_rise(self, sensor_says):
        return self.axis.angle > self.last


async def calibrate(bench, state_dir, believed=None, seconds=8, person=Installer):
    site = (believed or bench.site).model_copy(update={"buses": bench.site.buses})
    name = next(iter(site.motorised))
    async with Hardware(site) as hardware:
        parts = (site, name, hardware, state_dir, person(bench.world.axes[name]))
        async with attended(*parts):
            if hardware.counter(site.axes[name]):
                keys = (await CountCalibration(*parts).run(seconds)).keys
            else:
                keys = await Calibration(*parts).run(seconds)
    return tomllib.loads(as_toml(keys))


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize(
    ("channel", "scale", "offset"), [("x", 1, 4), ("x", -1, -160), ("y", 1, 100), ("z", -1, 30)]
)
@in_virtual_time
async def test_direction_mounting_zero_speed_coasting_and_backlash(tmp_path, swapped, channel, scale, offset):
    sensor = {"device": "level", "channel": channel, "scale": scale, "offset": offset}
    motor = {"device": "relays", "up": 1 + swapped, "down": 2 - swapped}
    truth, build = (
        example_site("rig", axis__flap__sensor=sensor, axis__flap__motor=motor),
        {"speed": 0.8, "coast": 0.3, "backlash": 0.4},
    )
    async with twins(truth, axis={"flap": build}) as (bench, _):
        keys = await calibrate(bench, tmp_path, example_site("rig"))
        assert bench.violations == ()
    assert keys["motor"] == motor
    assert keys["sensor"] == sensor | {"offset": pytest.approx(offset, abs=0.1)}
    assert {key: keys[key] for key in build} == pytest.approx(build, abs=0.07)


@in_virtual_time
async def test_a_potentiometer_gets_its_volts_at_both_ends(tmp_path):
    def site(at_min, at_max):
        sensor = {"device": "pot", "channel": 1, "at_min": at_min, "at_max": at_max}
        pot = {"driver": "waveshare-analog", "bus": "yard", "unit": 9}
        linkage = {"fixed_arm": 0.5, "moving_arm": 0.3, "angle_at_zero": 50}
        return example_site("rig", device__pot=pot, axis__flap__sensor=sensor, axis__flap__linkage=linkage)

    async with twins(site(8.5, 1.5)) as (bench, _):
        keys = await calibrate(bench, tmp_path, site(0, 10), seconds=50)
    assert (keys["sensor"]["at_min"], keys["sensor"]["at_max"]) == pytest.approx((8.5, 1.5), abs=0.05)
    assert keys["speed"] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("name", "axis"), [("roof", "sail"), ("polar-trough", "roll"), ("eight-mirrors", "lift")]
)
@in_virtual_time
async def test_a_position_drive_is_timed_even_from_its_limit(tmp_path, name, axis):
    async with twins(example_site(name), axis={axis: {"speed": 0.7}}) as (bench, _):
        keys = await calibrate(bench, tmp_path)
        assert bench.violations == ()
    assert keys["speed"] == pytest.approx(0.7, abs=0.03)
    assert example_site(name, **{f"axis__{axis}__{key}": value for key, value in keys.items()})


@in_virtual_time
async def test_a_long_jog_of_a_motor_faster_than_stated_stays_within_the_limits(tmp_path):
    site = example_site("rig", axis__flap__min=-3, axis__flap__max=12)
    async with twins(site, axis={"flap": {"speed": 1.5, "overtravel": 20}}) as (bench, _):
        calibration, angles = asyncio.create_task(calibrate(bench, tmp_path, seconds=600)), []
        while not calibration.done():
            angles.append(bench.world.axes["flap"].angle)
            await asyncio.sleep(0.05)
    assert calibration.result()["speed"] == pytest.approx(1.5, abs=0.05)
    assert -3 <= min(angles) < 9 < max(angles) <= 12


@pytest.mark.parametrize(
    ("stored", "events", "why"),
    [
        (Stored(locked_out=True), [], "Locked out"),
        (Stored(wind_hold=True), [], "wind"),
        (Stored(), [{"kind": "wind", "speed": 20}], "wind was high"),
        (Stored(), [{"kind": "silence", "device": "wind"}], "anemometer"),
        (Stored(), [{"kind": "alarm"}], "alarm hail"),
        (Stored(), [{"kind": "battery", "volts": 11}], "battery is low"),
        (Stored(), [{"kind": "silence", "device": "volts"}], "battery cannot be read"),
        (Stored(), [{"kind": "emergency-stop"}], "Locked out"),
        (Stored(), [{"kind": "snow"}], "snow"),
        (Stored(stow_commanded=True), [], "stow was commanded"),
        (Stored(lock_unknown=True), [], "may have held a lock-out"),
        (
            Stored(faults={"flap": StoredFault(kind="jam", message="it is jammed")}),
            [],
            "heliotilt reset flap",
        ),
    ],
)
@in_virtual_time
async def test_nothing_moves_where_the_daemon_would_refuse_a_move(tmp_path, stored, events, why):
    save_state(tmp_path, stored)
    async with twins(example_site("fully-fitted"), event=events) as (bench, _):
        await asyncio.sleep(10)
        with pytest.raises(NotAllowed, match=why):
            await calibrate(bench, tmp_path)
        assert bench.summary().moves_by_axis == {"flap": 0}


@in_virtual_time
async def test_a_lock_out_stored_in_mid_jog_stops_the_motor(tmp_path):
    async with twins(example_site("rig")) as (bench, _):
        calibration, flap = asyncio.create_task(calibrate(bench, tmp_path)), bench.world.axes["flap"]
        while flap.angle < 3:  # noqa: ASYNC110
            await asyncio.sleep(0.1)
        save_state(tmp_path, Stored(locked_out=True))
        await asyncio.sleep(1)
        assert flap.direction == 0
        with pytest.raises(NotAllowed):
            await calibration


@in_virtual_time
async def test_nothing_moves_without_a_yes_or_beside_a_running_controller(tmp_path):
    class Wary(Installer):
        def allows(self, move):
            return False

    async with twins(example_site("rig")) as (bench, _):
        with pytest.raises(NotAllowed):
            await calibrate(bench, tmp_path, person=Wary)
        with claim(tmp_path), pytest.raises(AlreadyRunning):
            await calibrate(bench, tmp_path)
        assert bench.summary().moves_by_axis == {"flap": 0}


@in_virtual_time
async def test_a_jammed_axis_is_given_up(tmp_path):
    async with twins(example_site("rig"), event=[{"kind": "jam", "axis": "flap"}]) as (bench, _):
        with pytest.raises(DeviceError, match="no movement"):
            await calibrate(bench, tmp_path)
        assert bench.violations == ()


def jack(at_min, at_max, **changes):
    motor = {"device": "board", "channel": 1, "at_min": at_min, "at_max": at_max}
    return example_site("tracker", axis__roll__motor=motor, **changes)


@pytest.mark.parametrize(("counts", "homed"), [((50, 1400), False), ((2900, 90), True)])
@in_virtual_time
async def test_board_gets_its_counts_from_three_measured_angles(tmp_path, counts, homed):
    linkage = {"axis__roll__linkage": {"fixed_arm": 0.9, "moving_arm": 0.4, "angle_at_zero": 80}}
    tables = {"axis": {"roll": {"speed": 0.9}}, "twin": {"board": {"homed": homed}}}
    async with twins(jack(*counts, **linkage), **tables) as (bench, _):
        keys = await calibrate(bench, tmp_path, example_site("tracker", **linkage))
        assert bench.buses.twins["board"].board.settings.silence == 120
    assert (keys["motor"]["at_min"], keys["motor"]["at_max"]) == pytest.approx(counts, abs=6)
    assert keys["speed"] == pytest.approx(0.9, abs=0.03)


@in_virtual_time
async def test_board_holds_still_while_a_person_measures(tmp_path):
    site = example_site("tracker")
    async with twins(site) as (bench, _), Hardware(bench.site) as hardware:
        roll = bench.world.axes["roll"]
        async with attended(site, "roll", hardware, tmp_path, Installer(roll)):
            await hardware.axis("roll").drive.move_to(10)
            await asyncio.sleep(600)
            assert roll.rest > 0.5
        await asyncio.sleep(130)
        assert roll.rest == pytest.approx(0, abs=0.25)


@in_virtual_time
async def test_new_board_gets_no_settings_under_a_lock_out(tmp_path):
    save_state(tmp_path, Stored(locked_out=True))
    async with twins(example_site("tracker"), twin={"board": {"homed": False}}) as (bench, _):
        with pytest.raises(NotAllowed, match="Locked out"):
            await calibrate(bench, tmp_path)
        assert not bench.buses.twins["board"].board.settings_changes


@in_virtual_time
async def test_boards_potentiometer_is_calibrated_like_any_other(tmp_path):
    wiring = {"device__board__motor1": {"output": "two-pwm", "feedback": "potentiometer"}}
    async with twins(jack(700, 3300, **wiring)) as (bench, _):
        keys = await calibrate(bench, tmp_path, jack(500, 3500, **wiring), seconds=30)
    assert (keys["sensor"]["at_min"], keys["sensor"]["at_max"]) == pytest.approx((700, 3300), abs=30)


@in_virtual_time
async def test_declared_counter_gets_its_scale_and_its_end(tmp_path):
    async with twins(slew(home=-48, scale=0.5)) as (bench, _):
        motor = (await calibrate(bench, tmp_path, slew(home=-46)))["motor"]
    assert (motor["at_max"] - motor["at_min"], motor["home"]) == pytest.approx((180, -48), abs=0.3)
