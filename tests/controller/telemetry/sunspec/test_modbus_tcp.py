"""The server's bytes and limits."""

import asyncio
import contextlib

import pytest

from controller.telemetry.sunspec import modbus_tcp

READ_MARKER = "0001 0000 0006 01 03 9C40 0003"
MARKER = "0001 0000 0009 01 03 06 5375 6E53 0001"
SET_MANUAL = "0001 0000 0006 01 06 9CB6 0001"


@contextlib.asynccontextmanager
async def connection(controller):
    """Gives a function that sends bytes and returns the reply, which is empty once the server hangs up."""
    reader, writer = await asyncio.open_connection("127.0.0.1", controller.port)

    async def exchange(request):
        writer.write(bytes.fromhex(request))
        try:
            return await asyncio.wait_for(reader.read(300), 30)
        except ConnectionError:
            return b""

    with contextlib.closing(writer):
        yield exchange


@pytest.mark.parametrize(
    ("request_", "reply"),
    [
        (READ_MARKER, MARKER),
        (SET_MANUAL, SET_MANUAL),
        ("0007 0000 0006 01 03 0000 0001", "0007 0000 0003 01 83 02"),
        ("0007 0000 0006 01 03 9CB8 0003", "0007 0000 0003 01 83 02"),
        ("0007 0000 0006 01 03 9C40 007E", "0007 0000 0003 01 83 03"),
        ("0007 0000 0002 01 03", "0007 0000 0003 01 83 03"),
        ("0007 0000 0006 01 05 0000 FF00", "0007 0000 0003 01 85 01"),
        ("0007 0000 0006 09 03 9C40 0001", "0007 0000 0003 09 83 0B"),
        ("0007 0000 0006 01 06 9CB2 0000", "0007 0000 0003 01 86 02"),  # half of an angle
        ("0007 0000 0009 01 10 9CB2 0002 04 0000", "0007 0000 0003 01 90 03"),
    ],
)
async def test_requests_get_the_replies_that_modbus_prescribes(served, request_, reply):
    async with connection(await served(sunspec__writable=True)) as exchange:
        assert await exchange(request_) == bytes.fromhex(reply)


async def test_write_inside_an_http_request_is_hung_up_on(served):
    controller = await served(sunspec__writable=True)
    async with connection(controller) as exchange:
        assert await exchange(b"POST / HTTP/1.1\r\n\r\n".hex() + SET_MANUAL) == b""
    assert controller.commands == []


@pytest.mark.parametrize(("allow", "reply"), [(["127.0.0.0/30"], MARKER), (["127.0.0.9"], "")])
async def test_only_listed_clients_are_served(served, allow, reply):
    async with connection(await served(sunspec__allow=allow)) as exchange:
        assert await exchange(READ_MARKER) == bytes.fromhex(reply)


async def test_seventeenth_client_takes_the_place_of_the_longest_silent(served):
    controller = await served()
    async with contextlib.AsyncExitStack() as stack:
        clients = []
        for _ in range(17):
            clients.append(await stack.enter_async_context(connection(controller)))
            await clients[-1](READ_MARKER)
            await clients[0](READ_MARKER)
        assert [bool(await client(READ_MARKER)) for client in clients] == [True, False] + [True] * 15


async def test_silent_client_is_dropped(served, monkeypatch):
    monkeypatch.setattr(modbus_tcp, "IDLE_SECONDS", 0.05)
    async with connection(await served()) as exchange:
        assert await exchange("0001") == b""
