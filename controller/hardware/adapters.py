"""Capabilities that turn a device's own numbers into the site's."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from controller.hub import Hub
from drivers.capabilities import (
    Count,
    Counter,
    DeviceError,
    PositionDrive,
    Reading,
    Sensor,
    SensorBank,
    Throttled,
)
from heliotilt.linkage import Gearing


@dataclass(frozen=True)
class ConvertedSensor:
    raw: Sensor
    convert: Callable[[float], float]

    async def read(self) -> Reading:
        try:
            return self._converted(await self.raw.read())
        except Throttled as throttled:
            raise Throttled(throttled.reason, self._converted(throttled.reading)) from None

    def _converted(self, reading: Reading) -> Reading:
        return Reading(self.convert(reading.value), reading.time)


@dataclass(frozen=True)
class ConvertedBank:
    raw: SensorBank
    convert: Callable[[float], float]

    async def read_all(self) -> tuple[Reading, ...]:
        return tuple(Reading(self.convert(each.value), each.time) for each in await self.raw.read_all())


@dataclass(frozen=True)
class TopicSensor:
    """The last value that came in by MQTT, with the time at which it came."""

    hub: Hub | None
    key: str

    async def read(self) -> Reading:
        if self.hub is None or (reading := self.hub.external(self.key)) is None:
            raise DeviceError(f"nothing has come in on {self.key}")
        return reading


@dataclass(frozen=True)
class GearedDrive:
    raw: PositionDrive
    gearing: Gearing
    units_per_degree: float

    @property
    def resolution(self) -> float:
        return self.raw.resolution / self.units_per_degree

    async def move_to(self, angle: float) -> None:
        await self.raw.move_to(self.gearing.reading(self.gearing.axis.clamp(angle)))

    async def halt(self) -> None:
        await self.raw.halt()

    async def keep_alive(self) -> None:
        await self.raw.keep_alive()


@dataclass(frozen=True)
class GearedCounter:
    raw: Counter
    gearing: Gearing

    @property
    def end(self) -> float | None:
        return None if self.raw.end is None else self.gearing.angle(self.raw.end)

    async def count(self) -> Count:
        count, gearing, axis = await self.raw.count(), self.gearing, self.gearing.axis
        stow = gearing.reading(axis.stow)
        return replace(
            count,
            position=count.position and Reading(gearing.angle(count.position.value), count.position.time),
            running=count.running * (1 if gearing.reading(axis.max) > gearing.reading(axis.min) else -1),
            drift=count.drift and gearing.angle(stow + count.drift) - axis.stow,
        )

    async def keep_homing(self) -> bool:
        return await self.raw.keep_homing()

    def vouch(self, position: float) -> None:
        self.raw.vouch(self.gearing.reading(position))


def least_units_per_degree(gearing: Gearing) -> float:
    axis, step = gearing.axis, 0.01
    angles = (axis.min + (axis.max - axis.min) * tenth / 10 for tenth in range(11))
    return min(abs(gearing.reading(angle + step) - gearing.reading(angle)) for angle in angles) / step or 1.0
