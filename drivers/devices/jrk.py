"""Pololu's Jrk G2 motor controller with position feedback, in counts from 0 to 4095.

Its answers have no checksum, and without the optional CRC neither have its commands: one flipped bit
turns a query into a target. So every status includes the target, and one that is not ours is undone.
"""

import asyncio
import struct
from collections.abc import Mapping
from typing import Any, NamedTuple

from drivers.bus.ledger import Request
from drivers.bus.plain import CountedFraming, Dialogue, Sample, confirmed
from drivers.bus.standing_order import StandingOrder
from drivers.capabilities import DeviceError, PositionDrive, Reading, Sensor
from drivers.device import Address, Channel, Device, Driver, SetupError
from drivers.devices import jrk_protocol as protocol
from drivers.devices.jrk_protocol import AWAITING_COMMAND, FULL_SCALE, SERIAL_ERRORS, SERIAL_TIMEOUT

# Without a time-out of its own this short, it is only given targets this many seconds away.
_LONGEST_RUN_ON = 1.5
_LEAST_LOOK_AHEAD = 8
# Seconds. With answers only a little late, it can still be both read and kept from timing out.
_SLOW_ANSWER, _A_LITTLE_LATE = 0.25, 0.8
_MOST_TARGETS = 4
_ANALOG = 1
_JITTER, _MOST_COUNTS_BETWEEN_READS = 2, 200


class _Status(NamedTuple):
    target: int
    position: int
    errors: int


class _Settings(NamedTuple):
    input_mode: int
    feedback_mode: int
    timeout: int
    enabled_errors: int

    @property
    def stops_by_itself(self) -> bool:
        return 0 < self.timeout / 100 <= _LONGEST_RUN_ON and bool(self.enabled_errors & SERIAL_TIMEOUT)

    @property
    def mistakes(self) -> list[str]:
        wrong = {
            "its feedback mode is none, where a target is a speed": not self.feedback_mode,
            "its feedback mode is frequency, where a target is a speed": self.feedback_mode > _ANALOG,
            "its input mode is not serial": self.input_mode != 0,
        }
        return [f"{what}: change that with Pololu's utility" for what, is_so in wrong.items() if is_so]


def parse_status(data: bytes) -> _Status:
    target, feedback, position, errors = struct.unpack("<4H", data)
    if max(target, feedback, position) > FULL_SCALE or errors >> len(protocol.ERRORS):
        raise ValueError(data)
    return _Status(target, position, errors)


