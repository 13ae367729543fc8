"""The protocols with no checksum: their documented bytes, and what one garbled message may do."""

import asyncio
from contextlib import suppress
from itertools import chain, repeat

import pytest

from drivers.bus.plain import Sample, confirmed
from drivers.capabilities import DeviceError
from drivers.device import Address
from drivers.devices import jrk_protocol
from firmware_sim.twins.jrk import Jrk
from firmware_sim.twins.rotators import EasyComm
from tests.drivers.desk import Script, desk_site, in_virtual_time, twins

AZIMUTH, ELEVATION = Address("azimuth"), Address("elevation")


def answering(tmp_path, query, *replies):
    """Gives the replies in turn, and the last one for ever."""
    queue = chain(replies, repeat(replies[-1]))
    return Script(tmp_path / "port", lambda request: next(queue) if query in request else None)


@pytest.mark.parametrize(
    ("command", "compact", "with_crc", "pololu"),
    [
        (jrk_protocol.set_target(3229), "DD 64", "DD 64 4D", "AA 0B 5D 64 2D"),
        (jrk_protocol.set_target(2048), "C0 40", "C0 40 78", "AA 0B 40 40 18"),
        (jrk_protocol.STOP, "FF", "FF 4F", "AA 0B 7F 35"),
        (b"\xe5\x06\x02", "E5 06 02", "E5 06 02 49", "AA 0B 65 06 02 7F"),
    ],
)
def test_jrk_commands_in_each_form(command, compact, with_crc, pololu):
    forms = [jrk_protocol.frame(command, *form) for form in ((None, False), (None, True), (11, True))]
    assert forms == [bytes.fromhex(form) for form in (compact, with_crc, pololu)]


@pytest.mark.parametrize(
    ("driver", "query", "reply", "expected"),
    [
        ("easycomm", b"AZ EL \n", b"AZ123.4 EL45.6\n", (123.4, 45.6)),
        ("easycomm", b"AZ EL \n", b"AZ-10 EL5 \r\n", (-10, 5)),
        ("gs232", b"C2\r", b"+0123+0045\r\n", (123, 45)),
        ("gs232", b"C2\r", b"AZ=123  EL=045\r\n", (123, 45)),
        ("gs232", b"C2\r", b"AZ=123EL=045\r", (123, 45)),
    ],
)
@in_virtual_time
async def test_rotator_positions_as_hamlib_accepts_them(tmp_path, driver, query, reply, expected):
    with answering(tmp_path, query, reply) as script:
        assert tuple(channel.value for channel in await script.device(driver).survey()) == expected
        assert set(script.heard) == {query}


@pytest.mark.parametrize(
    ("driver", "query", "reply", "commands"),
    [
        ("easycomm", b"AZ EL \n", b"AZ5.0 EL7.0\n", [b"AZ123.5 EL7.0\n", b"AZ123.5 EL45.5\n", b"SA SE \n"]),
        ("gs232", b"C2\r", b"+0005+0007\r\n", [b"W123 007\r", b"W123 046\r", b"S\r"]),
    ],
)
@in_virtual_time
async def test_rotator_commands_as_hamlib_sends_them_and_the_other_axis_stays(
    tmp_path, driver, query, reply, commands
):
    with answering(tmp_path, query, reply) as script:
        rotator = script.device(driver)
        await rotator.drive(AZIMUTH, 1).move_to(123.46)
        await rotator.drive(ELEVATION, 1).move_to(45.5)
        await rotator.drive(AZIMUTH, 1).halt()
        assert list(dict.fromkeys(frame for frame in script.heard if frame != query)) == commands


@pytest.mark.parametrize(
    ("driver", "stuck", "other", "alone", "both"),
    [
        ("easycomm", ELEVATION, AZIMUTH, b"AZ60.0 SE\n", b"AZ60.0 EL8.0\n"),
        ("easycomm", AZIMUTH, ELEVATION, b"EL60.0 SA\n", b"AZ6.0 EL60.0\n"),
        ("gs232", ELEVATION, AZIMUTH, b"M060\r", b"W060 008\r"),
        ("gs232", AZIMUTH, ELEVATION, b"W005 060\rA\r", b"W006 060\r"),
    ],
)
@in_virtual_time
async def test_a_rotator_axis_that_would_not_follow_is_left_off_until_its_reading_moves(
    tmp_path, driver, stuck, other, alone, both
):
    query, replies = {
        "easycomm": (b"AZ EL \n", [b"AZ5.0 EL7.0\n", b"AZ6.0 EL8.0\n"]),
        "gs232": (b"C2\r", [b"+0005+0007\r\n", b"+0006+0008\r\n"]),
    }[driver]
    with Script(tmp_path / "port", lambda request: replies[0] if request.endswith(query) else None) as script:
        rotator = script.device(driver)

        async def frames_of_the_other_axis():
            script.heard.clear()
            await rotator.drive(other, 1).move_to(60)
            frames = {frame for frame in script.heard if frame != query}
            await rotator.drive(other, 1).halt()
            return frames

        await rotator.drive(stuck, 1).move_to(40)
        await asyncio.sleep(6)
        await rotator.position()
        await rotator.drive(stuck, 1).halt()
        assert await frames_of_the_other_axis() == {alone}
        replies.pop(0)
        assert await frames_of_the_other_axis() == {both}


