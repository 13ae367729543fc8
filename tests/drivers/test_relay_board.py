"""What the relay board needs beyond the motion suite."""

import asyncio
from contextlib import suppress

import pytest

from drivers.capabilities import DeviceError, Priority, priority
from heliotilt.site import SensorRef
from tests.drivers.desk import in_virtual_time, now, twins
from tests.support import example_site

RIG = example_site("rig")


@in_virtual_time
async def test_a_relay_left_on_is_opened_by_the_first_halt_and_other_relays_are_left_alone():
    async with twins(RIG, twin={"relays": {"on_at_power_up": [2, 3]}}) as (_, hardware):
        await hardware.axis("flap").motor.halt()
        assert [await hardware.switch("relays", n).is_closed() for n in (1, 2, 3)] == [False, False, True]


@in_virtual_time
async def test_halting_a_standing_motor_closes_nothing():
    async with twins(RIG) as (bench, hardware):
        motor = hardware.axis("flap").motor
        await motor.pulse(1, 0.5)
        for _ in range(30):
            await asyncio.sleep(0.5)
            await motor.halt()
        assert bench.summary().moves_by_axis == {"flap": 1}


@in_virtual_time
async def test_a_board_whose_relays_follow_its_inputs_is_refused():
    async with twins(RIG, twin={"relays": {"linkage_mode": True}}) as (_, hardware):
        with pytest.raises(DeviceError, match="follows its input"):
            await hardware.axis("flap").motor.pulse(1, 1)


@in_virtual_time
async def test_a_long_pulse_is_cut_short_by_opening_its_switch():
    async with twins(RIG) as (_, hardware):
        switch = hardware.switch("relays", 3)
        await switch.close_for(60)
        await switch.open()
        assert now() < 1
        assert not await switch.is_closed()


@in_virtual_time
async def test_pulses_join_up_on_a_noisy_line_with_a_dead_device():
    faults = [{"kind": "noise", "bus": "yard", "rate": 0.05}, {"kind": "silence", "device": "volts"}]
    async with twins(RIG, event=faults) as (bench, hardware):

        async def poll(sensor):
            while True:
                with suppress(DeviceError):
                    await sensor.read()
                await asyncio.sleep(0.4)

        dead = hardware.sensor(SensorRef(device="volts", channel=1), "voltage")
        sensors = dead, hardware.sensor(RIG.safety.wind, "wind"), hardware.axis("flap").sensor
        polls = [asyncio.create_task(poll(sensor)) for sensor in sensors]
        while now() < 110:
            with suppress(DeviceError), priority(Priority.MOTION):
                await hardware.axis("flap").motor.pulse(1, 1.5)
            await asyncio.sleep(0.5)
        assert bench.summary().moves_by_axis == {"flap": 1}
        for task in polls:
            task.cancel()
