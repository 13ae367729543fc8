"""A counted position for any drive that has no notion of one: it is homed against its own end from here."""

import asyncio
from dataclasses import dataclass
from math import copysign, inf

from drivers.capabilities import Count, DeviceError, HomingFailed, PositionDrive, Reading, Sensor, Unavailable
from drivers.guardian import Travel

# In degrees: a change at rest that no slack explains, and the way back off the end.
_JUMP, _BACK_OFF = 1.0, 2.0
# Seconds with no progress that show the end, and that a drive may take to come to rest.
_STILL, _RUN_DOWN = 2.5, 2.0
# How much faster than stated a drive may be, and the share of the travel by which a count may drift.
_FASTEST, _MOST_DRIFT = 3.0, 1 / 8


@dataclass
class _Leg:
    """One run of a homing: to the end, back off it, or to the end again. `mark` is its last progress."""

    number: int
    start: float
    goal: float
    mark: Reading
    first_end: float = 0.0


class CountedDrive:
    """A sensor, a position drive and a counter in one. `end` is what it should read at its end of travel.

    The device's own number is never changed: what homing finds is added to it. So the position is unknown
    at each start, and after the number has jumped, as it does when the device loses power.
    """

    def __init__(self, drive: PositionDrive, sensor: Sensor, travel: Travel, end: float | None) -> None:
        self._drive, self._sensor, self._travel, self.end = drive, sensor, travel, end
        self._lost, self._doubt = "the controller has just started", ""
        self._shift = 0.0
        self._last: Reading | None = None
        self._vouched: float | None = None
        self._leg: _Leg | None = None
        self._homings = 0
        self._drift: float | None = None
        self._rests_from, self._missed = -inf, False
        self._one_at_a_time = asyncio.Lock()

    @property
    def resolution(self) -> float:
        return self._drive.resolution

    async def move_to(self, angle: float) -> None:
        if self._lost:
            await self.halt()
        else:
            self._rests_from = inf
            await self._drive.move_to(angle - self._shift)

    async def keep_alive(self) -> None:
        await (self.halt() if self._lost else self._drive.keep_alive())

    async def halt(self) -> None:
        self._leg = None
        await self._drive.halt()
        self._rests_from = min(self._rests_from, asyncio.get_running_loop().time() + _RUN_DOWN)

    async def read(self) -> Reading:
        if (position := (await self.count()).position) is None:
            raise Unavailable(f"its position is unknown until it has homed: {self._lost}")
        return position

    def vouch(self, position: float) -> None:
        self._vouched = position

    async def count(self) -> Count:
        raw = await self._look()
        position = None if self._lost else Reading(raw.value + self._shift, raw.time)
        running = int(copysign(1, self._leg.goal - self._leg.start)) if self._leg else 0
        return Count(position, self._lost, self._doubt, "", running, self._homings, self._drift)

    async def _look(self) -> Reading:
        async with self._one_at_a_time:
            try:
                raw = await self._sensor.read()
                # One garbled reply must not cost a homing.
                if self._has_jumped(raw) and self._has_jumped(raw := await self._sensor.read()):
                    self._lost, self._leg = "its count jumped, as after a power cut", None
                elif self._missed and self._last and self._last.time < self._rests_from:
                    self._doubt = "it fell silent in mid-move"
            except DeviceError:
                self._missed = True
                raise
            self._last, self._missed = raw, False
            if self._vouched is not None:
                self._shift, self._vouched, self._lost, self._doubt = self._vouched - raw.value, None, "", ""
            return raw

    def _has_jumped(self, raw: Reading) -> bool:
        if (last := self._last) is None:
            return False
        driven = max(min(raw.time, self._rests_from) - last.time, 0.0)
        slack = _JUMP * self._travel.per_degree + 2 * self.resolution
        # After a long silence in mid-move any number is within reach, but a fresh zero is no coincidence.
        reach = 0.0 if self._missed and abs(raw.value) < slack else _FASTEST * self._travel.speed * driven
        return abs(raw.value - last.value) > slack + reach

    async def keep_homing(self) -> bool:
        assert self.end is not None, "only a drive with an end is homed"
        raw, travel = await self._look(), self._travel
        outward = copysign(1, self.end - (travel.low + travel.high) / 2)
        whole = max(travel.high, self.end) - min(travel.low, self.end)
        step = max(_BACK_OFF * travel.per_degree, 8 * self.resolution)
        if (leg := self._leg) is None:
            return await self._set_off(_Leg(1, raw.value, raw.value + 1.5 * whole * outward, raw))
        if abs(raw.value - leg.mark.value) > max(self.resolution / 2, step / 10):
            leg.mark = raw
        if raw.time - leg.mark.time < max(_STILL, 3 * max(self.resolution, step / 10) / travel.speed):
            await self._drive.keep_alive()
            return False
        if leg.number == 2:
            if abs(raw.value - leg.start) < step / 2:
                raise HomingFailed("it does not move off what seemed to be its end")
            return await self._set_off(_Leg(3, raw.value, leg.start + 2 * step * outward, raw, leg.start))
        drift = None if self._lost else raw.value + self._shift - self.end
        if abs(raw.value - leg.goal) < step / 2:
            raise HomingFailed("it met no end of travel")
        if abs(drift or 0) > _MOST_DRIFT * whole + step:
            raise HomingFailed("it met an end where none can be")
        if leg.number == 1:
            return await self._set_off(_Leg(2, raw.value, raw.value - step * outward, raw))
        if abs(raw.value - leg.first_end) > step / 2:
            raise HomingFailed("it met its end at two different places")
        self._shift, self._lost, self._doubt = self.end - raw.value, "", ""
        self._homings, self._drift = self._homings + 1, drift
        return True

    async def _set_off(self, leg: _Leg) -> bool:
        self._leg, self._rests_from = leg, inf
        await self._drive.move_to(leg.goal)
        return False
