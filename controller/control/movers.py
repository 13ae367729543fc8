"""One move of a relay motor or a position drive. Each command is first put to the safety gate."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import AbstractContextManager
from dataclasses import dataclass
from math import inf
from typing import Any, Protocol

from controller import safety
from controller.control.approach import Approach
from controller.control.feedback import Feedback
from controller.control.holding import Hold
from controller.control.runs import RunLog
from controller.control.waiting import Doorbell
from controller.safety import Order
from drivers.capabilities import DeviceError, Motor, PositionDrive, Priority, priority
from heliotilt.site import Axis

# The longest run of a motor whose stall could not be seen in time.
BURST = 7.5
_RENEW = 0.5
_SHORTEST_PULSE = 0.1
_MOST_FAILURES = 3
_LATE = 0.7
# With sway or noise its arrival cannot be seen, so a drive gets this long to finish by itself.
_TO_FINISH = 1.5
_LARGEST_TRIM = 3.0


class Dropped(DeviceError):
    """The motor was switched on, and was then found off before its time."""


@dataclass(frozen=True)
class Drive:
    """What a mover works with. `order` gives the present order and its age.

    `may_start` is called before each command that could start the motor.
    """

    axis: Axis
    runs: RunLog
    feedback: Feedback
    approach: Approach
    hold: Hold
    bell: Doorbell
    order: Callable[[], tuple[Order, float]]
    read_now: Callable[[], None]
    may_start: Callable[[], None]

    def duty_left(self, order: Order, now: float) -> float:
        return inf if order.stowing else self.runs.duty_left(now)

    async def wait(self, order: Order, until: float) -> None:
        """Sleep until a time, or until the order is no longer this one."""
        while (left := until - asyncio.get_running_loop().time()) > 1e-3 and self.order()[0] == order:
            await self.bell.nap(left)

    async def unless_overtaken(self, order: Order, command: Coroutine[Any, Any, None]) -> bool:
        """Return whether it was carried out. An old target must not hold up a stow or a stop."""
        task = asyncio.ensure_future(command)
        try:
            while not (await asyncio.wait([task], timeout=_RENEW))[0]:
                if self.order()[0].target != order.target:
                    return False
            task.result()
            return True
        finally:
            task.cancel()


class Mover(Protocol):
    async def move(self, direction: int, blind_seconds: float | None) -> bool:
        """Go to the target, or for a blind order run so long. Return whether the move ran to its end.

        Raises `DeviceError` if the drive stops answering.
        """

    async def halt(self, *, stalled: bool) -> None:
        """`stalled` says that it has not been moving."""


def least_step(axis: Axis, drive: PositionDrive | None) -> float:
    return _SHORTEST_PULSE * axis.speed if drive is None else drive.resolution


def _urgency(order: Order) -> AbstractContextManager[None]:
    return priority(Priority.SAFETY if order.stowing else Priority.MOTION)


class RelayMover:
    """Short pulses, timed by the board and renewed; the last is cut to end on the target."""

    def __init__(self, drive: Drive, motor: Motor) -> None:
        self._drive, self._motor = drive, motor
        self._answers_late = False
        self._now = asyncio.get_running_loop().time

    async def halt(self, *, stalled: bool) -> None:
        await self._motor.halt()

    async def move(self, direction: int, blind_seconds: float | None) -> bool:
        drive, axis = self._drive, self._drive.axis
        reversing = drive.runs.last_direction == -direction
        if reversing:
            await asyncio.sleep(max(drive.runs.last_end + axis.reverse_pause - self._now(), 0))
        began, failures, slow_answers, held = self._now(), 0, 0, False
        slack_seconds = axis.backlash / axis.speed if reversing else 0.0
        while True:
            (order, age), now = drive.order(), self._now()
            angle, driven = drive.feedback.estimate(), drive.runs.seconds(began, now)
            if order.target is None or order.blind != (blind_seconds is not None):
                return False
            angle = order.target if angle is None else angle
            if blind_seconds is None:
                estimator = drive.feedback.estimator
                needed = ((order.target - angle) * direction - estimator.coast) / estimator.speed
                needed += max(slack_seconds - driven, 0)
            else:
                needed = blind_seconds - driven
            if needed < _SHORTEST_PULSE / 2 and driven:
                return True
            seconds = min(max(needed, _SHORTEST_PULSE), safety.LONGEST_PULSE, drive.duty_left(order, now))
            unseen = drive.feedback.unseen()
            late = blind_seconds is None and (drive.feedback.lagging or slow_answers > 1)
            if late and now - began >= BURST and not drive.feedback.seen_moving:
                return False
            if not seconds or not safety.pulse_allowed(order, age, axis, direction, angle, unseen):
                return False
            try:
                await self._pulse(order, direction, round(seconds, 1), running=held and not failures)
            except DeviceError:
                # Until the relay has been seen to hold, each new pulse may be one more start.
                failures += 1
                if failures >= _MOST_FAILURES - (not held):
                    raise
                continue
            failures, last, prompt = 0, seconds >= needed, self._now() - now < _RENEW
            slow_answers = 0 if prompt else slow_answers + 1
            await drive.wait(order, drive.runs.last_end if last else now + _RENEW)
            if drive.order()[0] == order:
                if last:
                    return True
                held = held or (prompt and await self._holds(order))

    async def _holds(self, order: Order) -> bool:
        """Whether the relay is seen to be still on. A start on a weak supply resets the board."""
        with _urgency(order):
            if await self._motor.energised():
                return True
        if self._now() < self._drive.runs.last_end - _SHORTEST_PULSE:
            raise Dropped("its relay fell off")
        return False

    async def _pulse(self, order: Order, direction: int, seconds: float, *, running: bool) -> None:
        """`running` is whether the relay has been seen to hold, so that this is surely no start."""
        if not running:
            self._drive.may_start()
        runs, asked = self._drive.runs, self._now()
        starting = asked > runs.last_end
        if self._answers_late:
            # It obeys long before it answers, and the readings in between must see the motor as running.
            runs.run(direction, asked, asked + seconds)
        try:
            with _urgency(order):
                await self._motor.pulse(direction, seconds)
        finally:
            # The board may have obeyed even if its answer was lost.
            was_late, self._answers_late = self._answers_late, self._now() - asked > _LATE
            if not (was_late and self._answers_late):
                runs.run(direction, self._now(), self._now() + seconds)
        if starting:
            self._drive.read_now()


class PositionMover:
    """Send a position within limits, then watch that the drive gets there."""

    def __init__(self, drive: Drive, device: PositionDrive, *, has_stop: bool) -> None:
        self._drive, self._device, self._has_stop = drive, device, has_stop
        self._now = asyncio.get_running_loop().time
        # What must be added for the drive's own scale to agree with a separate sensor.
        self._trim = 0.0

    def trim(self, degrees: float) -> bool:
        """Take up a disagreement with a separate sensor, unless it has grown too large to be one."""
        small = abs(self._trim + degrees) <= _LARGEST_TRIM
        self._trim += degrees * small
        return small

    async def halt(self, *, stalled: bool) -> None:
        feedback = self._drive.feedback
        estimator = feedback.estimator
        last = None if self._has_stop or feedback.blind else estimator.last
        # Its driver would first ask where it stands: that takes time, and the answer may be false.
        if last and stalled:
            await self._device.move_to(self._drive.hold.aim_where_it_stalled() + self._trim)
        else:
            self._drive.hold.release()
            if last and estimator.noisy:
                self._drive.hold.aim_unknown()
            await (
                self._device.move_to(last.angle + self._trim)
                if last and feedback.glitchy
                else self._device.halt()
            )
        feedback.halted()

    async def move(self, direction: int, blind_seconds: float | None) -> bool:
        drive, feedback = self._drive, self._drive.feedback
        sent, failures, began, near_since, exchange = None, 0, self._now(), inf, 0.0
        drive.read_now()
        drive.hold.release()
        while True:
            (order, age), now = drive.order(), self._now()
            position = safety.position_allowed(order, age, drive.axis, self._trim)
            doubted = feedback.unseen() > safety.UNSEEN_SECONDS_TO_STOW and not order.blind
            changed = order.blind != (blind_seconds is not None)
            if (
                position is None
                or order.target is None
                or doubted
                or changed
                or not drive.duty_left(order, now)
            ):
                return False
            if blind_seconds is None:
                direction, near = self._bearing(order.target, direction, now)
                # A noisy estimate that wavers would hide the time for which a jammed drive has pressed on.
                near |= feedback.estimator.noisy and near_since < inf and position == sent
                # One more look after it comes near lets the drive finish by itself.
                if near and now - near_since >= _TO_FINISH * feedback.estimator.noisy:
                    return True
                near_since = min(near_since, now) if near else inf
            elif now - began >= blind_seconds and sent is not None:
                return True
            feedback.heading_for(order.target)
            if near_since == inf:
                drive.runs.run(direction, now, now + safety.LONGEST_PULSE + exchange)
            else:
                drive.runs.cut(now)
            if position != sent:
                drive.may_start()
            try:
                with _urgency(order):
                    command = (
                        self._device.keep_alive() if position == sent else self._device.move_to(position)
                    )
                    sent = position if await drive.unless_overtaken(order, command) else None
                failures = 0
                # A drive with no stop has no time-out either, so it runs on while its answers are awaited.
                exchange = 0.0 if self._has_stop else self._now() - now
                if exchange and near_since == inf:
                    drive.runs.run(direction, now, self._now() + safety.LONGEST_PULSE)
            except DeviceError:
                failures += 1
                if failures >= _MOST_FAILURES:
                    raise
            await drive.wait(order, now + _RENEW)

    def _bearing(self, target: float, direction: int, now: float) -> tuple[int, bool]:
        """The way to the target, and whether the axis is near it."""
        estimator, approach = self._drive.feedback.estimator, self._drive.approach
        if estimator.last is None:
            return direction, False
        if not estimator.noisy:
            error = target - estimator.last.angle
            return (1 if error > 0 else -1), abs(error) <= approach.dead_band
        # The estimate is reckoned from the time logged here, so it is near once it gets there.
        error = target - (estimator.angle(now) or 0.0)
        if error * direction < -_LARGEST_TRIM:
            return -direction, False
        return direction, error * direction <= approach.dead_band / 2
