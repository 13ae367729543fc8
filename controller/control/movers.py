"""One move of a relay motor or a position drive. Each command is first put to the safety gate."""

import asyncio
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from math import inf
from typing import Protocol

from controller import safety
from controller.control.feedback import Feedback
from controller.control.runs import RunLog
from controller.control.waiting import Doorbell
from controller.safety import Order
from drivers.capabilities import DeviceError, Motor, PositionDrive, Priority, priority
from heliotilt.site import Axis

_RENEW = 0.5
_SHORTEST_PULSE = 0.1
_MOST_FAILURES = 3
# A timed stow runs this much longer than it should need; the limit switch ends it.
_BLIND_FACTOR, _BLIND_SECONDS = 1.25, 4.0


@dataclass
class Drive:
    """What a mover works with. `order` gives the present order and its age."""

    axis: Axis
    runs: RunLog
    feedback: Feedback
    bell: Doorbell
    order: Callable[[], tuple[Order, float]]

    def duty_left(self, order: Order, now: float) -> float:
        return inf if order.stowing else self.runs.duty_left(now)

    @property
    def whole_travel(self) -> float:
        """Seconds that reach the stow angle from anywhere: a failed sensor's last word is not trusted."""
        return (self.axis.max - self.axis.min) / self.axis.speed * _BLIND_FACTOR + _BLIND_SECONDS

    async def wait(self, order: Order, until: float) -> None:
        """Sleep until a time, or until the order is no longer this one."""
        while (left := until - asyncio.get_running_loop().time()) > 1e-3 and self.order()[0] == order:
            await self.bell.nap(left)


class Mover(Protocol):
    tolerance: float

    async def move(self, direction: int) -> bool:
        """Return whether the move ran to its end. Raises `DeviceError` if the drive stops answering."""

    async def halt(self) -> None: ...


def _urgency(order: Order) -> AbstractContextManager[None]:
    return priority(Priority.SAFETY if order.stowing else Priority.MOTION)


class RelayMover:
    """Short pulses, timed by the board and renewed; the last is cut to end on the target."""

    def __init__(self, drive: Drive, motor: Motor) -> None:
        self._drive, self._motor = drive, motor
        self._now = asyncio.get_running_loop().time
        self.tolerance = max(drive.axis.tolerance, 0.6 * _SHORTEST_PULSE * drive.axis.speed)

    async def halt(self) -> None:
        await self._motor.halt()

    async def move(self, direction: int) -> bool:
        drive, axis = self._drive, self._drive.axis
        reversing = drive.runs.last_direction == -direction
        if reversing:
            await asyncio.sleep(max(drive.runs.last_end + axis.reverse_pause - self._now(), 0))
        began, failures = self._now(), 0
        slack_seconds = axis.backlash / axis.speed if reversing else 0.0
        while True:
            (order, age), now = drive.order(), self._now()
            angle = drive.feedback.estimate()
            if order.target is None or (angle is None and not order.blind):
                return False
            angle = order.target if angle is None else angle
            driven = drive.runs.seconds(began, now)
            if order.blind:
                needed = drive.whole_travel - driven
            else:
                needed = ((order.target - angle) * direction - axis.coast) / drive.feedback.speed
                needed += max(slack_seconds - driven, 0)
            if needed < _SHORTEST_PULSE / 2 and driven:
                return True
            seconds = min(max(needed, _SHORTEST_PULSE), safety.LONGEST_PULSE, drive.duty_left(order, now))
            if not seconds or not safety.pulse_allowed(
                order, age, axis, direction, angle, drive.feedback.unseen()
            ):
                return False
            try:
                await self._pulse(order, direction, round(seconds, 1))
            except DeviceError:
                failures += 1
                if failures >= _MOST_FAILURES:
                    raise
                continue
            failures = 0
            last = seconds >= needed
            await drive.wait(order, drive.runs.last_end if last else now + _RENEW)
            if last and drive.order()[0] == order:
                return True

    async def _pulse(self, order: Order, direction: int, seconds: float) -> None:
        runs, feedback = self._drive.runs, self._drive.feedback
        starting = self._now() > runs.last_end
        try:
            with _urgency(order):
                await self._motor.pulse(direction, seconds)
        finally:
            # The board may have obeyed even if its answer was lost.
            runs.run(direction, self._now(), self._now() + seconds)
        if order.blind:
            feedback.expect_a_step()
        if starting:
            feedback.hurry()


class PositionMover:
    """Send a position within limits, then watch that the drive gets there."""

    def __init__(self, drive: Drive, device: PositionDrive) -> None:
        self._drive, self._device = drive, device
        self._now = asyncio.get_running_loop().time
        self.tolerance = max(drive.axis.tolerance, 0.6 * device.resolution)
        # What must be added for the drive's own scale to agree with a separate sensor.
        self.trim = 0.0

    async def halt(self) -> None:
        await self._device.halt()
        self._drive.feedback.halted()

    async def move(self, direction: int) -> bool:
        drive, feedback = self._drive, self._drive.feedback
        sent, failures, near, began = None, 0, False, self._now()
        feedback.hurry()
        while True:
            (order, age), now = drive.order(), self._now()
            position = safety.position_allowed(order, age, drive.axis, self.trim)
            doubted = feedback.unseen() > safety.UNSEEN_SECONDS_TO_STOW and not order.blind
            if position is None or order.target is None or doubted or not drive.duty_left(order, now):
                return False
            if order.blind:
                feedback.expect_a_step()
                if now - began > drive.whole_travel:
                    return True
            elif feedback.reading is not None:
                error = order.target - feedback.reading.value
                direction = 1 if error > 0 else -1
                # One more look after it comes near lets the drive finish by itself.
                if near and abs(error) <= self.tolerance:
                    # Slow answers make a short step look long; it must not count against the next.
                    feedback.progress.restart()
                    return True
                near = abs(error) <= self.tolerance
            feedback.heading_for(order.target)
            if not near:
                drive.runs.run(direction, now, now + safety.LONGEST_PULSE)
            try:
                with _urgency(order):
                    await (self._device.keep_alive() if position == sent else self._device.move_to(position))
                sent, failures = position, 0
            except DeviceError:
                failures += 1
                if failures >= _MOST_FAILURES:
                    raise
            await drive.wait(order, now + _RENEW)
