"""Numbers in 16-bit registers."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from drivers.bus.modbus import HOLDING, INPUT_REGISTERS, Unit
from drivers.capabilities import DeviceError, Reading

_FORMATS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}


def decode(words: Sequence[int], kind: str, word_order: str = "big") -> float:
    if kind == "uint16":
        return words[0]
    ordered = words if word_order == "big" else words[::-1]
    value: float = struct.unpack(_FORMATS[kind], struct.pack(f">{len(words)}H", *ordered))[0]
    return value


def encode(value: float, kind: str, word_order: str = "big") -> tuple[int, ...]:
    try:
        data = struct.pack(_FORMATS[kind], value if kind == "float32" else round(value))
    except (struct.error, OverflowError, ValueError):
        raise DeviceError(f"{value:g} does not fit its {kind} register") from None
    words = struct.unpack(f">{len(data) // 2}H", data)
    return words if word_order == "big" else words[::-1]


@dataclass(frozen=True)
class Register:
    """A value that is its raw number x `scale` + `offset`."""

    address: int
    table: str = "holding"
    type: str = "uint16"
    word_order: str = "big"
    scale: float = 1.0
    offset: float = 0.0

    @cached_property
    def span(self) -> range:
        return range(self.address, self.address + struct.calcsize(_FORMATS[self.type]) // 2)

    @cached_property
    def function(self) -> int:
        return HOLDING if self.table == "holding" else INPUT_REGISTERS

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the most that it can hold."""
        values = math.inf if self.type == "float32" else 1 << 16 * len(self.span)
        raw = (0, values - 1) if self.type.startswith("u") else (-values / 2, values / 2 - 1)
        low, high = sorted(each * self.scale + self.offset for each in raw)
        return low, high

    def words(self, value: float) -> tuple[int, ...]:
        return encode((value - self.offset) / self.scale, self.type, self.word_order)

    async def read(
        self, unit: Unit, *, usual: range | None = None, readable: range | None = None, fresh: bool = False
    ) -> Reading:
        words = await unit.read(self.function, self.span, usual=usual, readable=readable, fresh=fresh)
        value = decode(words.values, self.type, self.word_order) * self.scale + self.offset
        if not math.isfinite(value):
            raise DeviceError(f"register {self.address} holds no number")
        return Reading(round(value, 12), words.time)
