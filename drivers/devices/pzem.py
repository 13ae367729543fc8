"""Peacefair's PZEM-017 and PZEM-003 DC meters."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from drivers.bus.modbus import HOLDING, Refused, Unit
from drivers.capabilities import DeviceError, Reading, Sensor
from drivers.device import Address, Channel, Driver, FunctionSensor, ModbusDevice, SetupError, pick
from drivers.registers import Register

_VALUES = {
    "voltage": (Register(0, "input", scale=0.01), "V"),
    "current": (Register(1, "input", scale=0.01), "A"),
    "power": (Register(2, "input", "uint32", "little", 0.1), "W"),
    "energy": (Register(4, "input", "uint32", "little"), "Wh"),
}
_ALL = range(8)
_UNIT_ID, _SHUNT = 2, 3
_SHUNT_AMPERES = {0: 100, 1: 50, 2: 200, 3: 300}
_MOST_VOLTS = 300.0


class Pzem(ModbusDevice):
    def __init__(self, wire: Unit, settings: Mapping[str, Any]) -> None:
        super().__init__(wire, settings)
        self._shunt_is_right = "shunt" not in settings

    def sensor(self, address: Address, quantity: str) -> Sensor:
        if quantity not in _VALUES:
            raise SetupError("device", f"reads voltage, current and power, not {quantity}")
        return FunctionSensor(partial(self._read, pick("channel", address.channel, _VALUES, quantity)))

    def full_scale(self, quantity: str) -> float | None:
        return {"voltage": _MOST_VOLTS, "current": self.settings.get("shunt")}.get(quantity)

    async def survey(self) -> list[Channel]:
        found = [
            Channel(name, (await register.read(self.wire, usual=_ALL)).value, unit)
            for name, (register, unit) in _VALUES.items()
        ]
        with suppress(Refused):  # The PZEM-003 has its shunt inside.
            found.append(Channel("shunt", await self._shunt() or "unknown", "A"))
        return found

    async def advice(self) -> list[str]:
        fitted = self.settings.get("shunt")
        if fitted is None or (chosen := await self._shunt()) == fitted:
            return []
        code = next(code for code, amperes in _SHUNT_AMPERES.items() if amperes == fitted)
        return [f"it is set for a {chosen} A shunt, not {fitted} A: write {code} to register {_SHUNT}"]

    async def set_unit(self, unit: int) -> None:
        await self.wire.write(_UNIT_ID, unit)

    async def _shunt(self) -> int | None:
        return _SHUNT_AMPERES.get((await self.wire.read(HOLDING, range(_SHUNT, _SHUNT + 1))).values[0])

    async def _read(self, name: str) -> Reading:
        # With the wrong shunt chosen it scales the current and says nothing.
        if name != "voltage" and not self._shunt_is_right:
            for mistake in await self.advice():
                raise DeviceError(mistake)
            self._shunt_is_right = True
        return await _VALUES[name][0].read(self.wire, usual=_ALL)


DRIVERS = {"pzem-017": Driver(Pzem, stop_bits=2, keys={"shunt": ()})}
