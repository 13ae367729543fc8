"""SunSpec's chain of models, and the two devices that only measure: an inverter and a string combiner."""

import math
import struct
from abc import ABC, abstractmethod
from collections.abc import Sequence

from firmware_sim.twins.base import ModbusTwin, Signal, signed, unsigned, window
from firmware_sim.twins.quirks import Quirks

NO_INT16, NO_UINT16 = 0x8000, 0xFFFF
MARKER, END = [0x5375, 0x6E53], 0xFFFF
# The marker and the common model come before a device's own.
OWN_MODEL_AT = 70


def text(value: str, registers: int) -> list[int]:
    return list(struct.unpack(f">{registers}H", value.encode()[: 2 * registers].ljust(2 * registers, b"\0")))


class SunSpecTwin(ModbusTwin, ABC):
    functions = frozenset({3, 6, 16})
    usual_latency = 0.02

    def __init__(self, quirks: Quirks, product: str) -> None:
        super().__init__(quirks)
        names = text("heliotilt", 16) + text(product, 16) + text("", 8) + text("1.0", 8) + text("TWIN-1", 16)
        self._common = [*MARKER, 1, 66, *names]

    @abstractmethod
    def model(self) -> list[int]:
        """The device's own model, from its ID register on. Its length register is filled in here."""

    def models(self) -> list[list[int]]:
        return [self.model()]

    def holding(self, address: int, count: int) -> Sequence[int]:
        own = [word for model in self.models() for word in (model[0], len(model) - 2, *model[2:])]
        end = [END, 0] if self.quirks.end_has_length else [END]
        return window([*self._common, self.unit, NO_INT16, *own, *end], address, count, self.quirks.base)


def _scaled(value: float, most: int = 0x7FFF) -> tuple[int, int]:
    """A value and its scale factor, which changes with its size as on many real inverters."""
    exponent = -2
    while abs(value) / 10.0**exponent > most:
        exponent += 1
    return max(round(value / 10.0**exponent), 0), exponent & 0xFFFF


def _exponent(word: int) -> int:
    return word - (word >> 15 << 16)


class Inverter(SunSpecTwin):
    """Model 101 or 111, with its DC side there or, as on a Fronius hybrid, in model 160."""

    EFFICIENCY = 0.96
    SLEEPING, TRACKING, THROTTLED = 2, 4, 5

    def __init__(self, quirks: Quirks, voltage: Signal, current: Signal, power: Signal) -> None:
        super().__init__(quirks, "Inverter twin")
        self._voltage, self._current, self._power = voltage, current, power
        self._sampled = self.loop.time()
        self._watt_hours = 1.0  # 0 would mean "not implemented"

    def models(self) -> list[list[int]]:
        block = self.model()
        amperes, volts, watts = (block[at] * 10.0 ** _exponent(block[at + 1]) for at in (27, 29, 31))
        if self.quirks.floats:
            direct = [math.nan] * 3 if self.quirks.mppt_model else [amperes, volts, watts]
            values = [*[math.nan] * 10, self.EFFICIENCY * watts, *[math.nan] * 5, *direct, *[math.nan] * 4]
            block = [111, 0, *struct.unpack(">46H", struct.pack(">23f", *values)), block[38], *[0] * 13]
        elif self.quirks.mppt_model:
            block[27:33] = NO_UINT16, NO_INT16, NO_UINT16, NO_INT16, NO_INT16, NO_INT16
        if not self.quirks.mppt_model:
            return [block]
        inputs = [160, 0, signed(-3), signed(-1), signed(-1), NO_INT16, 0, 0, 3, NO_UINT16]
        for number, (name, share) in enumerate(
            {"MPPT 1": 0.75, "MPPT 2": 0.25, "StDisCha 3": 0.5}.items(), 1
        ):
            values = [1000 * share * amperes, 10 * volts, 10 * share * watts]
            inputs += [number, *text(name, 8), *map(unsigned, values), 0, 0, 0, 0, NO_INT16, NO_UINT16, 0, 0]
        return [block, inputs]

    def model(self) -> list[int]:
        offered, now = self._power(), self.loop.time()
        watts = min(offered, self.quirks.max_power or offered)
        delivered = max(watts, 0) * self.EFFICIENCY
        self._watt_hours += delivered * (now - self._sampled) / 3600
        self._sampled = now
        block = [101, 0, *[NO_UINT16] * 50]
        for absent in (18, 19, 20, 21, 22, 23, 34, 35, 36):
            block[absent] = NO_INT16
        block[2], block[6] = block[3], _ = _scaled(delivered / 230)
        block[10], block[13] = _scaled(230)
        block[14:16] = _scaled(delivered)
        block[16:18] = _scaled(50)
        block[24:27] = *divmod(int(self._watt_hours), 0x10000), 0
        block[27:29] = _scaled(self._current() * (watts / offered if watts < offered else 1))
        block[29:31] = _scaled(self._voltage())
        block[31:33] = _scaled(watts)
        block[33], block[37] = 35, 0
        throttled = watts < offered and self.quirks.tells_clipping
        block[38] = self.THROTTLED if throttled else self.TRACKING if watts > 1 else self.SLEEPING
        block[40:44] = [0] * 4
        return block


class Combiner(SunSpecTwin):
    """Model 404, or 403, with one input for each signal in `currents`. These are operating values."""

    def __init__(self, quirks: Quirks, voltage: Signal, currents: Sequence[Signal]) -> None:
        super().__init__(quirks, "Combiner twin")
        self._voltage, self._currents = voltage, currents

    def model(self) -> list[int]:
        volts, each = self._voltage(), [current() for current in self._currents]
        hundredths, tenths, thousandths = signed(-2), signed(-1), signed(-3)
        rating, events, no_total = [30000, len(each)], [0] * 4, [0, 0]
        whole = [signed(sum(each) * 100), *no_total, unsigned(volts * 10, 0x7FFF), 35]
        if self.quirks.string_voltages:
            block = [404, 0, hundredths, NO_INT16, tenths, 0, NO_INT16, *rating, *events, *whole]
            block += [signed(sum(each) * volts), NO_INT16, *no_total]
            block += [thousandths, NO_INT16, tenths, tenths if volts * max(each) < 3000 else 0, NO_INT16]
        else:
            block = [403, 0, hundredths, NO_INT16, tenths, *rating, *events, *whole, thousandths, NO_INT16]
        per_watt = 10 if volts * max(each) < 3000 else 1
        for number, amperes in enumerate(each, start=1):
            block += [number, *events, signed(amperes * 1000), *no_total]
            if self.quirks.string_voltages:
                block += [
                    signed(volts * 10),
                    signed(volts * amperes * per_watt),
                    *no_total,
                    NO_UINT16,
                    NO_UINT16,
                ]
        return block