@in_virtual_time
async def test_a_negative_azimuth_is_refused_rather_than_sent_the_long_way_round(tmp_path):
    with answering(tmp_path, b"C2\r", b"+0005+0007\r\n") as script:
        with pytest.raises(DeviceError):
            await script.device("gs232").drive(AZIMUTH, 1).move_to(-10)
        assert script.heard == []


def one_bit_flipped(reply):
    return [
        reply[:i] + bytes([byte ^ 1 << bit]) + reply[i + 1 :]
        for i, byte in enumerate(reply)
        for bit in range(8)
    ]


@pytest.mark.parametrize("good_before", [0, 1, 2])
@pytest.mark.parametrize(
    ("driver", "query", "reply", "quantity", "truth", "within"),
    [
        ("easycomm", b"AZ EL \n", b"AZ123.4 EL45.6\n", "angle", 45.6, 0),
        ("gs232", b"C2\r", b"+0123+0045\r\n", "angle", 45, 0),
        ("scpi-load", b"MEAS:VOLT?\n", b"41.2500\n", "voltage", 41.25, 0.21),
        ("jrk-g2", b"\xe5\x12\x02", bytes.fromhex("9D0C 9C0C 9D0C 0100"), "angle", 3229, 2),
    ],
)
@in_virtual_time
async def test_no_flipped_bit_in_a_reply_changes_a_reading(
    tmp_path, driver, query, reply, quantity, truth, within, good_before
):
    replies = []

    def device(request):
        if request.startswith(b"\xea"):
            return bytes.fromhex("00 01 6400 0010")
        return (replies.pop(0) if replies else reply) if request.endswith(query) else None

    with Script(tmp_path / "port", device) as script:
        for garbled in one_bit_flipped(reply):
            line = script.line(driver)
            sensor = script.device(driver, line=line).sensor(Address(), quantity)
            replies[:] = [reply] * good_before + [garbled]
            for _ in range(2):
                assert (await sensor.read()).value == pytest.approx(truth, abs=within + 1e-9), garbled
            line.close()
            await asyncio.sleep(1)


@in_virtual_time
async def test_a_late_voltage_is_never_read_as_a_current(tmp_path):
    delays = iter([1.3])

    def load(request):
        answer = {b"MEAS:VOLT?\n": b"41.2500\n", b"MEAS:CURR?\n": b"6.28E-1\n"}.get(request)
        return [(next(delays, 0.4), answer)] if answer else None

    with Script(tmp_path / "port", load) as script:
        meter = script.device("scpi-load")
        sensors = [meter.sensor(Address(), quantity) for quantity in ("voltage", "current")]
        readings = await asyncio.gather(*(sensor.read() for sensor in sensors))
        assert [reading.value for reading in readings] == pytest.approx([41.25, 0.628])


@in_virtual_time
async def test_a_load_whose_timer_does_not_end_a_short_is_opened_from_here():
    site = desk_site({"load": {"driver": "scpi-load"}})
    async with twins(site, twin={"load": {"timer_ends_short": False}}) as (_, hardware):
        short = hardware.switch("load", 1)
        await short.close_for(3)
        assert await short.is_closed()
        await asyncio.sleep(4)
        assert not await short.is_closed()


def actuator(**quirks):
    site = desk_site({"jrk": {"driver": "jrk-g2"}}, axis__flap__motor={"device": "jrk"})
    return twins(site, twin={"jrk": quirks})


@in_virtual_time
async def test_a_jrk_with_no_feedback_gets_no_target_since_it_would_be_a_speed():
    async with actuator(feedback=False) as (bench, hardware):
        with pytest.raises(DeviceError, match="feedback mode is none"):
            await hardware.axis("flap").drive.move_to(30)
        await asyncio.sleep(0.5)
        assert bench.world.axes["flap"].direction == 0


@in_virtual_time
async def test_a_halted_jrk_that_hears_a_stray_target_is_stopped_again():
    async with actuator(serial_timeout=0) as (bench, hardware):
        parts = hardware.axis("flap")
        await parts.drive.halt()
        await hardware.device("jrk").wire.tell(bytes.fromhex("C5 66"))
        await asyncio.sleep(0.1)
        assert bench.world.axes["flap"].direction == 1
        await parts.sensor.read()
        await asyncio.sleep(0.1)
        assert bench.world.axes["flap"].direction == 0


@in_virtual_time
async def test_on_a_bad_line_a_garbled_query_does_not_move_a_halted_jrk(monkeypatch):
    async with actuator(serial_timeout=0) as (bench, hardware):
        parts, flap, hear = hardware.axis("flap"), bench.world.axes["flap"], Jrk.hear
        await parts.drive.halt()
        await parts.sensor.read()
        hardware.device("jrk").wire.peer.talked_nonsense("noise")
        await asyncio.sleep(1)
        misheard, before = iter([b"\xdf\x7f"]), flap.rest
        monkeypatch.setattr(Jrk, "hear", lambda twin, data: hear(twin, next(misheard, data[:6]) + data[6:]))
        with suppress(DeviceError):
            await parts.sensor.read()
        assert (flap.rest, next(misheard, None)) == (pytest.approx(before, abs=0.005), None)


