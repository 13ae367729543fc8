"""What the controller may ask of a device. Every call ends, or raises `DeviceError`, in bounded time."""

from contextvars import ContextVar
from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol


class DeviceError(Exception):
    """A device did not answer, refused, or said something that cannot be true."""


@dataclass(frozen=True)
class Reading:
    """A value, and a time on the event loop's clock that is no later than when it was true."""

    value: float
    time: float


class Unavailable(DeviceError):
    """The device works, but has no such reading at present."""


class HomingFailed(DeviceError):
    """The drive answers, but did not find the end of its travel."""


class Throttled(Unavailable):
    """A charger or an inverter takes less than the panel offers. `reading` is the power that it does take.

    It is an error, so that no caller can take it for a measure of the light by mistake.
    """

    def __init__(self, reason: str, reading: Reading) -> None:
        super().__init__(f"{reason}, so its power says nothing of the light")
        self.reason, self.reading = reason, reading


@dataclass(frozen=True)
class DeviceHealth:
    """`ok` is None until the device has first been asked; `detail` is the last error."""

    ok: bool | None = None
    detail: str = ""
    errors: int = 0


class Priority(IntEnum):
    """Who gets a bus first; lower goes ahead."""

    SAFETY = 0
    MOTION = 1
    WIND = 2
    POLL = 3
    MEASURE = 4


current_priority: ContextVar[Priority] = ContextVar("priority", default=Priority.POLL)


class priority:
    """Within it, send this task's requests at `level`."""

    def __init__(self, level: Priority) -> None:
        self._level = level

    def __enter__(self) -> None:
        self._token = current_priority.set(self._level)

    def __exit__(self, *exception: object) -> None:
        current_priority.reset(self._token)


class Sensor(Protocol):
    async def read(self) -> Reading: ...


class SensorBank(Protocol):
    async def read_all(self) -> tuple[Reading, ...]:
        """Read every channel at one moment."""


class Motor(Protocol):
    """A motor that the device itself switches off when a pulse ends."""

    async def pulse(self, direction: int, seconds: float) -> None:
        """Run towards `max` (1) or `min` (-1), from now, for this long. Never both directions at once."""

    async def halt(self) -> None:
        """Switch off, and confirm it by reading back."""

    async def energised(self) -> int:
        """The direction that the device says is on, or 0."""


class PositionDrive(Protocol):
    """A drive that closes its own loop."""

    @property
    def resolution(self) -> float:
        """The smallest step that it takes, in degrees."""

    async def move_to(self, angle: float) -> None: ...

    async def halt(self) -> None: ...

    async def keep_alive(self) -> None:
        """Feed the drive's own time-out, if it has one. Called twice a second during a move."""


@dataclass(frozen=True)
class Count:
    """What a drive that counts knows of its place. Each text completes "because …", or is empty.

    It has a `position` unless it is `lost`. In `doubt` it is worth homing. While `held` it stows by itself.
    `drift` is how much too high it read at the last of its `homings`, if it had a position to compare.
    """

    position: Reading | None
    lost: str = ""
    doubt: str = ""
    held: str = ""
    running: int = 0
    homings: int = 0
    drift: float | None = None


class Counter(Protocol):
    """The position of a drive that counts pulses from an end of its travel, and so can lose it."""

    @property
    def end(self) -> float | None:
        """Its position at the end where it homes. None if it has no such end."""

    async def count(self) -> Count: ...

    async def keep_homing(self) -> bool:
        """Called twice a second until it returns True or raises `HomingFailed`. The drive's halt ends it."""

    def vouch(self, position: float) -> None:
        """For a drive with no end: a person says that it stands here."""


class Switch(Protocol):
    """A relay that the device itself opens again."""

    async def close_for(self, seconds: float) -> None: ...

    async def open(self) -> None: ...

    async def is_closed(self) -> bool: ...
