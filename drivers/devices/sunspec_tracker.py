"""Trackers behind a SunSpec controller (model 601), which follow targets in its manual mode.

The model has no stop and no time-out: to halt is to aim at the present position. The points for all
trackers at once are never written, since they would move trackers that are not ours.
"""

import asyncio
from collections.abc import Mapping
from typing import Any

from drivers.bus.modbus import Unit
from drivers.capabilities import DeviceError, PositionDrive, Reading, Sensor
from drivers.device import Address, Channel, Driver, SetupError, pick
from drivers.devices.sunspec import SunSpecDevice, point
from drivers.registers import encode

_GLOBAL_MODE, _SCALE_FACTOR, _COUNT, _FIRST_TRACKER, _TRACKER_SIZE = 24, 26, 27, 28, 22
# Within one tracker's block.
_POSITION = {"elevation": 12, "azimuth": 14}
_TARGET = {"elevation": 16, "azimuth": 18}
_MODE, _ALARMS = 20, 21
_MANUAL = 1
_ALARM_NAMES = ("target not reached", "obstruction in elevation", "obstruction in azimuth")


class TrackerController(SunSpecDevice):
    model_ids = (601,)

    def __init__(self, wire: Unit, settings: Mapping[str, Any]) -> None:
        super().__init__(wire, settings)
        self.exponent: float | None = None
        self.one_at_a_time = asyncio.Lock()
        self._count = 0

    def sensor(self, address: Address, quantity: str) -> Sensor:
        if quantity != "angle":
            raise SetupError("device", f"reads angles, not {quantity}")
        return _TrackerAxis(self, address)

    def drive(self, address: Address, speed: float) -> PositionDrive:
        return _TrackerAxis(self, address)

    async def block(self, tracker: int) -> int:
        """The offset of a tracker's points."""
        if self.exponent is None:
            exponent, count = (await self.points(range(_SCALE_FACTOR, _COUNT + 1))).values
            self._count = min(count, (len((await self.model()).registers) - _FIRST_TRACKER) // _TRACKER_SIZE)
            self.exponent = point((exponent,), "int16")
        if tracker > self._count:
            self.exponent = None
            raise DeviceError(f"it has {self._count} trackers, so no tracker {tracker}")
        return _FIRST_TRACKER + _TRACKER_SIZE * (tracker - 1)

    async def state(self, tracker: int) -> dict[int, int]:
        """A tracker's positions, targets, mode and alarms, by offset in its block."""
        block, first = await self.block(tracker), _POSITION["elevation"]
        return dict(enumerate((await self.points(range(block + first, block + _ALARMS + 1))).values, first))

    async def write(self, tracker: int, offset: int, *words: int) -> None:
        await self.wire.write((await self.model()).registers[await self.block(tracker) + offset], *words)

    async def survey(self) -> list[Channel]:
        found = await self.nameplate()
        await self.block(1)
        for tracker in range(1, self._count + 1):
            state = await self.state(tracker)
            for name, offset in _POSITION.items():
                if (angle := point(_pair(state, offset), "int32", self.exponent)) is not None:
                    found.append(Channel(f"tracker {tracker} {name}", angle, "°"))
            alarms = int(point((state[_ALARMS],), "uint16") or 0)
            if raised := [name for bit, name in enumerate(_ALARM_NAMES) if alarms >> bit & 1]:
                found.append(Channel(f"tracker {tracker} alarm", ", ".join(raised)))
        return found

    async def advice(self) -> list[str]:
        if (await self.points(range(_GLOBAL_MODE, _GLOBAL_MODE + 1))).values[0] == _MANUAL:
            return ["all its trackers are in manual mode together, which may override ours: set GlblCtl to 0"]
        return []


def _pair(state: Mapping[int, int], offset: int) -> tuple[int, int]:
    return state[offset], state[offset + 1]


class _TrackerAxis:
    def __init__(self, controller: TrackerController, address: Address) -> None:
        self._controller = controller
        self._name = pick("channel", address.channel, _POSITION, "elevation")
        self._tracker = address.tracker or 1
        self._goal: float | None = None

    @property
    def resolution(self) -> float:
        exponent = self._controller.exponent
        return 0.01 if exponent is None else float(10.0**exponent)

    async def read(self) -> Reading:
        offset = await self._controller.block(self._tracker) + _POSITION[self._name]
        words = await self._controller.points(range(offset, offset + 2))
        return Reading(self._angle(words.values), words.time)

    async def move_to(self, angle: float) -> None:
        self._goal = angle
        await self._aim()

    async def halt(self) -> None:
        self._goal = None
        await self._aim()

    async def keep_alive(self) -> None:
        """Repeats the target if the controller has restarted and forgotten it."""
        if self._goal is not None:
            await self._aim()

    def _angle(self, words: tuple[int, ...]) -> float:
        if (angle := point(words, "int32", self._controller.exponent)) is None:
            raise DeviceError(f"tracker {self._tracker} reports no {self._name}")
        return angle

    async def _aim(self) -> None:
        controller, tracker, target = self._controller, self._tracker, _TARGET[self._name]
        async with controller.one_at_a_time:
            state = await controller.state(tracker)
            here = self._angle(_pair(state, _POSITION[self._name]))
            words = encode((here if self._goal is None else self._goal) / self.resolution, "int32")
            if (_pair(state, target), state[_MODE]) == (words, _MANUAL):
                return
            await controller.write(tracker, target, *words)
            if state[_MODE] != _MANUAL:
                # Manual mode takes both axes: the other must not run off to whatever target it last had.
                other = next(name for name in _POSITION if name != self._name)
                if point(staying := _pair(state, _POSITION[other]), "int32") is not None:
                    await controller.write(tracker, _TARGET[other], *staying)
                await controller.write(tracker, _MODE, _MANUAL)
            state = await controller.state(tracker)
            if (_pair(state, target), state[_MODE]) != (words, _MANUAL):
                raise DeviceError(f"tracker {tracker} did not take its {self._name} target")


DRIVERS = {"sunspec-tracker": Driver(TrackerController)}
