"""A bus as it really is: late answers, echoes, dead devices, and ports that come and go."""

import asyncio
import random
from contextlib import suppress

import pytest

from drivers.bus.modbus import HOLDING, INPUT_REGISTERS
from drivers.bus.port import Port, PortError
from drivers.capabilities import DeviceError, Priority, priority
from drivers.device import Address
from tests.drivers.desk import Script, in_virtual_time, now, registers, with_crc


def addresses(request):
    """Each register holds its own address."""
    if request[1] in (5, 6):
        return request
    start, count = int.from_bytes(request[2:4]), int.from_bytes(request[4:6])
    return registers(request, *range(start, start + count))


def units(script, *ids, **keys):
    line = script.line(**keys)
    return [script.device("renke-wind", unit, line).wire for unit in ids]


async def value(unit, address):
    return (await unit.read(HOLDING, range(address, address + 1))).values[0]


@pytest.mark.parametrize("delay", [0.21, 0.25, 0.45, 1.0, 2.0, 4.99])
@pytest.mark.parametrize("always", [False, True])
@in_virtual_time
async def test_a_late_answer_is_never_taken_for_the_next_request_of_the_same_length(tmp_path, delay, always):
    def device(request):
        return [(delay if always or len(script.heard) <= 3 else 0.02, addresses(request))]

    with Script(tmp_path / "port", device) as script:
        (unit,), answered = units(script, 1), {}
        for address in range(100, 1000, 100):
            with suppress(DeviceError):
                answered[address] = await value(unit, address)
        assert len(answered) >= 7
        assert all(address == found for address, found in answered.items())


@pytest.mark.parametrize("each", [1.0, 2.5, 4.0])
@in_virtual_time
async def test_nor_is_one_from_a_device_that_works_slowly_through_a_backlog(tmp_path, each):
    free_at = 0

    def device(request):
        nonlocal free_at
        free_at = max(free_at, now()) + each
        return [(free_at - now(), addresses(request))]

    with Script(tmp_path / "port", device) as script:
        (unit,), answered = units(script, 1), {}
        for address in range(100, 2000, 100):
            with suppress(DeviceError):
                answered[address] = await value(unit, address)
        assert len(answered) >= 5
        assert all(address == found for address, found in answered.items())


