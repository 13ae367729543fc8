"""Requests and replies as the makers' manuals and public captures give them, byte for byte."""

import asyncio

import pytest

from firmware_sim.twins.pzem import DcMeter
from firmware_sim.twins.quirks import Quirks
from firmware_sim.twins.waveshare import AnalogInputs, RelayBoard
from firmware_sim.twins.weather_sensors import LAYOUTS, OneRegisterSensor, RainGauge, ReferenceCell
from firmware_sim.twins.witmotion import Inclinometer
from firmware_sim.wire.crc import crc7, crc16, sealed
from tests.firmware_sim.kit import Client, bench, framed, in_virtual_time, rig_with
from tests.support import example_site


def steady(value):
    return lambda: value


def sensor(name, value):
    return lambda: (RainGauge if "rain" in name else OneRegisterSensor)(
        Quirks(), LAYOUTS[name], steady(value)
    )


def relays():
    return RelayBoard(Quirks(on_at_power_up=(1, 7)), {}, {1: steady(1)})


def analog():
    return AnalogInputs(Quirks(), {}, ten_volts=False)


def tilted():
    return Inclinometer(Quirks(), {"x": steady(30)}, steady(20), slope=steady(-45))


def cell():
    return ReferenceCell(Quirks(), {"irradiance": steady(850), "temperature": steady(45)})


def meter():
    return DcMeter(Quirks(), steady(13.44), steady(0.1))


ECHO = None
FRAMES = [
    (relays, "01 05 00 00 FF 00 8C 3A", ECHO),
    (relays, "01 05 00 FF 00 00 FD FA", ECHO),
    (relays, "01 05 02 00 00 07 8D B0", ECHO),
    (relays, "01 01 00 00 00 08 3D CC", "01 01 01 41 91 B8"),
    (relays, "01 02 00 00 00 08 79 CC", "01 02 01 01 60 48"),
    (relays, "01 06 10 00 00 00 8D 0A", ECHO),
    (relays, framed("01 05 00 00 12 34").hex(), "01 85 03 02 91"),
    (analog, "01 03 10 00 00 08 40 CC", "01 03 10" + "00 02" * 8 + "09 C3"),
    (analog, "01 06 10 00 00 03 CD 0B", ECHO),
    (tilted, "50 03 00 3D 00 03 99 86", "50 03 06 15 55 E0 00 00 00 E9 EF"),
    (tilted, "50 03 00 34 00 03 49 84", "50 03 06 05 A8 02 D4 04 E6 73 A1"),
    (tilted, "50 06 00 69 B5 88 22 A1", ECHO),
    (sensor("renke-wind", 8.6), "01 03 00 00 00 01 84 0A", "01 03 02 00 56 38 7A"),
    (sensor("dfrobot-wind", 3.7), "02 03 00 00 00 01 84 39", "02 03 02 00 25 3D 9F"),
    (sensor("jxct-wind", 2.3), "01 03 00 16 00 01 65 CE", "01 03 02 00 17 F8 4A"),
    (sensor("jxct-pyranometer", 850), "01 03 00 00 00 01 84 0A", "01 03 02 03 52 39 49"),
    (sensor("jxct-rain", 0.3), "01 03 00 03 00 01 74 0A", "01 03 02 00 03 F8 45"),
    (sensor("jxct-rain", 0.3), "01 06 01 05 00 00 98 37", ECHO),
    (cell, "01 04 00 00 00 09 30 0C", "01 04 12 21 34 02 BC 00 00 00 00 00 00 05 AA 00 00 01 C2 00 00 1C E8"),
    (meter, "01 04 00 00 00 09 30 0C", "01 84 02 C2 C1"),
    (meter, "01 06 00 03 00 01 B8 0A", ECHO),
    (meter, "01 42 80 11", ECHO),
]


@pytest.mark.parametrize(("make", "asked", "expected"), FRAMES, ids=[frame[1] for frame in FRAMES])
@in_virtual_time
async def test_twin_gives_the_published_reply(make, asked, expected):
    request = bytes.fromhex(asked)
    assert sealed(request[:1] + make().answer(request[1:-2])) == bytes.fromhex(expected or asked)


def test_checksums_have_their_published_check_values():
    assert crc16(b"123456789") == 0x4B37
    assert crc7(bytes.fromhex("83 01")) == 0x17


@in_virtual_time
async def test_dc_meter_puts_the_low_word_first():
    twin = DcMeter(Quirks(), steady(250), steady(30))
    twin.inputs(0, 8)
    await asyncio.sleep(70000.5 / 7500 * 3600)
    reply = sealed(b"\x01" + twin.answer(bytes.fromhex("04 00 00 00 08")))
    assert reply == bytes.fromhex("01 04 10 61 A8 0B B8 24 F8 00 01 11 70 00 01 00 00 00 00 67 1C")


@in_virtual_time
async def test_sunspec_tracker_takes_the_frames_that_pysunspec2_sends():
    with bench(example_site("polar-trough", bus__lan__port="/dev/ttyUSB1")) as running:
        client, roll = Client(running, "lan"), running.world.axes["roll"]
        roll.place(-12)
        assert await client.ask("01 03 9C 40 00 03 2A 4F") == bytes.fromhex(
            "01 03 06 53 75 6E 53 00 01 8D E4"
        )
        assert await client.ask("01 03 9C AE 00 02 8B BA") == bytes.fromhex("01 03 04 FF FF FB 50 B9 1B")
        written = await client.ask("01 10 9C B2 00 02 04 FF FF F4 16 47 2E", wait=60)
        assert (written, roll.angle) == (bytes.fromhex("01 10 9C B2 00 02 CF BF"), -12)
        await client.ask("01 06 9C B6 00 01 87 BC", wait=60)
        assert roll.angle == pytest.approx(-30.5)


@pytest.mark.parametrize(
    ("crc", "target", "feedback"),
    [
        (False, "DD 64", "E5 06 02"),
        (True, "DD 64 4D", "E5 06 02 49"),
        (True, "AA 0B 5D 64 2D", "AA 0B 65 06 02 7F"),
    ],
)
@in_virtual_time
async def test_jrk_reaches_its_target_in_each_form(crc, target, feedback):
    site = example_site("roof", device__actuator__crc=crc)
    with bench(site, twin={"actuator": {"serial_timeout": 0}}) as running:
        client = Client(running, "usb")
        assert await client.ask(target, wait=120) == b""
        assert await client.ask(feedback) == bytes.fromhex("9D 0C")
        assert running.world.angles()["sail"] == pytest.approx(60 + 120 * 3229 / 4095)


@in_virtual_time
async def test_jrk_shows_its_errors_supply_and_current_while_it_runs():
    with bench("roof") as running:
        client = Client(running, "usb")
        await client.ask("C0 40")
        assert await client.ask("E5 12 09") == bytes.fromhex("00 00 01 00 00 E0 2E DC 05")


@in_virtual_time
async def test_load_takes_long_forms_and_drops_the_rest_of_a_bad_line():
    with bench(rig_with("scpi-load")) as running:
        client = Client(running, "extra")
        assert (await client.ask(b"*IDN?\n")).count(b",") == 3
        await client.ask(b"INPut:SHORt ON;BOGUS 1;INP 1\n")
        assert await client.ask(b"INP:SHOR?;INP?\n") == b"1;0\n"
        assert not (await client.ask(b"SYST:ERR?\n")).startswith(b"0")
        assert (await client.ask(b"SYSTem:ERRor?\n")).startswith(b"0")
