"""Keeping a device that guards the site by itself in step with the controller."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from controller.homing_route import is_always_clear
from controller.hub import Hub
from controller.messages import Command, Message, Snapshot
from drivers.capabilities import DeviceError, Priority, priority
from drivers.guardian import Briefing, Guardian, Travel, WindRule
from heliotilt.linkage import Gearing
from heliotilt.site import Axis, MotorRef, Site

_EVERY = 4.0
# A control loop that has told nothing for this long has hung, and the device must take over.
_OLDEST_SNAPSHOT = 60.0


def briefing_for(site: Site, device: str, gearing: Callable[[Axis, MotorRef], Gearing]) -> Briefing:
    axes: dict[int | str | None, Travel] = {}
    for name, axis in site.axes.items():
        if (motor := axis.motor) and motor.device == device and axis.max > axis.min:
            own_sensor = axis.sensor if axis.sensor and axis.sensor.device == device else motor
            geared = gearing(axis, motor)
            alone = is_always_clear(site, name, geared.angle(0))
            axes[motor.channel or own_sensor.channel] = replace(travel_of(axis, geared), may_home_alone=alone)
    rules, wind = site.safety, None
    if (cups := rules.wind) and cups.device == device:
        limits = ((speed - cups.offset) / cups.scale for speed in (rules.stow_wind, rules.resume_wind))
        wind = WindRule(next(limits), next(limits), rules.resume_after)
    stop_button = rules.emergency_stop is not None and rules.emergency_stop.device == device
    return Briefing(axes, wind, stop_button, one_motor=rules.max_motors == 1)


def travel_of(axis: Axis, gearing: Gearing) -> Travel:
    low, high = sorted(map(gearing.reading, (axis.min, axis.max)))
    per_degree = (high - low) / (axis.max - axis.min)
    speed, tolerance = axis.speed * per_degree, axis.tolerance * per_degree
    stow = min(max(gearing.reading(axis.stow), low), high)
    return Travel(low, high, stow, per_degree, speed, tolerance, axis.reverse_pause)


class Attendant:
    """A lock-out on either side becomes one on both. Only an `unlock` that it has seen lifts the device's."""

    def __init__(self, name: str, guardian: Guardian, hub: Hub) -> None:
        self.name, self._guardian, self._hub = name, guardian, hub
        self._locked: bool | None = None
        self._to_pass_on: bool | None = None
        self._changed, self.device_locked = asyncio.Event(), asyncio.Event()

    async def run(self) -> None:
        stop_listening = self._hub.listen(self._hear)
        try:
            while True:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_EVERY):
                        await self._changed.wait()
                self._changed.clear()
                with suppress(DeviceError):
                    await self._visit()
        finally:
            stop_listening()

    def _hear(self, message: Message) -> None:
        # A controller that has lost its state leaves the device as it is: the device remembers.
        if isinstance(message, Snapshot) and (locked := message.locked_out) != self._locked:
            if locked or self._locked:
                self._to_pass_on = locked
            self._locked = locked
            self.device_locked.clear()
            self._changed.set()

    async def _visit(self) -> None:
        snapshot = self._hub.snapshot
        if (
            self._locked is None
            or not snapshot
            or self._hub.monotonic() - snapshot.monotonic > _OLDEST_SNAPSHOT
        ):
            return
        # The lock-out goes first: new settings may set the device homing.
        if (locked := self._to_pass_on) is not None:
            with priority(Priority.SAFETY):
                await self._guardian.lock_out(locked)
            if self._to_pass_on == locked:
                self._to_pass_on = None
                if locked:
                    self.device_locked.set()
        with priority(Priority.MOTION):
            report = await self._guardian.attend()
        for news in report.news:
            kind = "warning" if news.warning else "device"
            self._hub.emit(kind, f"Device {self.name}: {news.text}.", device=self.name)
        if self._to_pass_on is not None or report.locked == self._locked:
            return
        if self._locked:
            self._to_pass_on = True
            self._changed.set()
        else:
            await self._hub.submit(Command("stop", f"device {self.name}"))
