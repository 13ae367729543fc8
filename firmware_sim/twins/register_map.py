"""Any Modbus device that a site file describes by its registers."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from firmware_sim.twins.base import ILLEGAL_ADDRESS, ModbusTwin, RefusedError, Signal
from firmware_sim.twins.quirks import Quirks

FORMATS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}


@dataclass
class Point:
    """One value: `scale` times what the registers hold, plus `offset`. With no `signal` it is a memory."""

    address: int
    table: str = "holding"
    type: str = "uint16"
    word_order: str = "big"
    scale: float = 1.0
    offset: float = 0.0
    signal: Signal | None = None
    on_write: Callable[[float], None] | None = None
    stored: float = 0.0
    is_relay: bool = False

    @property
    def addresses(self) -> range:
        return range(self.address, self.address + struct.calcsize(FORMATS[self.type]) // 2)

    def words(self) -> Sequence[int]:
        raw = ((self.signal() if self.signal else self.stored) - self.offset) / self.scale
        if self.type != "float32":
            values = 1 << 16 * len(self.addresses)
            lowest = 0 if self.type.startswith("u") else -values // 2
            raw = min(max(round(raw), lowest), lowest + values - 1)
        words = struct.unpack(f">{len(self.addresses)}H", struct.pack(FORMATS[self.type], raw))
        return words if self.word_order == "big" else words[::-1]

    def take(self, words: Sequence[int]) -> None:
        packed = struct.pack(f">{len(words)}H", *(words if self.word_order == "big" else words[::-1]))
        self.stored = struct.unpack(FORMATS[self.type], packed)[0] * self.scale + self.offset
        if self.on_write:
            self.on_write(self.stored)


class MappedDevice(ModbusTwin):
    functions = frozenset({3, 4, 6, 16})

    def __init__(self, quirks: Quirks, points: Sequence[Point]) -> None:
        super().__init__(quirks)
        self._points = points

    def lose_power(self) -> None:
        for point in self._points:
            if point.is_relay:
                point.take([0] * len(point.addresses))

    def _covering(self, table: str, asked: range) -> list[Point]:
        points = [p for p in self._points if p.table == table and not set(p.addresses).isdisjoint(asked)]
        if not {address for point in points for address in point.addresses}.issuperset(asked):
            raise RefusedError(ILLEGAL_ADDRESS)
        return points

    def _read(self, table: str, asked: range) -> Sequence[int]:
        words: dict[int, int] = {}
        for point in self._covering(table, asked):
            words.update(zip(point.addresses, point.words(), strict=True))
        return [words[address] for address in asked]

    def holding(self, address: int, count: int) -> Sequence[int]:
        return self._read("holding", range(address, address + count))

    def inputs(self, address: int, count: int) -> Sequence[int]:
        return self._read("input", range(address, address + count))

    def write(self, address: int, values: Sequence[int]) -> None:
        written = dict(enumerate(values, start=address))
        points = self._covering("holding", range(address, address + len(values)))
        if any(point.signal or not written.keys() >= set(point.addresses) for point in points):
            raise RefusedError(ILLEGAL_ADDRESS)
        for point in points:
            point.take([written[each] for each in point.addresses])
