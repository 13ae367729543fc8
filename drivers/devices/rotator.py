"""Antenna rotators that speak EasyComm II or Yaesu GS-232A and B.

One command aims both axes and one stops both, with no checksum and no acknowledgement. So positions
are confirmed by repetition, and a target is sent again for as long as the move lasts.
"""

import asyncio
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from drivers.bus.plain import Dialogue, Sample, TextFraming, confirmed, text_query
from drivers.bus.standing_order import StandingOrder
from drivers.capabilities import DeviceError, PositionDrive, Reading, Sensor
from drivers.device import Address, Channel, Device, Driver, SetupError, pick

_AXES = ("azimuth", "elevation")
_POSSIBLE = ((-180.0, 540.0), (-90.0, 180.0))
_MOST_DEGREES_BETWEEN_READS = 5.0
_SECONDS_TO_UNDO_A_TARGET = 10.0
_STUCK_SECONDS, _STUCK_DEGREES = 3.0, 2.0
# What a controller with one axis is taken to say of the other.
_NO_ANGLE = -999.0
_NUMBER = rb"[-+]?\d{1,3}(?:\.\d+)?"
# K3NG's controller may put a sign in place of each name.
_AZIMUTH, _ELEVATION = rb"(?:AZ|(?=\+))(%b)" % _NUMBER, rb"(?:EL|(?=[-+]))(%b)" % _NUMBER


class _EasyCommFraming(TextFraming):
    """Some controllers give each angle a line, and K3NG's ends its answer with a space alone.

    Asking for one angle at a time is no way out: SatNOGS's takes a bare "AZ" for a target.
    """

    _LONE_AZIMUTH = re.compile(rb"(AZ%b) *[\r\n]+" % _NUMBER)
    _BOTH = re.compile(rb"%b +%b " % (_AZIMUTH, _ELEVATION))

    def in_lines(self, text: bytes) -> bytes:
        joined = self._LONE_AZIMUTH.sub(rb"\1 ", text)
        return self._BOTH.sub(lambda both: both[0] + b"\n", joined)


@dataclass(frozen=True)
class Dialect:
    query: str
    answer: re.Pattern[bytes]
    aim: str
    # For each axis, what moves it and leaves the other's motor off.
    aim_alone: tuple[str, str]
    stop: bytes
    resolution: float
    limits: tuple[tuple[float, float], ...]
    # With one byte garbled, the query "AZ EL " is the target "AZ EL0".
    query_can_aim: bool

    def parse(self, line: bytes) -> tuple[float, ...]:
        match = self.answer.fullmatch(line)
        angles = tuple(float(text) for text in match.groups() if text) if match else ()
        pairs = zip(angles, _POSSIBLE, strict=False)
        if not angles or not all(low <= angle <= high for angle, (low, high) in pairs):
            raise ValueError(line)
        return (*angles, _NO_ANGLE)[:2]


EASYCOMM = Dialect(
    "AZ EL \n",
    re.compile(_AZIMUTH + b" +" + _ELEVATION),
    "AZ{:z.1f} EL{:z.1f}\n",
    ("AZ{0:z.1f} SE\n", "EL{1:z.1f} SA\n"),
    b"SA SE \n",
    0.1,
    _POSSIBLE,
    query_can_aim=True,
)
GS232 = Dialect(
    "C2\r",
    # Below the horizon K3NG's controller pads the sign too: -000-2, or EL=00-2.
    re.compile(rb"([-+]0\d{3})(?:([-+]0\d{3})|-000(-\d\d?))?|AZ=(\d{3})(?: *EL=(?:(\d{3})|00(-\d\d?)))?"),
    "W{:z03.0f} {:z03.0f}\r",
    ("M{0:z03.0f}\r", "W{0:z03.0f} {1:z03.0f}\rA\r"),
    b"S\r",
    1.0,
    ((0.0, 450.0), (0.0, 180.0)),
    query_can_aim=False,
)


