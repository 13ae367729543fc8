"""One Modbus device's registers and coils."""

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from pymodbus.pdu import ModbusPDU, bit_message, register_message

from drivers.bus.ledger import Answer, Request
from drivers.bus.line import Line
from drivers.bus.modbus_framing import EXCEPTION_FLAG
from drivers.bus.peer import NoAnswer, Peer
from drivers.capabilities import DeviceError

COILS, INPUTS, HOLDING, INPUT_REGISTERS = 1, 2, 3, 4
MOST_REGISTERS = 125
_MOST_SPARE_WINDOWS = 16
_READS: dict[int, type[ModbusPDU]] = {
    COILS: bit_message.ReadCoilsRequest,
    INPUTS: bit_message.ReadDiscreteInputsRequest,
    HOLDING: register_message.ReadHoldingRegistersRequest,
    INPUT_REGISTERS: register_message.ReadInputRegistersRequest,
}
_REFUSALS = {1: "no such function", 2: "no such address", 3: "a bad value", 4: "a failure in the device"}
_PUT_OFF = {5: "it is still working", 6: "it is busy", 10: "the gateway has no path", 11: "no answer"}


class Refused(DeviceError):
    """The device answered with a Modbus exception."""


class Words(NamedTuple):
    values: tuple[int, ...]
    time: float


class Bits(NamedTuple):
    values: tuple[bool, ...]
    time: float


def _body(unit: int, pdu: ModbusPDU) -> bytes:
    return bytes((unit, pdu.function_code)) + pdu.x_encode()


@lru_cache(maxsize=1024)
def read_request(unit: int, function: int, window: range) -> Request:
    data = (len(window) + 7) // 8 if function in (COILS, INPUTS) else 2 * len(window)
    body = _body(unit, _READS[function](address=window.start, count=len(window)))
    return Request(body, bytes((unit, function, data)), 3 + data, window)


@lru_cache(maxsize=1024)
def _reads(unit: int, function: int, wanted: range, usual: range, readable: range) -> tuple[Request, ...]:
    """Requests that all cover `wanted`, each with an answer of another length."""
    windows = {len(usual): usual}
    longest = min(len(readable), len(wanted) + _MOST_SPARE_WINDOWS, MOST_REGISTERS)
    for count in range(len(wanted), longest + 1):
        start = min(wanted.start, readable.stop - count)
        windows.setdefault(count, range(start, start + count))
    return tuple(read_request(unit, function, window) for window in windows.values())


def write_request(unit: int, address: int, values: Sequence[int], *, multiple: bool = False) -> Request:
    kinds = register_message.WriteSingleRegisterRequest, register_message.WriteMultipleRegistersRequest
    body = _body(unit, kinds[multiple or len(values) > 1](address=address, registers=list(values)))
    # A write is never held back by an owed answer, since it may be a stop. Drivers read it back.
    return Request(body, body[:6], 6)


class Unit:
    def __init__(self, line: Line, peer: Peer, address: int, tries: int = 3) -> None:
        self.line = line
        self.peer = peer
        self.address = address
        self.tries = tries

    async def read(
        self,
        function: int,
        wanted: range,
        *,
        usual: range | None = None,
        readable: range | None = None,
        fresh: bool = False,
    ) -> Words:
        """Read the `wanted` registers, normally by asking for `usual`.

        After a time-out another stretch of `readable` is asked for, so that a late answer shows by its
        length. If there is none, the request is repeated and the time is the earlier request's;
        `fresh` rules that out, by reading in two parts or by waiting.
        """
        requests = _reads(self.address, function, wanted, usual or wanted, readable or usual or wanted)
        if not fresh or len(requests) > 1 or len(wanted) < 3:
            return _words(await self._ask(requests, fresh=fresh), wanted)
        if self.line.is_clear_for(requests):
            try:
                return _words(await self._ask(requests, fresh=True, tries=1), wanted)
            except NoAnswer:
                pass
        parts = wanted[:2], wanted[2:]
        read = [await self.read(function, part, readable=wanted, fresh=True) for part in parts]
        return Words(read[0].values + read[1].values, read[0].time)

    async def read_bits(self, function: int, count: int) -> Bits:
        answer = await self._ask((read_request(self.address, function, range(count)),))
        bits = int.from_bytes(answer.body[3:], "little")
        return Bits(tuple(bool(bits >> index & 1) for index in range(count)), answer.time)

    async def write(self, address: int, *values: int, multiple: bool = False) -> None:
        await self._ask((write_request(self.address, address, values, multiple=multiple),))

    async def write_coil(self, address: int, value: int) -> None:
        """Function 5 with any value: pymodbus's own request can only say on or off."""
        body = struct.pack(">BBHH", self.address, 5, address, value)
        await self._ask((Request(body, body, 6),))

    async def _ask(self, requests: Sequence[Request], *, fresh: bool = False, tries: int = 0) -> Answer:
        answer = await self.line.ask(self.peer, requests, fresh=fresh, tries=tries or self.tries)
        if not answer.body[1] & EXCEPTION_FLAG:
            return answer
        code = answer.body[2]
        if code in _PUT_OFF:
            self.peer.talked_nonsense(_PUT_OFF[code])
            raise NoAnswer(_PUT_OFF[code])
        function, address = struct.unpack_from(">BH", answer.request.body, 1)
        reason = _REFUSALS.get(code, f"exception {code}")
        raise Refused(f"it refused function {function} at address {address}: {reason}")


def _words(answer: Answer, wanted: range) -> Words:
    first = int.from_bytes(answer.request.body[2:4])
    values = struct.unpack_from(f">{len(wanted)}H", answer.body, 3 + 2 * (wanted.start - first))
    return Words(values, answer.time)
