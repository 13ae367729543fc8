"""Peacefair's PZEM-017 DC meter."""

from collections.abc import Sequence

from firmware_sim.twins.base import ILLEGAL_VALUE, ModbusTwin, RefusedError, Signal, unsigned, window
from firmware_sim.twins.quirks import Quirks

ANY_METER, RESET_ENERGY = 0xF8, 0x42
SHUNTS = (100, 50, 200, 300)
HIGH_ALARM, LOW_ALARM, UNIT, SHUNT = range(4)
SELF_POWERED_ABOVE = 7.0


class DcMeter(ModbusTwin):
    functions = frozenset({3, 4, 6, RESET_ENERGY})
    usual_latency = 0.04

    def __init__(self, quirks: Quirks, voltage: Signal, current: Signal, *, shunt: int = 100) -> None:
        super().__init__(quirks)
        self._voltage, self._current = voltage, current
        self._fitted = shunt
        self._settings = [30000, 700, 0, SHUNTS.index(quirks.shunt or shunt)]
        self._sampled: float | None = None
        self._volts = self._amperes = self._watt_hours = 0.0

    def listens_to(self, unit: int) -> bool:
        addressed = unit == ANY_METER or super().listens_to(unit)
        return addressed and (self.quirks.usb_power or self._voltage() >= SELF_POWERED_ABOVE)

    def carry_out(self, function: int, body: bytes) -> bytes:
        if function != RESET_ENERGY:
            return super().carry_out(function, body)
        self._watt_hours = 0.0
        return b""

    def _sample(self) -> None:
        now = self.loop.time()
        if self._sampled is not None:
            if now - self._sampled < (1.0 if self.quirks.refresh is None else self.quirks.refresh):
                return
            self._watt_hours += self._volts * self._amperes * (now - self._sampled) / 3600
        self._sampled = now
        self._volts = min(max(self._voltage(), 0), 300)
        # A wrong shunt code scales the current without a word.
        self._amperes = abs(self._current()) * SHUNTS[self._settings[SHUNT]] / self._fitted

    def inputs(self, address: int, count: int) -> Sequence[int]:
        self._sample()
        volts = unsigned(self._volts * 100)
        power, energy = round(self._volts * self._amperes * 10), int(self._watt_hours)
        block = [
            volts,
            unsigned(self._amperes * 100),
            power & 0xFFFF,
            power >> 16,
            energy & 0xFFFF,
            energy >> 16,
        ]
        alarms = (volts > self._settings[HIGH_ALARM], volts < self._settings[LOW_ALARM])
        return window(block + [0xFFFF * alarm for alarm in alarms], address, count)

    def holding(self, address: int, count: int) -> Sequence[int]:
        self._settings[UNIT] = self.unit
        return window(self._settings, address, count)

    def set_register(self, address: int, value: int) -> None:
        allowed = {HIGH_ALARM: range(500, 35001), LOW_ALARM: range(100, 35001), SHUNT: range(4)}
        if address == UNIT:
            self.set_unit(value)
        elif address not in allowed:
            super().set_register(address, value)
        elif value in allowed[address]:
            self._settings[address] = value
        else:
            raise RefusedError(ILLEGAL_VALUE)
