"""One motorised axis: carries out the gate's order in closed loop, and tells of what goes wrong."""

import asyncio
from math import inf
from typing import Protocol

from controller.control.feedback import Feedback
from controller.control.movers import Drive, Mover, PositionMover, RelayMover
from controller.control.runs import RunLog
from controller.control.supply import Supply
from controller.control.waiting import Doorbell
from controller.hardware import AxisHardware
from controller.safety import SENSOR_FAULTS, Order
from drivers.capabilities import DeviceError, Priority, priority
from heliotilt.site import Axis

_SETTLE = 0.6
_MOST_CORRECTIONS = 3
_UNREACHABLE_AFTER = 5.0
# A sensor that is a few degrees out makes the axis meet its end stop this far before its limit.
_END_STOP_ZONE = 7.0
_LARGEST_TRIM = 3.0


class Supervisor(Protocol):
    def trip(self, axis: str, kind: str, message: str) -> None: ...

    def recover(self, axis: str) -> None: ...

    def note(self, axis: str, message: str) -> None: ...

    def wake(self) -> None: ...


class AxisControl:
    def __init__(
        self, name: str, axis: Axis, hardware: AxisHardware, supply: Supply, boss: Supervisor
    ) -> None:
        assert hardware.sensor is not None, "the site file's rules give every motor a sensor"
        self.name, self._axis, self._supply, self._boss = name, axis, supply, boss
        self._now = asyncio.get_running_loop().time
        self._bell, self._runs = Doorbell(), RunLog(axis)
        self._resolution = hardware.drive.resolution if hardware.drive else 0.0
        # Position drives ramp up and report late, and a coarse one needs time to show one step.
        patience = max(6.0, 1.5 * self._resolution / axis.speed) if hardware.drive else 3.0
        patience += axis.backlash / axis.speed
        self.feedback = Feedback(
            axis, hardware.sensor, self._runs, self, resolution=self._resolution, patience=patience
        )
        self.feedback.on_reading = self._on_reading
        drive = Drive(axis, self._runs, self.feedback, self._bell, self._present_order)
        self._mover: Mover
        if hardware.drive is not None:
            self._mover = PositionMover(drive, hardware.drive)
        else:
            assert hardware.motor is not None
            self._mover = RelayMover(drive, hardware.motor)
        self._order, self._ordered_at = Order(), -inf
        self._done: Order | None = None
        self._corrections = 0
        self._done_at = 0.0
        self._end_stop: tuple[int, float] | None = None
        self._cut = False
        self._moving = False
        self._must_halt_since: float | None = self._now()
        self.alive_at = self._now()

    @property
    def angle(self) -> float | None:
        return None if self.feedback.reading is None or self.feedback.lost() else self.feedback.reading.value

    @property
    def blind(self) -> bool:
        return self.feedback.suspect is not None or self.feedback.lost()

    @property
    def direction(self) -> int:
        return self._runs.last_direction if self._now() < self._runs.last_end else 0

    @property
    def unreachable(self) -> bool:
        return self._must_halt_since is not None and self._now() - self._must_halt_since > _UNREACHABLE_AFTER

    def has_reached(self, order: Order) -> bool:
        return order == self._order and not self._moving and (order == self._done or self._way() == 0)

    def give(self, order: Order) -> None:
        self._ordered_at = self._now()
        if order != self._order:
            self._order, self._done, self._corrections = order, None, 0
            self._bell.ring()

    def start_afresh(self) -> None:
        self._end_stop = self._done = None
        self.feedback.forget()

    def _present_order(self) -> tuple[Order, float]:
        self.alive_at = self._now()
        return Order() if self._cut else self._order, self._now() - self._ordered_at

    def _on_reading(self) -> None:
        if not self._moving and self._order.target is not None:
            self._bell.ring()

    async def run(self) -> None:
        while True:
            self.alive_at, self._cut = self._now(), False
            if self._must_halt_since is not None:
                if not await self.halt():
                    await asyncio.sleep(0.5)
            elif direction := self._next_move():
                await self._move(direction)
            else:
                await self._bell.nap(10)

    async def halt(self) -> bool:
        """Switch the motor off; return whether the device confirmed it."""
        was_unreachable = self.unreachable
        self._must_halt_since = self._must_halt_since or self._now()
        try:
            with priority(Priority.POLL if was_unreachable else Priority.SAFETY):
                await self._mover.halt()
        except DeviceError:
            return False
        self._runs.cut(self._now())
        self._must_halt_since = None
        if was_unreachable:
            self._boss.wake()
        return True

    async def stand_still(self) -> None:
        """A position drive at rest still holds its last target, so it chases a sensor that has slipped."""
        if isinstance(self._mover, PositionMover) and not self._moving:
            await self.halt()

    def _way(self) -> int | None:
        """The direction to the target, 0 if the axis is as near as it can get, None if that is unknown."""
        order, angle = self._order, self.feedback.estimate()
        if order.target is None:
            return 0
        if order.blind:
            return 0 if order == self._done else 1 if self._axis.stow == self._axis.max else -1
        if angle is None:
            return None
        direction = 1 if order.target > angle else -1
        if self._end_stop and abs(angle - self._end_stop[1]) > 1:
            self._end_stop = None
        if self._end_stop and self._end_stop[0] == direction:
            return 0
        if order == self._done:
            pushed = abs(angle - self._done_at) > 3 * self._mover.tolerance + self._axis.backlash
            if not pushed:
                return 0
            self._done, self._corrections = None, 0
        return direction if abs(order.target - angle) > self._mover.tolerance else 0

    def _next_move(self) -> int:
        order, reading = self._order, self.feedback.reading
        if order.target is None or (not order.stowing and not self._runs.duty_left(self._now())):
            return 0
        at_rest = reading is not None and reading.time >= self._runs.last_end + _SETTLE
        # A stow sets off on the estimate; anything finer waits for a reading taken at rest.
        sets_off = order.stowing and self._corrections == 0 and self.feedback.unseen() <= 3
        if not (order.blind or sets_off or (at_rest and self.feedback.unseen() == 0)):
            return 0
        direction = self._way()
        near_enough = direction == 0 or self._corrections > _MOST_CORRECTIONS
        if near_enough and at_rest and not order.blind and order != self._done:
            self._arrive()
            return 0
        return direction or 0

    def _arrive(self) -> None:
        self._done, self._done_at = self._order, self.feedback.estimate() or 0.0
        if self.feedback.progress.proven:
            self.feedback.progress.proven = False
            self._boss.recover(self.name)
        self._boss.wake()

    async def _move(self, direction: int) -> None:
        self._moving, order, finished = True, self._order, False
        if direction != self._runs.last_direction:
            self.feedback.progress.reverse(self.feedback.reading)
        self.alive_at = inf  # Waiting for another axis's move is not hanging.
        try:
            async with self._supply.for_a_move() as powered:
                self.alive_at = self._now()
                try:
                    finished = powered and await self._mover.move(direction)
                except DeviceError:
                    # Pulses that may never have arrived prove nothing about a jam.
                    self.feedback.progress.restart()
                await self.halt()
        finally:
            self._moving = False
        if finished:
            self._corrections += 1
            if self._order.blind:
                self._arrive()
        elif order == self._order:
            await self._bell.nap(0.2)

    def stalled(self, kind: str) -> None:
        order, reading, direction = self._order, self.feedback.reading, self._runs.last_direction
        if order.blind or order.target is None or reading is None:
            return
        self._cut = True
        self._bell.ring()
        limit, error = self._axis.max if direction > 0 else self._axis.min, order.target - reading.value
        if kind == "reversed":
            self.trouble("reversed", "it moves the wrong way")
        elif kind == "unchanged" and self.feedback.flicker.expected and isinstance(self._mover, RelayMover):
            self.feedback.fail("freeze", "its sensor is frozen")
        elif isinstance(self._mover, PositionMover) and self._within_dead_band(self._mover, error):
            self._arrive()
        elif (limit - reading.value) * direction < _END_STOP_ZONE:
            self._end_stop = (direction, reading.value)
            self._boss.note(self.name, f"it met an end stop at {reading.value:.1f}°, before its limit")
        else:
            self.trouble("jam", f"it is jammed at {reading.value:.1f}°, or its sensor is frozen")

    def _within_dead_band(self, mover: PositionMover, error: float) -> bool:
        sensor, motor = self._axis.sensor, self._axis.motor
        separate = sensor is not None and motor is not None and sensor.device != motor.device
        if separate and self.feedback.progress.proven and abs(mover.trim + error) <= _LARGEST_TRIM:
            mover.trim += error
            return True
        return abs(error) <= max(1.0, 2 * self._resolution)

    def trouble(self, kind: str, message: str) -> None:
        self.feedback.progress.proven = False
        # A sensor's fault stops the motor through the gate, which may still want it for a timed stow.
        if kind not in SENSOR_FAULTS:
            self._cut, self._must_halt_since = True, self._must_halt_since or self._now()
            self._bell.ring()
        self._boss.trip(self.name, kind, message)

    def slipped(self, degrees: float) -> None:
        self._boss.note(self.name, f"its angle changed by {degrees:+.1f}° with no command")

    def sensor_works(self) -> None:
        self._boss.recover(self.name)
