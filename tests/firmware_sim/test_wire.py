import asyncio
import os
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_sim import virtual_time
from firmware_sim.catalogue import MAKERS
from firmware_sim.twins.base import ModbusTwin
from tests.firmware_sim.kit import Client, bench, framed, in_virtual_time, rig_with, rotator_site

WIND, REPLY = framed("05 03 00 00 00 01"), framed("05 03 02 00 56")
GUST = {"kind": "wind", "speed": 8.6}


@in_virtual_time
async def test_virtual_time_never_outruns_bytes_in_a_pseudo_terminal():
    with bench("rig", GUST) as running:
        client, arrived = Client(running, "yard"), asyncio.Queue()
        asyncio.get_running_loop().add_reader(client.port, lambda: arrived.put_nowait(client.received()))
        for _ in range(1000):
            os.write(client.port, WIND)
            assert await asyncio.wait_for(arrived.get(), 0.1) == REPLY


@in_virtual_time
async def test_blocking_work_takes_no_virtual_time_even_after_a_year():
    await asyncio.sleep(4e7)
    await asyncio.wait_for(asyncio.to_thread(time.sleep, 0.02), 0.001)
    await asyncio.sleep(1)
    assert asyncio.get_running_loop().time() == 4e7 + 1


def test_paced_loop_is_never_ahead_of_its_speed():
    began = time.monotonic()
    virtual_time.run(asyncio.sleep(10), speed=100)
    assert time.monotonic() - began >= 0.098


@pytest.mark.parametrize("baud", [4800, 38400])
@in_virtual_time
async def test_bytes_take_their_time_on_the_wire(baud):
    with bench(rig_with("renke-wind", unit=5, bus__extra__baud=baud), GUST) as running:
        client = Client(running, "extra")
        needed = (len(WIND) + len(REPLY)) * 10 / baud + running.buses.twins["extra"].latency
        assert await client.ask(WIND, wait=needed - 0.001) == b""
        assert await client.ask(b"", wait=0.002) == REPLY


@in_virtual_time
async def test_request_in_pieces_is_answered_and_a_corrupt_one_is_not():
    with bench("rig", GUST) as running:
        client = Client(running, "yard")
        assert await client.ask(WIND[:-1] + b"\0") == b""
        await client.ask(WIND[:3], wait=0.005)
        assert await client.ask(WIND[3:]) == REPLY


@in_virtual_time
async def test_late_device_answers_after_its_delay_and_silent_one_never():
    late = {"kind": "late", "device": "wind", "delay": "2s", "for": "5s"}
    with bench("rig", GUST, late, {"kind": "silence", "device": "wind", "at": "10s", "for": "5s"}) as running:
        client = Client(running, "yard")
        assert [await client.ask(WIND, 1.9), await client.ask(b"", 9)] == [b"", REPLY]
        assert [await client.ask(WIND, 5), await client.ask(WIND)] == [b"", REPLY]


@in_virtual_time
async def test_noise_strikes_its_share_of_requests_and_of_replies():
    with bench("rig", GUST, {"kind": "noise", "bus": "yard", "rate": 0.2}) as running:
        client = Client(running, "yard")
        replies = [await client.ask(WIND) for _ in range(600)]
    assert replies.count(b"") / 600 == pytest.approx(0.2, abs=0.05)
    assert replies.count(REPLY) / 600 == pytest.approx(0.8 * 0.8, abs=0.06)


@in_virtual_time
async def test_adapter_can_echo():
    with bench("rig", GUST, bus={"yard": {"echo": True}}) as running:
        assert await Client(running, "yard").ask(WIND) == WIND + REPLY


@in_virtual_time
async def test_unplugged_port_vanishes_and_returns_behind_the_same_name():
    with bench("rig", GUST, {"kind": "unplug", "bus": "yard", "at": "1s", "for": "5s"}) as running:
        old = Client(running, "yard")
        await asyncio.sleep(2)
        assert not os.path.lexists(running.site.buses["yard"].port)  # noqa: ASYNC240
        await asyncio.sleep(5)
        with pytest.raises(OSError):
            os.write(old.port, WIND)
        assert await Client(running, "yard").ask(WIND) == REPLY


@in_virtual_time
async def test_unplugged_network_refuses_connections_and_returns_on_the_same_port():
    with bench("polar-trough", {"kind": "unplug", "bus": "lan", "for": "5s"}) as running:
        host, port = running.site.buses["lan"].port.removeprefix("tcp://").split(":")
        assert host == "127.0.0.1"
        with pytest.raises(ConnectionRefusedError):
            await asyncio.open_connection(host, port)
        await asyncio.sleep(6)
        reader, writer = await asyncio.open_connection(host, port)
        writer.write(bytes.fromhex("00 01 00 00 00 06 01 03 9C 40 00 03"))
        assert await reader.read(99) == bytes.fromhex("00 01 00 00 00 09 01 03 06 53 75 6E 53 00 01")
        writer.close()


def site_with(driver):
    if driver in ("easycomm", "gs232", "jrk-g2", "sunspec-tracker"):
        return {"jrk-g2": "roof", "sunspec-tracker": "polar-trough"}.get(driver) or rotator_site(driver)
    return rig_with(driver, **({"registers": {"a": {"address": 0}}} if driver == "modbus" else {}))


@pytest.mark.parametrize("driver", MAKERS)
@in_virtual_time
async def test_no_garbage_crashes_a_twin(driver):
    addresses = st.sampled_from([0, 1, 3, 0x1A, 0xFF, 0x200, 0x1000, 0x2000, 40068, 40090, 40114, 0xFFFF])
    heads = st.tuples(st.sampled_from([1, 2, 3, 4, 5, 6, 15, 16, 0x42]), addresses, st.integers(0, 9))
    requests = st.builds(lambda h, rest: bytes([h[0], *h[1].to_bytes(2), 0, h[2]]) + rest, heads, st.binary())
    with bench(site_with(driver)) as running:
        devices = running.site.devices
        twin = [twin for name, twin in running.buses.twins.items() if devices[name].driver == driver][-1]

        @settings(max_examples=25)
        @given(requests | st.binary(min_size=1))
        def survives(data):
            if isinstance(twin, ModbusTwin):
                assert twin.answer(data)[0] & 0x7F == data[0] & 0x7F
            else:
                assert isinstance(twin.hear(data + b"\n"), bytes)

        survives()
