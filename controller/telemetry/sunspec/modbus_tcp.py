"""A Modbus TCP server for holding registers, with limits on who may connect and for how long.

pymodbus's server has no such limits, and it skips bytes that are not Modbus instead of hanging up,
which would let a web page smuggle a write inside an HTTP request.
"""

import asyncio
import contextlib
import ipaddress
import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import Protocol

MAX_CONNECTIONS = 16
IDLE_SECONDS = 300.0

_HEADER = struct.Struct(">HHHB")
_LONGEST_FRAME = 254
_READ, _WRITE_ONE, _WRITE_MANY = 3, 6, 16
_MOST_READ = 125
_THIS_SERVER = 255

Network = ipaddress.IPv4Network | ipaddress.IPv6Network


class Code(IntEnum):
    """Modbus exception codes."""

    ILLEGAL_FUNCTION = 1
    ILLEGAL_ADDRESS = 2
    ILLEGAL_VALUE = 3
    DEVICE_FAILURE = 4
    NO_SUCH_UNIT = 11


class Refusal(Exception):
    """Answers the request with a Modbus exception."""

    def __init__(self, code: Code) -> None:
        super().__init__(code.name)
        self.code = code


class Registers(Protocol):
    def read(self, address: int, count: int) -> Sequence[int]: ...

    async def write(self, address: int, values: Sequence[int], client: str) -> None: ...


class ModbusTcpServer:
    def __init__(self, registers: Registers, unit: int, allowed: Sequence[Network]) -> None:
        self._registers = registers
        self._unit = unit
        self._allowed = allowed
        self._clients: dict[asyncio.StreamWriter, None] = {}  # the longest silent comes first

    async def run(self, host: str, port: int) -> None:
        """Serve until cancelled."""
        server = await asyncio.start_server(self._attend, host, port, limit=4 * _LONGEST_FRAME)
        try:
            await asyncio.Event().wait()
        finally:
            server.close()
            for writer in list(self._clients):
                writer.transport.abort()

    def _admits(self, client: str) -> bool:
        address = ipaddress.ip_address(client)
        if not self._allowed:
            return address.is_loopback
        return any(address in network for network in self._allowed)

    async def _attend(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = writer.get_extra_info("peername")
        try:
            if peer is None or not self._admits(peer[0]):
                return
            if len(self._clients) >= MAX_CONNECTIONS:
                # A SCADA host that reboots leaves dead connections behind: they must not lock it out.
                idlest = next(iter(self._clients))
                del self._clients[idlest]
                idlest.transport.abort()
            with contextlib.suppress(OSError, EOFError, asyncio.CancelledError):
                await self._converse(reader, writer, peer[0])
        finally:
            self._clients.pop(writer, None)
            writer.transport.abort()

    async def _converse(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, client: str
    ) -> None:
        while True:
            self._clients.pop(writer, None)
            self._clients[writer] = None
            async with asyncio.timeout(IDLE_SECONDS):
                transaction, protocol, length, unit = _HEADER.unpack(await reader.readexactly(_HEADER.size))
                if protocol != 0 or not 2 <= length <= _LONGEST_FRAME:
                    return
                request = await reader.readexactly(length - 1)
                try:
                    reply = await self._answer(unit, request, client)
                except Refusal as refusal:
                    reply = bytes([request[0] | 0x80, refusal.code])
                writer.write(_HEADER.pack(transaction, 0, len(reply) + 1, unit) + reply)
                await writer.drain()
            await asyncio.sleep(0)  # a client that never pauses must not starve the other services

    async def _answer(self, unit: int, request: bytes, client: str) -> bytes:
        function = request[0]
        if unit not in (self._unit, _THIS_SERVER):
            raise Refusal(Code.NO_SUCH_UNIT)
        if function not in (_READ, _WRITE_ONE, _WRITE_MANY):
            raise Refusal(Code.ILLEGAL_FUNCTION)
        if len(request) < 5:
            raise Refusal(Code.ILLEGAL_VALUE)
        address, number = struct.unpack_from(">HH", request, 1)
        rest = request[5:]
        if function == _READ and not rest and 1 <= number <= _MOST_READ:
            return struct.pack(f">BB{number}H", _READ, 2 * number, *self._registers.read(address, number))
        if function == _WRITE_ONE and not rest:
            await self._registers.write(address, [number], client)
        elif function == _WRITE_MANY and number > 0 and len(rest) == 1 + 2 * number and rest[0] == 2 * number:
            await self._registers.write(address, struct.unpack(f">{number}H", rest[1:]), client)
        else:
            raise Refusal(Code.ILLEGAL_VALUE)
        return request[:5]