@pytest.mark.parametrize("seed", range(3))
@in_virtual_time
async def test_with_corrupt_frames_and_late_answers_every_answer_is_its_own(tmp_path, seed):
    """Each answer carries the serial number of its request, so any mix-up shows."""
    chance, asked = random.Random(seed), []

    def device(request):
        asked.append(now())
        if chance.random() < 0.05:
            return None
        start, count = int.from_bytes(request[2:4]), int.from_bytes(request[4:6])
        words = (len(asked) * 16 + (request[0] * 8 + start + i) % 16 for i in range(count))
        reply = bytearray(registers(request, *words))
        if chance.random() < 0.05:
            reply[chance.randrange(len(reply))] ^= chance.randrange(1, 256)
        return [(chance.uniform(0.2, 5) if chance.random() < 0.05 else 0.02, bytes(reply))]

    async def poll(unit, wanted, **how):
        answers = 0
        while now() < 200:
            with suppress(DeviceError):
                words = await unit.read(INPUT_REGISTERS, wanted, **how)
                assert [word % 16 for word in words.values] == [(unit.address * 8 + a) % 16 for a in wanted]
                assert words.time <= min(asked[word // 16 - 1] for word in words.values)
                answers += 1
            await asyncio.sleep(0.5)
        return answers

    with Script(tmp_path / "port", device) as script:
        one, two, three = units(script, 1, 2, 3)
        answers = await asyncio.gather(
            poll(one, range(1)),
            poll(one, range(1, 2)),
            poll(two, range(8), fresh=True),
            poll(three, range(3, 5), readable=range(8)),
        )
        assert min(answers) > 50


@in_virtual_time
async def test_one_lost_request_does_not_age_every_later_reading(tmp_path):
    with Script(tmp_path / "port", lambda request: len(script.heard) != 3 and addresses(request)) as script:
        (unit,), ages = units(script, 1), []
        for _ in range(12):
            ages.append(-(await unit.read(HOLDING, range(1))).time + now())
            await asyncio.sleep(1)
        assert max(ages) > 1
        assert max(ages[-3:]) < 0.1


@pytest.mark.parametrize(
    "pieces",
    [
        lambda request, reply: [b"\x00" + reply],
        lambda request, reply: [b"\xff", reply + b"\xff"],
        lambda request, reply: [bytes([byte]) for byte in reply],
        lambda request, reply: [request + reply],
        lambda request, reply: [request[:3], request[3:], reply],
        lambda request, reply: [with_crc(b"\x09\x03\x02\x00\x01"), reply],
    ],
    ids=["stray byte", "stray bytes round it", "byte by byte", "echo", "echo in parts", "another unit's"],
)
@in_virtual_time
async def test_an_answer_is_found_among_other_bytes(tmp_path, pieces):
    def device(request):
        return [(0.016 * (n + 1), piece) for n, piece in enumerate(pieces(request, addresses(request)))]

    with Script(tmp_path / "port", device) as script:
        (unit,) = units(script, 1)
        assert [await value(unit, address) for address in (0x300, 0x200, 7)] == [0x300, 0x200, 7]
        assert len(script.heard) == 3


@pytest.mark.parametrize("echo", [None, True])
@in_virtual_time
async def test_the_echo_of_a_write_to_a_dead_device_is_no_acknowledgement(tmp_path, echo):
    with Script(tmp_path / "port", lambda request: request) as script:
        (unit,) = units(script, 1, echo=echo)
        with pytest.raises(DeviceError):
            await unit.write(3, 1)
        with pytest.raises(DeviceError):
            await value(unit, 0x300)


@in_virtual_time
async def test_a_dead_device_is_asked_seldom_and_holds_up_no_other(tmp_path):
    with Script(tmp_path / "port", lambda request: request[0] != 2 and addresses(request)) as script:
        one, dead, three = units(script, 1, 2, 3)

        async def poll(unit):
            longest = 0
            while now() < 300:
                asked = now()
                with suppress(DeviceError):
                    await value(unit, 0)
                longest = max(longest, now() - asked)
                await asyncio.sleep(1)
            return longest

        waits = await asyncio.gather(poll(one), poll(dead), poll(three))
        assert max(waits[0], waits[2]) < 0.3
        assert sum(frame[0] == 2 for frame in script.heard) < 50
        assert [unit.peer.health.ok for unit in (one, dead, three)] == [True, False, True]


@in_virtual_time
async def test_a_stop_goes_ahead_of_all_polling_and_keeps_the_line_for_its_next_step(tmp_path):
    with Script(tmp_path / "port", addresses) as script:
        relay, *others = units(script, *range(1, 12))
        polls = [asyncio.create_task(value(unit, 0)) for unit in others]
        await asyncio.sleep(0.001)
        with priority(Priority.SAFETY):
            await relay.write_coil(0, 0)
            await value(relay, 0)
        await asyncio.gather(*polls)
        assert [frame[0] for frame in script.heard] == [2, 1, 1, *range(3, 12)]


@in_virtual_time
async def test_a_cancelled_request_is_not_sent_later(tmp_path):
    with Script(tmp_path / "port", addresses) as script:
        (unit,) = units(script, 1)
        first, second = asyncio.create_task(value(unit, 1)), asyncio.create_task(unit.write_coil(0x200, 15))
        await asyncio.sleep(0.001)
        first.cancel()
        second.cancel()
        assert await value(unit, 2) == 2
        assert [frame[1] for frame in script.heard] == [3, 3]


@in_virtual_time
async def test_the_line_waits_for_a_steadily_slow_device_rather_than_talk_over_it(tmp_path):
    sent = []

    def device(request):
        sent.append((now(), request[0]))
        return [(0.45 if request[0] == 1 else 0.02, addresses(request))]

    with Script(tmp_path / "port", device) as script:
        slow, quick = units(script, 1, 2)
        for _ in range(20):
            await asyncio.gather(value(slow, 0), value(quick, 0), return_exceptions=True)
            await asyncio.sleep(1)
        (first, one), (second, other) = sent[-2:]
        assert (one, other) == (1, 2)
        assert second - first >= 0.45


@in_virtual_time
async def test_a_meter_that_sleeps_all_night_is_reported_once_each_way_and_read_again(tmp_path):
    def meter(request):
        return not 60 < now() < 12 * 3600 and addresses(request)

    with Script(tmp_path / "port", meter) as script:
        device, news = script.device("pzem-017"), []
        device.wire.peer.on_change = lambda health: news.append(health.ok)
        while now() < 12 * 3600 + 120:
            with suppress(DeviceError):
                await device.sensor(Address(), "voltage").read()
            await asyncio.sleep(60)
        assert news == [False, True]


@in_virtual_time
async def test_a_port_that_is_absent_or_comes_back_as_another_is_opened_by_its_name(tmp_path):
    with Script(tmp_path / "port", addresses) as script:
        (unit,) = units(script, 1)
        for _ in range(2):
            script.unplug()
            for _ in range(20):
                with pytest.raises(PortError):
                    await value(unit, 5)
                await asyncio.sleep(30)
            script.plug_in()
            assert await value(unit, 5) == 5


@in_virtual_time
async def test_a_second_user_is_kept_off_the_port(tmp_path):
    with Script(tmp_path / "port", addresses) as script:
        (first,), (second,) = units(script, 1), units(script, 1)
        await value(first, 1)
        with pytest.raises(PortError, match="in use by another process"):
            await value(second, 1)
        assert await value(first, 2) == 2


@in_virtual_time
async def test_a_file_that_is_no_serial_port_is_an_error_and_no_crash(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(PortError, match="cannot open"):
        await Port(str(tmp_path / "file"), parity="even").open()
