"""The daemon's one way to its devices."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from controller.hardware.adapters import (
    ConvertedBank,
    ConvertedSensor,
    GearedCounter,
    GearedDrive,
    TopicSensor,
    least_units_per_degree,
)
from controller.hardware.assembly import Assembly, driver_named
from controller.hardware.frame_log import FrameLog
from controller.hardware.guarding import Attendant, briefing_for, travel_of
from controller.hardware.inrush import Inrush
from controller.hub import Hub
from drivers.bus.peer import Peer
from drivers.capabilities import Counter, DeviceHealth, Motor, PositionDrive, Sensor, SensorBank, Switch
from drivers.counting import CountedDrive
from drivers.device import Address, Device, Driver, SetupError
from drivers.quantities import QUANTITIES
from heliotilt.linkage import Gearing, gearing
from heliotilt.site import Axis, MotorRef, SensorRef, Site

log = logging.getLogger(__name__)

_ZERO_ERROR = 1.0
_LATELY = 30.0


@dataclass(frozen=True)
class AxisHardware:
    """All in the axis's own degrees. An axis has a `motor`, a `drive`, or neither.

    `flickers` is the sensor's trait, and `has_stop` the drive's. A drive that counts has a `counter`.
    """

    sensor: Sensor | None
    motor: Motor | None
    drive: PositionDrive | None
    flickers: bool
    has_stop: bool
    motor_peer: Peer | None
    inrush: Inrush
    counter: Counter | None = None

    @property
    def resolution(self) -> float | None:
        """A position drive's, and None for relays."""
        return self.drive.resolution if self.drive else None

    def misses(self) -> int:
        """How many answers the motor's device has failed to give so far."""
        return self.motor_peer.health.errors if self.motor_peer else 0

    def was_late(self, now: float) -> bool:
        """Whether it has lately answered after its time-out, so that its misses prove nothing."""
        return self.motor_peer is not None and now - self.motor_peer.last_late < _LATELY


def address_on(axis: Axis, ref: SensorRef | MotorRef) -> Address:
    """A motor and a sensor on one drive need to name its channel and tracker only once."""
    refs = [other for other in (ref, axis.motor, axis.sensor) if other and other.device == ref.device]
    channel = next((other.channel for other in refs if other.channel is not None), None)
    return Address(channel, next(filter(None, (getattr(other, "tracker", None) for other in refs)), None))