class Rotator(Device[Dialogue]):
    def __init__(self, dialect: Dialect, wire: Dialogue, settings: Mapping[str, Any]) -> None:
        super().__init__(wire, settings)
        self.dialect = dialect
        self.goals: dict[int, float] = {}
        self._position: Sample | None = None
        # Where each axis without a goal is kept while the other moves.
        self._resting: dict[int, float] = {}
        # Axes that did not follow their last goal: where they say they are may not be where they are.
        self._stuck: set[int] = set()
        self._still_since = [-math.inf, -math.inf]
        self._aimed_at = self._stopped_at = -math.inf
        # A target behind a query could pass for its answer, if the adapter echoes.
        self._standing = StandingOrder(wire, self._order, lambda: dialect.query_can_aim and not self.goals)

    def sensor(self, address: Address, quantity: str) -> Sensor:
        if quantity != "angle":
            raise SetupError("device", f"reads angles, not {quantity}")
        return self._axis(address)

    def drive(self, address: Address, speed: float) -> PositionDrive:
        return self._axis(address)

    def travel(self, address: Address) -> tuple[float, float]:
        return self.dialect.limits[self._axis(address).index]

    async def survey(self) -> list[Channel]:
        angles = (await self.position()).values
        pairs = zip(_AXES, angles, strict=True)
        return [Channel(name, angle, "°") for name, angle in pairs if angle != _NO_ANGLE]

    async def position(self) -> Sample:
        before = self._position
        now = self._position = await confirmed(
            self._take, before, jitter=0, drift=_MOST_DEGREES_BETWEEN_READS
        )
        for index, angle in enumerate(now.values):
            if before is None or angle != before.values[index]:
                self._stuck.discard(index)
                self._still_since[index] = now.time
        if before and self.goals and now.time < self._aimed_at + _SECONDS_TO_UNDO_A_TARGET:
            # The last target of a move may have been garbled, with no keep-alive after it to put it right.
            wanted = (self._resting | self.goals).items()
            if any(abs(now.values[i] - aim) > abs(before.values[i] - aim) for i, aim in wanted):
                self._standing.restate()
        return now

    def set_goal(self, index: int, angle: float) -> None:
        if index not in self.goals:
            self._still_since[index] = asyncio.get_running_loop().time()
        self.goals[index] = angle

    async def aim(self) -> None:
        if not self._resting:
            position = await self.position()
            # A position from before the last stop would call the stopped axis back.
            if position.time >= self._stopped_at:
                self._resting = dict(enumerate(position.values))
        self._aimed_at = asyncio.get_running_loop().time()
        if target := self._target():
            stopped_at = self._stopped_at
            try:
                await self.wire.tell(target)
            finally:
                if self._stopped_at != stopped_at:
                    # A stop overtook this target in the queue, and must not be undone by it.
                    self._standing.restate()

    async def stop(self, index: int) -> None:
        """Stops both axes; one that still has a goal sets off again with its next keep-alive."""
        goal, last = self.goals.pop(index, None), self._position
        if goal is not None and last is not None:
            still_for, short_by = last.time - self._still_since[index], abs(goal - last.values[index])
            if still_for > _STUCK_SECONDS and short_by > _STUCK_DEGREES:
                self._stuck.add(index)
        self._resting, self._stopped_at = {}, math.inf
        # Twice, since nothing tells of a stop that was garbled.
        try:
            await self.wire.tell(self.dialect.stop)
            await self.wire.tell(self.dialect.stop)
        finally:
            self._stopped_at = asyncio.get_running_loop().time()
        await self._take()

    def _axis(self, address: Address) -> "_RotatorAxis":
        return _RotatorAxis(self, _AXES.index(pick("channel", address.channel, _AXES, "elevation")))

    def _target(self) -> bytes | None:
        if not (self.goals and self._resting):
            return None
        limits, wanted = enumerate(self.dialect.limits), self._resting | self.goals
        angles = [min(max(wanted[i], low), high) for i, (low, high) in limits]
        # An axis that rests where no target can name it would be moved.
        unnamed = {i for i, angle in enumerate(angles) if angle != wanted[i]}
        # Hamlib's two-axis form is the one that every controller knows, so it is the rule.
        alone = (self._stuck | unnamed) - self.goals.keys()
        form = self.dialect.aim_alone[next(iter(self.goals))] if alone else self.dialect.aim
        return form.format(*angles).encode()

    def _order(self) -> bytes | None:
        return self._target() or self.dialect.stop if self.goals or self._stopped_at > -math.inf else None

    async def _take(self) -> Sample:
        return Sample(*await self.wire.ask(text_query(self.dialect.query), self.dialect.parse))


@dataclass(frozen=True)
class _RotatorAxis:
    rotator: Rotator
    index: int

    @property
    def resolution(self) -> float:
        return self.rotator.dialect.resolution

    async def read(self) -> Reading:
        position = await self.rotator.position()
        if position.values[self.index] == _NO_ANGLE:
            raise DeviceError('it tells only its azimuth: give channel = "azimuth"')
        return Reading(position.values[self.index], position.time)

    async def move_to(self, angle: float) -> None:
        low, high = self.rotator.dialect.limits[self.index]
        if not low - self.resolution <= angle <= high + self.resolution:
            raise DeviceError(f"it cannot be sent to {angle:g}°")
        self.rotator.set_goal(self.index, angle)
        await self.rotator.aim()
        # Only an answer shows that anything is there to have heard.
        if not self.rotator.wire.peer.is_slow:
            await self.rotator.position()

    async def halt(self) -> None:
        await self.rotator.stop(self.index)

    async def keep_alive(self) -> None:
        if self.index in self.rotator.goals:
            await self.rotator.aim()


def _driver(dialect: Dialect, framing: Callable[[], TextFraming], **keys: tuple[object, ...]) -> Driver:
    return Driver(partial(Rotator, dialect), unit=None, timeout=0.4, framing=framing, keys=keys)


DRIVERS = {
    "easycomm": _driver(EASYCOMM, partial(_EasyCommFraming, 0.005)),
    "gs232": _driver(GS232, partial(TextFraming, 0.05), version=("a", "b")),
}