@in_virtual_time
async def test_an_error_in_one_garbled_answer_does_not_stop_a_jrk(tmp_path):
    errors = chain([b"\0\0", b"\0\x08"], repeat(b"\0\0"))

    def jrk(request):
        if request.startswith(b"\xea"):
            return bytes.fromhex("00 01 6400 0010")
        return bytes.fromhex("0008 0004 0004") + next(errors) if b"\xe5\x02\x06" in request else None

    with Script(tmp_path / "port", jrk) as script:
        drive = script.device("jrk-g2").drive(Address(), 30)
        await drive.move_to(2048)
        await drive.keep_alive()
        assert not any(jrk_protocol.STOP in frame for frame in script.heard)


@in_virtual_time
async def test_a_jrk_that_a_fault_has_stopped_is_not_restarted_by_polling(tmp_path):
    errors = bytearray(2)

    def jrk(request):
        if request.startswith(b"\xea"):
            return bytes.fromhex("00 01 6400 0010")
        return bytes.fromhex("0008 0004 0004") + errors if b"\xe5\x02\x06" in request else None

    with Script(tmp_path / "port", jrk) as script:
        drive = script.device("jrk-g2").drive(Address(), 30)
        await drive.move_to(2048)
        errors[0] = 1 << 6
        await drive.read()
        with pytest.raises(DeviceError, match="soft overcurrent"):
            await drive.keep_alive()
        assert not any(b"\xb3" in frame for frame in script.heard)


@in_virtual_time
async def test_a_rotator_that_misheard_its_last_target_is_called_back():
    site = desk_site({"rotator": {"driver": "easycomm"}}, axis__flap__motor={"device": "rotator"})
    async with twins(site) as (bench, hardware):
        parts = hardware.axis("flap")
        await parts.drive.move_to(0.5)
        await hardware.device("rotator").wire.tell(b"AZ0.0 EL40.5\n")
        for _ in range(20):
            await asyncio.sleep(0.4)
            await parts.sensor.read()
        assert bench.world.axes["flap"].angle == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("half_an_answer", [b"AZ117.8\n", None])
@in_virtual_time
async def test_a_query_that_may_have_been_heard_as_a_target_is_followed_by_a_stop(tmp_path, half_an_answer):
    position = b"AZ117.8 EL56.0\n"
    with answering(tmp_path, b"AZ EL \n", position, half_an_answer, position) as script:
        rotator = script.device("easycomm")
        await rotator.drive(ELEVATION, 1).halt()
        script.heard.clear()
        await rotator.sensor(ELEVATION, "angle").read()
        assert script.heard[:3] == [b"AZ EL \n", b"SA SE \n", b"AZ EL \nSA SE \n"]


@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize("dialect", [None, "satnogs", "k3ng", "lines"])
@in_virtual_time
async def test_on_a_bad_line_a_garbled_query_does_not_move_a_stopped_rotator(monkeypatch, dialect, echo):
    site = desk_site({"rotator": {"driver": "easycomm"}}, axis__flap__motor={"device": "rotator"})
    quirks = {"twin": {"rotator": {"dialect": dialect} if dialect else {}}}
    async with twins(site, **quirks, bus={name: {"echo": echo} for name in site.buses}) as (bench, hardware):
        parts, flap, obey = hardware.axis("flap"), bench.world.axes["flap"], EasyComm.obey
        flap.place(30)
        await parts.drive.halt()
        await parts.sensor.read()
        hardware.device("rotator").wire.peer.talked_nonsense("noise")
        misheard = iter(["AZ0 EL0"])
        monkeypatch.setattr(
            EasyComm, "obey", lambda twin, line: obey(twin, next(misheard, line) if "AZ" in line else line)
        )
        for _ in range(3):
            assert (await parts.sensor.read()).value == pytest.approx(30, abs=0.2)
            await asyncio.sleep(1)
        assert (flap.rest, next(misheard, None)) == (pytest.approx(30, abs=0.01), None)
        assert hardware.health()["rotator"].errors <= 2


@in_virtual_time
async def test_the_middle_of_three_readings_bears_its_own_time_after_a_long_wait():
    samples = iter([Sample((158.0,), 0.0), Sample((171.0,), 6.0), Sample((171.2,), 6.1)])

    async def take():
        return next(samples)

    assert await confirmed(take, None, jitter=0, drift=5) == Sample((171.0,), 6.0)


@in_virtual_time
async def test_a_false_number_that_was_once_believed_is_not_borne_out_by_a_later_sample():
    samples = iter(Sample((value,), 0.0) for value in (104.0, 180.0, 104.3))

    async def take():
        return next(samples)

    assert (await confirmed(take, Sample((180.0,), 0.0), jitter=0, drift=5)).values == (104.3,)