class Hardware:
    """Use with `async with`. Ports open when first needed, and again whenever they have been lost."""

    def __init__(self, site: Site, hub: Hub | None = None, *, show_frames: bool = False) -> None:
        self.assembly, self.inrush = Assembly(site), Inrush()
        self._site, self._hub, self._show_frames = site, hub, show_frames
        self._axes: dict[str, AxisHardware] = {}
        self._counted: dict[tuple[str, Address], CountedDrive] = {}
        self._logs: list[FrameLog] = []
        self._briefed: set[str] = set()
        self._attendants: dict[Attendant, asyncio.Task[None]] = {}

    async def __aenter__(self) -> Self:
        for name in self._site.devices:
            self.device(name).wire.peer.on_change = partial(self._announce, name)
            if self._hub is not None and (guardian := self.device(name).guardian()):
                attendant = Attendant(name, guardian, self._hub)
                self._attendants[attendant] = asyncio.create_task(attendant.run())
        for name, line in self.assembly.lines.items():
            path = self._site.buses[name].log
            if path or self._show_frames:
                try:
                    line.link.tap = FrameLog(
                        name, None if self._show_frames else self._site.resolve(path or "")
                    )
                    self._logs.append(line.link.tap)
                except OSError as error:
                    log.warning("The frame log %s cannot be written: %s.", path, error.strerror)
        return self

    async def __aexit__(self, *exception: object) -> None:
        for task in self._attendants.values():
            task.cancel()
        for device in self.assembly.devices.values():
            device.close()
        for line in self.assembly.lines.values():
            line.close()
        for frame_log in self._logs:
            frame_log.close()

    async def not_locked_out(self, seconds: float) -> list[str]:
        """Wait until each device that can move by itself has stored the lock-out. Name the others."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                for attendant in self._attendants:
                    await attendant.device_locked.wait()
        return [attendant.name for attendant in self._attendants if not attendant.device_locked.is_set()]

    def device(self, name: str) -> Device[Any]:
        device = self.assembly.device(name)
        if name not in self._briefed and (guardian := device.guardian()):
            guardian.brief(briefing_for(self._site, name, self.gearing))
            self._briefed.add(name)
        return device

    def axis(self, name: str) -> AxisHardware:
        if name not in self._axes:
            axis = self._site.axes[name]
            driver, device = self.driver(axis.sensor), self.device(axis.motor.device) if axis.motor else None
            self._axes[name] = AxisHardware(
                self.angle_sensor(axis),
                *self.mover(axis),
                flickers=driver is not None and driver.flickers,
                has_stop=device is None or device.has_stop(),
                motor_peer=device.wire.peer if device else None,
                inrush=self.inrush,
                counter=self.counter(axis),
            )
        return self._axes[name]

    def sensor(self, ref: SensorRef, quantity: str) -> Sensor:
        return ConvertedSensor(self._raw_sensor(ref, Address(ref.channel), quantity), _checked(ref, quantity))

    def bank(self, ref: SensorRef, quantity: str, count: int) -> SensorBank:
        if ref.device is None or isinstance(ref.channel, str):
            raise SetupError("channel", "must be the number of the first line's input")
        first = 1 if ref.channel is None else ref.channel
        return ConvertedBank(self.device(ref.device).bank(first, count, quantity), _checked(ref, quantity))

    def switch(self, device: str, channel: int) -> Switch:
        return self.device(device).switch(channel)

    def health(self) -> dict[str, DeviceHealth]:
        return {name: device.wire.peer.health for name, device in self.assembly.devices.items()}

    def gearing(self, axis: Axis, ref: SensorRef | MotorRef) -> Gearing:
        if driver := self.driver(ref):
            return gearing(axis, ref, full_stroke=driver.full_stroke, wraps=driver.wraps)
        return gearing(axis, ref)

    def driver(self, ref: SensorRef | MotorRef | None) -> Driver | None:
        """None for a topic."""
        return driver_named(self._site.devices[ref.device].driver) if ref and ref.device else None

    def angle_sensor(self, axis: Axis) -> ConvertedSensor | None:
        if axis.sensor is None:
            return None
        raw: Sensor
        if axis.motor and axis.motor.counted and axis.motor.device == axis.sensor.device:
            raw = self._declared_counted(axis, axis.motor)
        else:
            raw = self._raw_sensor(axis.sensor, address_on(axis, axis.sensor), "angle")
        return ConvertedSensor(raw, self.gearing(axis, axis.sensor).angle)

    def mover(self, axis: Axis) -> tuple[Motor | None, PositionDrive | None]:
        if (ref := axis.motor) is None:
            return None, None
        if ref.up is not None and ref.down is not None:
            return self.device(ref.device).motor(ref.up, ref.down), None
        geared = self.gearing(axis, ref)
        return None, GearedDrive(self.unscaled_drive(axis, ref), geared, least_units_per_degree(geared))

    def unscaled_drive(self, axis: Axis, ref: MotorRef) -> PositionDrive:
        return self._declared_counted(axis, ref) if ref.counted else self._own_drive(axis, ref)

    def counter(self, axis: Axis) -> GearedCounter | None:
        if (ref := axis.motor) is None or ref.up is not None:
            return None
        own = self.device(ref.device).counter(address_on(axis, ref))
        if own and ref.counted:
            raise SetupError("counted", "must be left out: this drive counts and homes by itself")
        raw = self._declared_counted(axis, ref) if ref.counted else own
        return GearedCounter(raw, self.gearing(axis, ref)) if raw else None

    def _own_drive(self, axis: Axis, ref: MotorRef) -> PositionDrive:
        speed = axis.speed * least_units_per_degree(self.gearing(axis, ref))
        return self.device(ref.device).drive(address_on(axis, ref), speed)

    def _declared_counted(self, axis: Axis, ref: MotorRef) -> CountedDrive:
        part = (ref.device, address_on(axis, ref))
        if part not in self._counted:
            geared, home = self.gearing(axis, ref), axis.declared_home
            self._counted[part] = CountedDrive(
                self._own_drive(axis, ref),
                self.device(ref.device).sensor(part[1], "angle"),
                travel_of(axis, geared),
                end=None if home is None else geared.reading(home),
            )
        return self._counted[part]

    def _raw_sensor(self, ref: SensorRef, address: Address, quantity: str) -> Sensor:
        if ref.device is not None:
            return self.device(ref.device).sensor(address, quantity)
        return TopicSensor(self._hub, f"{ref.topic}" + ("" if ref.channel is None else f"#{ref.channel}"))

    def _announce(self, name: str, health: DeviceHealth) -> None:
        if self._hub is not None:
            news = (
                f"Device {name} answers again." if health.ok else f"Device {name} is lost: {health.detail}."
            )
            self._hub.emit("device", news, device=name, ok=health.ok)


def _scaling(ref: SensorRef) -> Callable[[float], float]:
    scale, offset = ref.scale, ref.offset
    return lambda value: value * scale + offset


def _checked(ref: SensorRef, quantity: str) -> Callable[[float], float]:
    """The scaling, which also refuses what the quantity cannot be."""
    scaled, possible = _scaling(ref), QUANTITIES[quantity]
    # An offset is a measured zero, such as a current loop's, and so a little out.
    spare = _ZERO_ERROR if ref.offset else 0.0
    return lambda value: possible.checked(scaled(value), spare)


def full_scale(site: Site, ref: SensorRef, quantity: str) -> float | None:
    """The reading at which an input saturates, after the reference's scaling, if its driver knows."""
    try:
        most = Assembly(site).device(ref.device).full_scale(quantity) if ref.device else None
    except SetupError:
        return None
    return None if most is None else _scaling(ref)(most)
