"""The model's Modbus registers."""

import struct
from collections.abc import Sequence

from firmware_sim.board.axis import GO, HOME, SEEK, SENSOR, SET, BoardAxis
from firmware_sim.board.memory import UNKNOWN
from firmware_sim.board.model import LOCKED, BoardModel
from firmware_sim.board.settings import MOST_COUNTS, AxisSettings, BoardSettings
from firmware_sim.twins.base import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    RefusedError,
    signed,
    unsigned,
    window,
)

SIGNATURE, VERSION, MOST_REGISTERS = 0x4854, 1, 30


class ModelBoard(BoardModel):
    def exchange(self, request: bytes) -> bytes:
        """Answer a request that has no unit id and no CRC. Without power there is no answer."""
        if not self.powered:
            return b""
        try:
            return request[:1] + self._carry_out(request[0], request[1:])
        except RefusedError as refusal:
            return bytes([request[0] | 0x80, refusal.code or 0])

    def _carry_out(self, function: int, body: bytes) -> bytes:
        _require(function in (3, 4, 6, 16), ILLEGAL_FUNCTION)
        _require(len(body) >= 4, ILLEGAL_VALUE)
        address, number = struct.unpack_from(">HH", body)
        size = 5 + 2 * number if function == 16 else 4
        _require(len(body) == size and (function == 6 or 1 <= number <= MOST_REGISTERS), ILLEGAL_VALUE)
        if function in (3, 4):
            first, block = (0, self._status()) if function == 4 else self._holding(address)
            return struct.pack(f">B{number}H", 2 * number, *window(block, address, number, first))
        self._write(address, [number] if function == 6 else struct.unpack_from(f">{number}H", body, 5))
        self.tick()
        return body[:4]

    def _status(self) -> list[int]:
        supply = min(self.parts.supply() * self.parts.divider / 5, 1) * self.settings.supply_scale
        own = (self.uptime, self.hold_left, self.settings_changes, supply, self.cups.speed, self.cups.gust)
        words = [SIGNATURE, VERSION, *map(unsigned, own), unsigned(self.silent_for), self.state]
        for axis in self.axes:
            doubt = 0xFFFF if axis.doubt == UNKNOWN else axis.doubt
            words += [*_halves(axis.position), _motion(axis), SENSOR if axis.broken else axis.fault, doubt]
            words += [axis.causes, signed(axis.drift), axis.homings & 0xFFFF, axis.strays & 0xFFFF]
            words.append(unsigned(axis.sensed.milliamperes))
        return words

    def _holding(self, address: int) -> tuple[int, Sequence[int]]:
        """The block that an address is in, and where that begins."""
        blocks: dict[int, Sequence[int]] = {0: (0, int(self.locks > 0)), 100: self.settings}
        for number, axis in enumerate(self.axes, 1):
            blocks[10 * number] = (*_halves(axis.target), axis.last_order * (axis.order_left > 0))
            blocks[100 + 100 * number] = axis.set
        first = max(start for start in blocks if start <= address)
        return first, blocks[first]

    def _write(self, address: int, values: Sequence[int]) -> None:
        first, block = self._holding(address)
        window(block, address, len(values), first)
        start, end = address - first, address - first + len(values)
        words = [*block[:start], *values, *block[end:]]
        if first == 0:
            if end == 2:
                _require(words[1] == 1 or (words[1] == 0 and not self.button_down), ILLEGAL_VALUE)
                self.locks = LOCKED * words[1]
            if start == 0:
                self.heartbeat()
        elif first < 100:
            _require(start != 1 and end != 1, ILLEGAL_ADDRESS)
            self._order(self.axes[first // 10 - 1], words, has_order=end == 3)
        elif words != list(block):
            wanted = BoardSettings(*words) if first == 100 else AxisSettings(*words)
            _require(wanted.sound(), ILLEGAL_VALUE)
            self.settings_changes += 1
            if isinstance(wanted, BoardSettings):
                self.settings = wanted
            else:
                self.axes[first // 100 - 2].configure(wanted)

    def _order(self, axis: BoardAxis, words: Sequence[int], *, has_order: bool) -> None:
        (target,), order = struct.unpack(">i", struct.pack(">HH", *words[:2])), words[2] * has_order
        counted = not axis.set.potentiometer or order not in (HOME, SET, SEEK)
        possible = order <= SEEK and bool(axis.set.output or not order) and counted
        _require(possible and abs(target) <= MOST_COUNTS, ILLEGAL_VALUE)
        axis.target = target
        if order in (GO, SEEK):
            self.heartbeat()
        if has_order:
            axis.order(order, self.settings.dead_man)


def _require(sound: bool, code: int) -> None:
    if not sound:
        raise RefusedError(code)


def _halves(count: int) -> tuple[int, int]:
    return divmod(count % 2**32, 0x10000)


def _motion(axis: BoardAxis) -> int:
    if not axis.set.output:
        return 0
    running = axis.direction * (axis.phase == "run")
    saved = bool(axis.set.potentiometer) or axis.memory.record == axis.record
    bits = (running > 0, running < 0, axis.phase == "coast", axis.arrived, axis.stowing, bool(axis.stage))
    return (
        sum(bit << index for index, bit in enumerate((*bits, axis.lost, saved)))
        | axis.sensed.open_switches << 8
    )
