"""The DC side of SunSpec inverters (models 101 to 103) and string combiners (403 and 404)."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from drivers.capabilities import DeviceError, Reading, Sensor, SensorBank
from drivers.device import Address, Channel, Driver, FunctionSensor, SetupError, pick
from drivers.devices.sunspec import SunSpecDevice, point

_UNITS = {"voltage": "V", "current": "A", "power": "W"}
_MOST_STRINGS = 128
_INVERTER_DC = range(27, 39)
# Offsets of each value, whose scale factor follows it.
_INVERTER_POINTS = {"current": (27, "uint16"), "voltage": (29, "uint16"), "power": (31, "int16")}
_INVERTER_STATE, _THROTTLED = 38, 5


class _Absent(DeviceError):
    """The device works, but does not implement this point."""


class _Layout(NamedTuple):
    """Offsets of a combiner's points; `totals` and `inputs` give each value's and its scale factor's."""

    input_count: int
    first_input: int
    input_size: int
    totals: dict[str, tuple[int, int]]
    inputs: dict[str, tuple[int, int]]


_COMBINERS = {
    403: _Layout(6, 18, 8, {"current": (11, 2), "voltage": (14, 4)}, {"current": (5, 16)}),
    404: _Layout(
        8,
        27,
        14,
        {"current": (13, 2), "voltage": (16, 4), "power": (18, 5)},
        {"current": (5, 22), "voltage": (8, 24), "power": (9, 25)},
    ),
}


def _electrical(quantity: str) -> str:
    if quantity not in _UNITS:
        raise SetupError("device", f"reads voltage, current and power, not {quantity}")
    return quantity


class Inverter(SunSpecDevice):
    model_ids = (101, 102, 103)

    def sensor(self, address: Address, quantity: str) -> Sensor:
        name = pick("channel", address.channel, _UNITS, _electrical(quantity))
        return FunctionSensor(partial(self._read, name))

    async def survey(self) -> list[Channel]:
        found = await self.nameplate()
        for name, unit in _UNITS.items():
            with suppress(_Absent):
                found.append(Channel(name, (await self._read(name)).value, unit))
        return found

    async def _read(self, name: str) -> Reading:
        # A value and its scale factor come in one request, since the factor may change.
        words = await self.points(_INVERTER_DC)
        at = dict(zip(_INVERTER_DC, words.values, strict=True))
        values = {
            quantity: point((at[offset],), kind, point((at[offset + 1],), "int16"))
            for quantity, (offset, kind) in _INVERTER_POINTS.items()
        }
        if name == "power" and at[_INVERTER_STATE] == _THROTTLED:
            raise _Absent("the inverter is throttled, so its power says nothing of the light")
        if values["power"] is None and values["voltage"] is not None and values["current"] is not None:
            values["power"] = values["voltage"] * values["current"]
        if (value := values[name]) is None:
            raise _Absent(f"the inverter reports no DC {name}")
        return Reading(value, words.time)


class Combiner(SunSpecDevice):
    """A channel is one string; with none, the combiner's total."""

    model_ids = tuple(_COMBINERS)

    def sensor(self, address: Address, quantity: str) -> Sensor:
        strings = range(1, _MOST_STRINGS + 1)
        string = None if address.channel is None else pick("channel", address.channel, strings, None)
        return FunctionSensor(partial(self.read, _electrical(quantity), string))

    def bank(self, first: int, count: int, quantity: str) -> SensorBank:
        return _Strings(self, _electrical(quantity), range(first, first + count))

    async def survey(self) -> list[Channel]:
        found, layout = await self.nameplate(), _COMBINERS[(await self.model()).id]
        (count,) = (await self.points(range(layout.input_count, layout.input_count + 1))).values
        for string in (None, *range(1, min(count, _MOST_STRINGS) + 1)):
            for name, unit in _UNITS.items():
                with suppress(_Absent):
                    label = f"string {string} {name}" if string else name
                    found.append(Channel(label, (await self.read(name, string)).value, unit))
        return found

    async def read(self, name: str, string: int | None) -> Reading:
        layout = _COMBINERS[(await self.model()).id]
        head = await self.points(range(layout.first_input))
        if string is not None and string > head.values[layout.input_count]:
            raise _Absent(
                f"the combiner has {head.values[layout.input_count]} strings, so no string {string}"
            )
        points = layout.totals if string is None else layout.inputs
        if name not in points:
            # The simpler model has its strings in parallel, at one voltage.
            volts = (await self.read("voltage", None)).value
            amperes = (await self.read("current", string)).value if name == "power" else 1.0
            return Reading(volts * amperes, head.time)
        offset, factor = points[name]
        if string is None:
            words = head.values[offset : offset + 1]
        else:
            offset += layout.first_input + layout.input_size * (string - 1)
            words = (await self.points(range(offset, offset + 1))).values
        if (value := point(words, "int16", point(head.values[factor : factor + 1], "int16"))) is None:
            raise _Absent(f"the combiner reports no {name}")
        return Reading(value, head.time)


@dataclass(frozen=True)
class _Strings:
    combiner: Combiner
    quantity: str
    strings: range

    async def read_all(self) -> tuple[Reading, ...]:
        return tuple([await self.combiner.read(self.quantity, string) for string in self.strings])


DRIVERS = {"sunspec-inverter": Driver(Inverter), "sunspec-combiner": Driver(Combiner)}
