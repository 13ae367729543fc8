"""A SCPI electronic load or meter on a serial port: ITECH IT8800, B&K Precision 8600 and 8500B."""

import asyncio
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from drivers.bus.plain import Dialogue, Sample, TextFraming, confirmed, text_query
from drivers.capabilities import DeviceError, Priority, Reading, Sensor, Switch, priority
from drivers.device import Address, Channel, Device, Driver, FunctionSensor, SetupError, pick

_QUERIES = {"voltage": "MEAS:VOLT?\n", "current": "MEAS:CURR?\n"}
_NUMBER = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")
# SCPI says "out of range" with 9.9E37.
_LARGEST = 1e5
# Readings are compared on a scale that is relative above this many volts or amperes, and linear below.
_SMALL = 0.5
_JITTER, _DRIFT = 0.005, 0.1


def _number(line: bytes) -> float:
    if not _NUMBER.fullmatch(line) or abs(float(line)) > _LARGEST:
        raise ValueError(line)
    return float(line)


def _on_or_off(line: bytes) -> bool:
    if line.upper() not in (b"0", b"1", b"OFF", b"ON"):
        raise ValueError(line)
    return line.upper() in (b"1", b"ON")


def identity(line: bytes) -> list[str]:
    maker, model, _serial, _firmware = (field.strip() for field in line.decode().split(","))
    return [maker, model]


class ScpiLoad(Device[Dialogue]):
    """As a switch, it shorts whatever is connected to it."""

    def __init__(self, wire: Dialogue, settings: Mapping[str, Any]) -> None:
        super().__init__(wire, settings)
        self._is_remote = False
        self._backstop: asyncio.Task[None] | None = None

    def sensor(self, address: Address, quantity: str) -> Sensor:
        if quantity == "power" and address.channel is None:
            return FunctionSensor(self._power)
        if quantity not in _QUERIES:
            raise SetupError("device", f"reads voltage, current and power, not {quantity}")
        return FunctionSensor(partial(self._measure, pick("channel", address.channel, _QUERIES, quantity)))

    def switch(self, channel: int) -> Switch:
        pick("channel", channel, [1], None)
        return self

    async def survey(self) -> list[Channel]:
        (maker, model), _ = await self.wire.ask(text_query("*IDN?\n", 60), identity)
        volts, amperes = await self._measure("voltage"), await self._measure("current")
        values = [Channel("voltage", volts.value, "V"), Channel("current", amperes.value, "A")]
        return [Channel("maker", maker), Channel("model", model), *values]

    async def close_for(self, seconds: float) -> None:
        # Not every model has the timer, nor is it known to end a short, so this end keeps time too.
        self.close()
        self._backstop = asyncio.create_task(self._open_after(seconds))
        timer = f"INP:TIM:DEL {min(max(math.ceil(seconds), 1), 60000)}"
        await self._tell("SYST:REM", timer, "INP:TIM 1", "*CLS", "INP:SHOR 1", "INP 1")
        error, _ = await self.wire.ask(text_query("SYST:ERR?\n", 40), bytes)
        if not error.lstrip(b"+").startswith(b"0"):
            await self.open()
            raise DeviceError(f"it would not short its input: {error[:60].decode(errors='replace')}")

    async def open(self) -> None:
        for _ in range(3):
            await self._tell("SYST:REM", "INP 0", "INP:SHOR 0")
            if not await self.is_closed():
                return self.close()
        raise DeviceError("its input stays on")

    async def is_closed(self) -> bool:
        async def take() -> Sample:
            is_on, time = await self.wire.ask(text_query("INP?\n"), _on_or_off, fresh=True)
            return Sample((is_on,), time)

        return bool((await confirmed(take, None, jitter=0, drift=0)).values[0])

    def close(self) -> None:
        if self._backstop:
            self._backstop.cancel()

    async def _open_after(self, seconds: float) -> None:
        await asyncio.sleep(seconds)
        with priority(Priority.SAFETY), suppress(DeviceError):
            await self.open()

    async def _tell(self, *commands: str) -> None:
        # One to a line: a bad command cancels the rest of its line.
        for command in commands:
            await self.wire.tell(f"{command}\n".encode())

    async def _measure(self, quantity: str) -> Reading:
        async def take() -> Sample:
            # Behind a multiplexer the same query means another line, so no earlier answer will do.
            value, time = await self.wire.ask(text_query(_QUERIES[quantity]), _number, fresh=True)
            return Sample((math.asinh(value / _SMALL),), time)

        if not self._is_remote:
            await self._tell("SYST:REM")
        self._is_remote = False
        sample = await confirmed(take, None, jitter=_JITTER, drift=_DRIFT)
        self._is_remote = True
        return Reading(round(_SMALL * math.sinh(sample.values[0]), 9), sample.time)

    async def _power(self) -> Reading:
        volts, amperes = await self._measure("voltage"), await self._measure("current")
        return Reading(volts.value * amperes.value, volts.time)


DRIVERS = {"scpi-load": Driver(ScpiLoad, unit=None, timeout=1.0, framing=partial(TextFraming, 0.005))}
