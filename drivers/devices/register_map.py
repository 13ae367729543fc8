"""Any other Modbus sensor or position drive, described by a register map in the site file."""

import asyncio
from collections.abc import Mapping
from functools import partial
from typing import Any

from drivers.bus.modbus import HOLDING, Unit
from drivers.capabilities import DeviceError, PositionDrive, Reading, Sensor
from drivers.device import Address, Channel, Driver, FunctionSensor, ModbusDevice, SetupError, pick
from drivers.halting import place_to_stand
from drivers.registers import Register

_FLOAT_RESOLUTION = 0.01


class RegisterMap(ModbusDevice):
    def __init__(self, wire: Unit, settings: Mapping[str, Any]) -> None:
        super().__init__(wire, settings)
        self.registers = {name: Register(**keys) for name, keys in settings.get("registers", {}).items()}
        if not self.registers:
            raise SetupError("registers", "is missing: this driver needs at least one")
        self._angles = {"position"}
        self._neighbourhoods = {name: self._neighbourhood(name) for name in self.registers}

    def sensor(self, address: Address, quantity: str) -> Sensor:
        usual = "position" if quantity == "angle" and "position" in self.registers else quantity
        default = next(iter(self.registers)) if len(self.registers) == 1 else usual
        name = pick("channel", address.channel, self.registers, default)
        if quantity == "angle":
            self._angles.add(name)
        return FunctionSensor(partial(self.read, name))

    def drive(self, address: Address, speed: float) -> PositionDrive:
        if not {"position", "target"} <= self.registers.keys() or self.registers["target"].table != "holding":
            raise SetupError("device", "needs a register named position, and a holding one named target")
        pick("channel", address.channel, ["position"], "position")
        return _MappedDrive(self)

    def has_stop(self) -> bool:
        return bool(self.settings.get("stop"))

    def travel(self, address: Address) -> tuple[float, float] | None:
        return self.registers["target"].limits

    async def survey(self) -> list[Channel]:
        return [Channel(name, (await self.read(name)).value) for name in self.registers]

    async def read(self, name: str) -> Reading:
        # A position of unknown age would make a moving axis look jammed.
        register, around = self.registers[name], self._neighbourhoods[name]
        return await register.read(self.wire, readable=around, fresh=name in self._angles)

    def _neighbourhood(self, name: str) -> range:
        """The unbroken run of mapped registers around one: all that is known to be readable with it."""
        register = self.registers[name]
        mapped = {a for other in self.registers.values() if other.table == register.table for a in other.span}
        start, stop = register.span.start, register.span.stop
        while start - 1 in mapped:
            start -= 1
        while stop in mapped:
            stop += 1
        return range(start, stop)


class _MappedDrive:
    def __init__(self, device: RegisterMap) -> None:
        self._device = device
        self._target = device.registers["target"]
        self._goal: float | None = None
        self._aimed: float | None = None
        self._one_at_a_time = asyncio.Lock()
        self.resolution = abs(self._target.scale) * (
            _FLOAT_RESOLUTION if self._target.type == "float32" else 1
        )

    async def move_to(self, angle: float) -> None:
        self._goal = angle
        await self.keep_alive()

    async def keep_alive(self) -> None:
        async with self._one_at_a_time:
            if self._goal is not None:
                await self._aim(self._goal)

    async def halt(self) -> None:
        self._goal = None
        if stop := self._device.settings.get("stop"):
            await self._write(stop["address"], stop["value"])
            return
        async with self._one_at_a_time:
            position = partial(self._device.read, "position")
            await self._aim(await place_to_stand(position, (await position()).value, self._aimed))

    async def _write(self, address: int, *words: int) -> None:
        if self._device.wire.peer.health.ok is None:
            # Only a read shows whether the adapter echoes, and so what an acknowledgement is worth.
            await self._device.read("position")
        await self._device.wire.write(address, *words)

    async def _aim(self, angle: float) -> None:
        unit, words = self._device.wire, self._target.words(angle)
        await self._write(self._target.address, *words)
        if (await unit.read(HOLDING, self._target.span)).values != words:
            raise DeviceError(f"it did not take {angle:g} as its target")
        self._aimed = angle


DRIVERS = {"modbus": Driver(RegisterMap, keys={"registers": (), "stop": ()})}