class Jrk(Device[Dialogue]):
    resolution = 1.0

    def __init__(self, wire: Dialogue, settings: Mapping[str, Any]) -> None:
        super().__init__(wire, settings)
        self._number, self._crc = settings.get("unit"), settings.get("crc", False)
        if self._number is not None and self._number > 127:
            raise SetupError("unit", f"is {self._number}, but a Jrk's device number is at most 127")
        self._look_ahead = float(_LEAST_LOOK_AHEAD)
        self._own_settings: _Settings | None = None
        self._position: Sample | None = None
        self._goal: int | None = None
        self._target: int | None = None
        # The target that its last status showed it to follow with no error.
        self._obeyed: int | None = None
        self._commanded = self._pressing = False
        self._one_query = asyncio.Lock()
        self._standing = StandingOrder(
            wire, lambda: self._order() if self._commanded else None, self._order_follows_queries
        )

    def sensor(self, address: Address, quantity: str) -> Sensor:
        if quantity != "angle" or address.channel is not None:
            raise SetupError("device" if quantity != "angle" else "channel", "reads only its one position")
        return self

    def drive(self, address: Address, speed: float) -> PositionDrive:
        self.sensor(address, "angle")
        self._look_ahead = max(speed * _LONGEST_RUN_ON, _LEAST_LOOK_AHEAD)
        return self

    def travel(self, address: Address) -> tuple[float, float]:
        return 0, FULL_SCALE

    async def read(self) -> Reading:
        await self._usable_settings()
        self._position = await confirmed(
            self._take, self._position, jitter=_JITTER, drift=_MOST_COUNTS_BETWEEN_READS
        )
        return Reading(self._position.values[0], self._position.time)

    async def move_to(self, angle: float) -> None:
        self._goal = min(max(round(angle), 0), FULL_SCALE)
        await self._press_on(clear=~0)

    async def keep_alive(self) -> None:
        a_little_late = 0 < self.wire.peer.delay <= _A_LITTLE_LATE
        if a_little_late and self._goal is not None and self._obeyed == self._goal:
            # Its readings tell of any error, and a query of its own would crowd them out.
            await self.wire.tell(self._order())
            return
        # A fault of the motor stays latched until a new move: clearing it would restart the motor.
        await self._press_on(clear=SERIAL_ERRORS)

    async def halt(self) -> None:
        self._goal, self._target, self._commanded = None, None, True
        for _ in range(3):
            await self.wire.tell(self._order())
            if (await self._status())[0].errors & AWAITING_COMMAND:
                return
        raise DeviceError("it did not stop")

    async def survey(self) -> list[Channel]:
        status, _ = await self._status()
        query = Request(self._frame(protocol.SUPPLY_AND_CURRENT), b"", 4, ("supply", self._number))
        (volts, amperes), _ = await self.wire.ask(query, struct.Struct("<2H").unpack)
        return [
            Channel("position", status.position, "counts"),
            Channel("target", status.target, "counts"),
            Channel("supply", volts / 1000, "V"),
            Channel("current", amperes / 1000, "A"),
            Channel("errors", protocol.error_names(status.errors) or "none"),
        ]

    async def advice(self) -> list[str]:
        settings = await self._read_settings()
        advice = settings.mistakes
        if not settings.stops_by_itself:
            advice.append("give it a serial timeout of 1 s, and enable that error: it moves in short steps")
        if not settings.enabled_errors & protocol.FEEDBACK_DISCONNECT:
            advice.append(
                'enable its "feedback disconnect" error, with limits just outside the travel: '
                "if the potentiometer's wire breaks, it drives to the end"
            )
        return advice

    async def _press_on(self, clear: int) -> None:
        self._pressing = True
        try:
            await self._send_goal(clear)
        finally:
            self._pressing = False

    async def _send_goal(self, clear: int) -> None:
        if self._goal is None:
            return
        settings = await self._usable_settings()
        here = None if settings.stops_by_itself else (await self.read()).value
        errors = 0
        for _ in range(_MOST_TARGETS):
            # A halt may have come in while this waited.
            if (goal := self._goal) is None:
                return
            if here is not None:
                goal = round(min(max(goal, here - self._look_ahead), here + self._look_ahead))
            self._target, self._commanded = goal, True
            await self.wire.tell(self._order())
            status, _ = await self._status()
            if (status.target, status.errors) == (goal, 0):
                return
            # Clearing stops the motor, so an error that one garbled answer has made up must not lead to it.
            errors, before = status.errors & clear & ~AWAITING_COMMAND, errors
            # A late Jrk has surely timed out, and asking again would cost seconds.
            if errors & (before | SERIAL_TIMEOUT * bool(self.wire.peer.delay)):
                await self.wire.tell(self._frame(protocol.STOP))
                await self._status(protocol.STATUS_CLEARING_ERRORS)
        raise DeviceError(f"it does not run: {protocol.error_names(status.errors) or 'target not taken'}")

    def _order(self) -> bytes:
        return self._frame(protocol.STOP if self._target is None else protocol.set_target(self._target))

    def _order_follows_queries(self) -> bool:
        """A target behind the queries of a very late Jrk would keep it running unseen."""
        return not self._crc and (self._target is None or self.wire.peer.delay <= _A_LITTLE_LATE)

    async def _take(self) -> Sample:
        status, time = await self._status()
        if not status.errors and status.target != self._target:
            self._standing.restate()
        return Sample((status.position,), time)

    async def _status(self, commands: tuple[bytes, ...] = protocol.STATUS) -> tuple[_Status, float]:
        query = Request(self._frame(*commands), b"", 8, ("status", self._number))
        clock = asyncio.get_running_loop().time
        asked = clock()
        # Two that asked a late Jrk at once could not tell whose answer is whose, and would both ask again.
        async with self._one_query:
            status = await self.wire.ask(query, parse_status)
        self._obeyed = None if status[0].errors else status[0].target
        if self._pressing and clock() - asked > _SLOW_ANSWER:
            # Two slow answers in a row would outlast its serial time-out.
            self._standing.restate()
        return status

    async def _usable_settings(self) -> _Settings:
        settings = self._own_settings or await self._read_settings()
        if settings.mistakes:
            raise DeviceError(settings.mistakes[0])
        self._own_settings = settings
        return settings

    async def _read_settings(self) -> _Settings:
        query = Request(self._frame(*protocol.SETTINGS), b"", 6, ("settings", self._number))

        async def take() -> Sample:
            return Sample(*await self.wire.ask(query, struct.Struct("<BBHH").unpack))

        return _Settings(*map(int, (await confirmed(take, None, jitter=0, drift=0)).values))

    def _frame(self, *commands: bytes) -> bytes:
        return b"".join(protocol.frame(command, self._number, self._crc) for command in commands)


DRIVERS = {
    "jrk-g2": Driver(
        Jrk, unit=None, framing=CountedFraming, keys={"crc": (), "unit": ()}, full_stroke=(0, FULL_SCALE)
    )
}
