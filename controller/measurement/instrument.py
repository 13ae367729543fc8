"""The measurement itself: off the load, settle, Voc, short, Isc, and back on the load."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from controller.hardware.inrush import Inrush
from controller.measurement.interlock import Interlock, MeasurementAborted
from drivers.capabilities import DeviceError, Sensor, SensorBank, Switch

Values = tuple[float, ...]

# Seconds allowed for the exchanges on a healthy bus; `patience` stretches them after a failure.
_FOR_VOC = 6.0
_FOR_EACH_SHORT = 0.1
_FOR_ISC = 0.6
_FOR_ONE_LINE = 3.0
# Two readings of the current this far apart show whether the light is changing.
_BETWEEN_CURRENTS = 0.3
_HOLD = 60.0


@dataclass(frozen=True)
class RawLines:
    """What the inputs read, lowest line first. `isc_again` repeats the first of `isc` a little later."""

    voc: Values
    isc: Values
    isc_again: Values
    volts_in_short: Values


class ShortStuck(MeasurementAborted):
    """Lines are still shorted after their pulses. The isolation has been left to run."""

    def __init__(self, lines: Sequence[int]) -> None:
        super().__init__(f"the short across line {', '.join(map(str, lines))} does not open")
        self.lines = tuple(lines)


class Instrument(Protocol):
    async def measure(self, patience: float) -> RawLines:
        """Raises `DeviceError` or `MeasurementAborted`. Cancelling it at any moment is safe."""

    async def isolate_until_open(self, lines: Sequence[int]) -> None:
        """After `ShortStuck`: keep the load off until those lines show a voltage again."""


async def _values(bank: SensorBank) -> Values:
    return tuple(reading.value for reading in await bank.read_all())


@dataclass(frozen=True)
class AllAtOnce:
    """A voltage input, a current input and a shorting relay for each line.

    A line under `low_volts` that carries more than `low_amps` is shorted.
    """

    volts: SensorBank
    amps: SensorBank
    shorts: Sequence[Switch]
    isolator: Switch | None
    settle: float
    guard: float
    inrush: Inrush
    low_volts: float
    low_amps: float

    async def measure(self, patience: float) -> RawLines:
        window = self.settle + _BETWEEN_CURRENTS + patience * (_FOR_ISC + _FOR_EACH_SHORT * len(self.shorts))
        interlock = Interlock(self.isolator, self.guard, self.inrush)
        try:
            await interlock.isolate(self.settle + patience * _FOR_VOC + 2 * window)
            lines = await self._read(interlock, window)
            await interlock.wait_until_open()
            await asyncio.sleep(self.settle)
            stuck = await self._stuck_lines()
        except (DeviceError, MeasurementAborted):
            await interlock.reconnect()
            raise
        if stuck:
            raise ShortStuck(stuck)
        await interlock.reconnect()
        return lines

    async def isolate_until_open(self, lines: Sequence[int]) -> None:
        while True:
            with suppress(DeviceError):
                if self.isolator:
                    await self.isolator.close_for(_HOLD)
                volts = await _values(self.volts)
                if all(volts[line - 1] > self.low_volts for line in lines):
                    return
            await asyncio.sleep(_HOLD / 6)

    async def _stuck_lines(self) -> list[int]:
        # A relay board reports its coils, so a welded contact shows only in the line itself.
        amps = await _values(self.amps)
        if max(amps) <= self.low_amps:
            return []
        pairs = enumerate(zip(await _values(self.volts), amps, strict=True), 1)
        return [line for line, (v, i) in pairs if v < self.low_volts and i > self.low_amps]

    async def _read(self, interlock: Interlock, window: float) -> RawLines:
        now = asyncio.get_running_loop().time
        await asyncio.sleep(self.settle)
        voc = await _values(self.volts)
        await interlock.confirm()
        release = now() + window
        for short in self.shorts:
            if release - now() < self.settle + _BETWEEN_CURRENTS:
                raise MeasurementAborted("the bus is too slow")
            await interlock.pulse(short, release - now())
        await asyncio.sleep(self.settle)
        isc, in_short = await _values(self.amps), await _values(self.volts)
        await asyncio.sleep(_BETWEEN_CURRENTS)
        again = await _values(self.amps)
        if now() > release - 0.1:
            raise MeasurementAborted("the shorts ended before the currents were read")
        return RawLines(voc, isc, again, in_short)


@dataclass(frozen=True)
class OneByOne:
    """One instrument behind a relay for each line.

    The line's relay is the timer that ends a short, since a load's own timer may not.
    """

    volts: Sensor
    amps: Sensor
    short: Switch
    selectors: Sequence[Switch]
    isolator: Switch | None
    settle: float
    guard: float
    inrush: Inrush

    async def measure(self, patience: float) -> RawLines:
        window = 2 * self.settle + patience * _FOR_ONE_LINE
        turns = [*self.selectors, self.selectors[0]]
        interlock = Interlock(self.isolator, self.guard, self.inrush)
        try:
            await self.short.open()
            await interlock.isolate(patience * _FOR_VOC + (len(turns) + 1) * window)
            read = [await self._read(interlock, selector, window) for selector in turns]
        except (DeviceError, MeasurementAborted):
            await interlock.reconnect()
            raise
        await interlock.reconnect()
        voc, isc, in_short = zip(*read, strict=True)
        return RawLines(voc[:-1], isc[:-1], isc[-1:], in_short[:-1])

    async def isolate_until_open(self, lines: Sequence[int]) -> None:
        """No short sticks here: two switches in series would have to fail."""

    async def _read(
        self, interlock: Interlock, selector: Switch, window: float
    ) -> tuple[float, float, float]:
        now = asyncio.get_running_loop().time
        await interlock.confirm()
        release = now() + window
        await interlock.pulse(selector, window)
        await asyncio.sleep(self.settle)
        voc = await self.volts.read()
        try:
            await self.short.close_for(window)
            await asyncio.sleep(self.settle)
            isc, in_short = await self.amps.read(), await self.volts.read()
            in_time = now() < release - 0.1
        except DeviceError:
            await self.short.open()
            raise
        # The instrument breaks the current, not the relay; and one line is off before the next is on.
        await self.short.open()
        await interlock.release(selector)
        if not in_time:
            raise MeasurementAborted("the line's relay opened before its current was read")
        return voc.value, isc.value, in_short.value
