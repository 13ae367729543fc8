"""One motorised axis: carries out the gate's order in closed loop, and tells of what goes wrong."""

import asyncio
from collections.abc import Coroutine
from math import inf
from typing import Any, Protocol

from controller.control.approach import Approach
from controller.control.feedback import Feedback
from controller.control.holding import WATCH, Hold
from controller.control.movers import BURST, Drive, Mover, PositionMover, RelayMover, least_step
from controller.control.polling import Poller
from controller.control.runs import RunLog
from controller.control.supply import Supply
from controller.control.symptoms import Effect
from controller.control.troubleshooter import Found, Troubleshooter
from controller.control.waiting import Doorbell
from controller.control.weld_check import WeldCheck
from controller.faults import RUNAWAY, SENSOR_FAULTS, WELD, Fault
from controller.hardware import AxisHardware
from controller.safety import AxisSenses, Order
from drivers.capabilities import DeviceError, Priority, Reading, priority
from heliotilt.site import Axis

_UNREACHABLE_AFTER = 5.0
# A motor that may be stalled rests for this long between runs.
_COOL = 2.0
_UNSTEADY, _UNDECLARED_COAST = 0.25, 0.4


class Supervisor(Protocol):
    def trip(self, axis: str, fault: Fault, *, urgent: bool) -> None: ...

    def recover(self, axis: str) -> None: ...

    def note(self, axis: str, message: str, kind: str = "warning") -> None: ...

    def wake(self) -> None: ...


class AxisControl:
    """`fault` is one that it had before a restart."""

    def __init__(
        self,
        name: str,
        axis: Axis,
        hardware: AxisHardware,
        supply: Supply,
        boss: Supervisor,
        fault: Fault | None,
    ) -> None:
        self._name, self._axis, self._hardware, self._supply, self._boss = name, axis, hardware, supply, boss
        self._now = asyncio.get_running_loop().time
        self._bell, self._runs = Doorbell(), RunLog(axis)
        suspect = fault if fault and fault.kind in SENSOR_FAULTS else None
        assert hardware.sensor is not None, "the site file's rules give every motor a sensor"
        self._feedback = feedback = Feedback(
            axis,
            self._runs,
            self,
            self._now,
            resolution=hardware.resolution,
            flickers=hardware.flickers,
            suspect=suspect,
        )
        self._poller = Poller(hardware.sensor, feedback, self._is_busy)
        self._estimator = feedback.estimator
        self._approach = Approach(axis, self._runs, self._estimator, least_step(axis, hardware.drive))
        self._hold = Hold(self._approach, self._estimator)
        drive = Drive(
            axis,
            self._runs,
            feedback,
            self._approach,
            self._hold,
            self._bell,
            self._present_order,
            self._poller.hurry,
            hardware.inrush.begins,
        )
        self._mover: Mover
        if hardware.drive is not None:
            self._mover = PositionMover(drive, hardware.drive, has_stop=hardware.has_stop)
        else:
            assert hardware.motor is not None
            self._mover = RelayMover(drive, hardware.motor)
        self._weld_check = WeldCheck(supply, feedback) if supply.has_master and hardware.motor else None
        self._troubles = Troubleshooter(drive, hardware, self._mover, self._weld_check)
        self._ordered_at = self._rests_until = -inf
        self._cut = self._moving = self._just_stalled = False
        self._must_halt_since: float | None = self._now()
        self._alive_at = self._now()

    def tasks(self) -> list[Coroutine[Any, Any, None]]:
        return [self._run(), self._poller.run()]

    # What the control loop asks and tells.

    def senses(self) -> AxisSenses:
        feedback = self._feedback
        return AxisSenses(
            feedback.estimate(), feedback.blind, feedback.doubted, feedback.silent, self._unreachable, None
        )

    @property
    def direction(self) -> int:
        return self._runs.last_direction if self._now() < self._runs.last_end else 0

    @property
    def dead_band(self) -> float:
        return self._approach.dead_band

    @property
    def unsteady(self) -> bool:
        return self._estimator.noise > _UNSTEADY

    @property
    def idle_for(self) -> float:
        """Seconds since its task last showed a sign of life."""
        return self._now() - self._alive_at

    def has_reached(self, order: Order) -> bool:
        return order == self._approach.order and not self._moving and self._approach.is_there(self._now())

    def give(self, order: Order) -> None:
        self._ordered_at, earlier = self._now(), self._approach.order
        if order != earlier:
            if self._hold.left_for and earlier.blind and order.target != earlier.target:
                self._must_halt()
            self._approach.take(order)
            self._bell.ring()

    def start_afresh(self) -> None:
        self._troubles.clear()
        self._approach.start_afresh()
        self._feedback.forget()
        self._poller.hurry()

    def look_now(self) -> None:
        self._poller.hurry()

    async def halt(self) -> bool:
        """Switch the motor off; return whether the device confirmed it."""
        was_unreachable, stalled, self._just_stalled = self._unreachable, self._just_stalled, False
        self._must_halt_since = self._must_halt_since or self._now()
        try:
            with priority(Priority.POLL if was_unreachable else Priority.SAFETY):
                await self._mover.halt(stalled=stalled)
        except DeviceError:
            return False
        self._runs.cut(self._now())
        self._must_halt_since = self._hold.left_for = None
        if was_unreachable:
            self._boss.wake()
        return True

    # Moving.

    @property
    def _unreachable(self) -> bool:
        return self._must_halt_since is not None and self._now() - self._must_halt_since > _UNREACHABLE_AFTER

    def _must_halt(self) -> None:
        self._cut, self._must_halt_since = True, self._must_halt_since or self._now()
        self._bell.ring()

    def _aim_again(self) -> None:
        self._just_stalled = True
        self._must_halt()

    def _present_order(self) -> tuple[Order, float]:
        self._alive_at = self._now()
        cut = self._cut or self._supply.reserved
        return Order() if cut else self._approach.order, self._now() - self._ordered_at

    async def _run(self) -> None:
        while True:
            self._alive_at, self._cut = self._now(), False
            if self._must_halt_since is not None:
                if not await self.halt():
                    await asyncio.sleep(0.5)
            elif self._hold.has_missed:
                # Behind a late drive, that can show before the halt has been answered.
                self._aim_again()
            elif self._now() < self._rests_until or self._supply.reserved:
                await asyncio.sleep(max(self._rests_until - self._now(), 0.2))
            elif self._weld_check and self._weld_check.due and self._may_check_for_weld():
                await self._check_for_weld(self._weld_check)
            elif move := self._next_move():
                await self._move(*move)
            else:
                await self._bell.nap(2 if self._approach.order.blind else 10)

    def _next_move(self) -> tuple[int, float | None] | None:
        """The direction, and for a blind order the seconds."""
        approach, now = self._approach, self._now()
        if approach.order.blind:
            by_reckoning = self._hardware.motor is not None and not self._axis.stow_at_switch
            run = approach.next_blind_run(
                now, by_reckoning=by_reckoning, probe=self._feedback.frozen or not by_reckoning
            )
            return run and (run[0], min(run[1], BURST))
        direction = approach.next_move(now)
        if direction == 0:
            self._arrive()
        elif direction and not approach.within_budget(now):
            why = self._troubles.why_restless()
            self._boss.note(self._name, f"its motor starts too often, so small moves wait. {why}")
        elif direction:
            return direction, None
        return None

    def _arrive(self) -> None:
        approach, now = self._approach, self._now()
        approach.arrive(now)
        if approach.moves and abs(approach.error(now) or 0) <= approach.dead_band:
            self._feedback.count_afresh()
            self._works()
        coast = self._estimator.coast
        if coast > self._axis.coast + _UNDECLARED_COAST and not self._estimator.noisy:
            self._boss.note(
                self._name, f"it coasts about {coast:.1f}°, which is more than its `coast`", "unsteady"
            )
        if self._weld_check and approach.moves and not approach.order.stowing:
            self._weld_check.after_a_move()
        self._boss.wake()

    def _works(self) -> None:
        self._troubles.clear()
        self._boss.recover(self._name)

    async def _move(self, direction: int, blind_seconds: float | None) -> None:
        order, finished, began = self._approach.order, False, self._now()
        self._moving = True
        self._troubles.move_begins()
        self._alive_at = inf  # Waiting for another axis's move is not hanging.
        if blind_seconds is not None:
            self._feedback.expect_a_step()
        try:
            async with self._supply.for_a_move() as powered:
                self._alive_at = began = self._now()
                try:
                    finished = powered and await self._mover.move(direction, blind_seconds)
                except DeviceError:
                    # Pulses that may never have arrived prove nothing about a jam.
                    self._feedback.count_afresh()
                    self._act_on(self._troubles.start_was_cut(self._now()))
                if finished and self._is_better_left_aimed(self._now() - began):
                    self._runs.cut(self._now())
                    self._feedback.halted()
                    self._hold.leave_for(self._approach.order)
                else:
                    await self.halt()
        finally:
            self._moving = False
        if self._runs.last_end > began:
            self._runs.count_start(began)
        # A drive that is left aimed goes all the way by itself.
        seconds = inf if self._hold.left_for and order.blind else self._runs.seconds(began, self._now())
        self._approach.moved(seconds, finished=finished and order.target == self._approach.order.target)
        cut_short = not finished and order == self._approach.order and self._now() - began >= BURST
        # A run that lost its angle may have been stalled already, and the next will not show it.
        went_blind = self._approach.order.blind and seconds > 0
        if blind_seconds is not None or self._cut or cut_short or went_blind:
            self._rests_until = self._now() + _COOL
        elif not finished and order == self._approach.order:
            self._rests_until = self._now() + 0.2

    def _is_better_left_aimed(self, seconds: float) -> bool:
        """A drive with no stop is halted by aiming it at its reading, which may be false or unsteady."""
        estimator, approach = self._estimator, self._approach
        unproven = not (self._troubles.proven or approach.order.blind)
        if self._hardware.has_stop or (unproven and seconds > BURST - WATCH + 1):
            return False
        return (
            approach.order.blind
            or estimator.noisy
            or abs(approach.error(self._now()) or 0) <= 2.5 * estimator.noise
        )

    def _may_check_for_weld(self) -> bool:
        assert self._weld_check is not None
        self._alive_at = self._now()
        order, approach = self._approach.order, self._approach
        at_leisure = order.target is None or (approach.done and not order.stowing)
        return (at_leisure or self._weld_check.comes_first) and not self._feedback.blind

    async def _check_for_weld(self, check: WeldCheck) -> None:
        if direction := await check.run(self._may_check_for_weld):
            way = "up" if direction > 0 else "down"
            self.on_fault(Fault(WELD, f"its `{way}` relay is welded shut", direction=direction))

    # What the feedback asks and tells.

    @property
    def in_danger(self) -> bool:
        return self._approach.order.urgent

    def _is_busy(self) -> bool:
        """Whether the motor runs, has just run, or would if its relay were welded."""
        return self._now() < self._runs.last_end + 2 or (self._weld_check is not None and self._supply.live)

    def on_reading(self, reading: Reading) -> None:
        approach, estimator = self._approach, self._estimator
        if self._weld_check:
            self._weld_check.watch(reading, idle=not self._moving)
        self._hold.note(reading)
        if not self._moving and self._hold.is_short(reading.time):
            self._rests_until = self._now() + _COOL
            self._must_halt()
        elif self._hold.has_missed and self._must_halt_since is None:
            self._aim_again()
        if self.unsteady and estimator.settled:
            unsteady = f"sway or noise moves its angle by {estimator.noise:.1f}°, so small moves are left out"
            self._boss.note(self._name, unsteady, "unsteady")
        if not self._moving and (
            approach.order.target is not None or (self._weld_check and self._weld_check.due)
        ):
            self._bell.ring()

    def on_surprise(self) -> None:
        """A position drive at rest may still hold its last target, and so chase a sensor that has slipped."""
        if self._hardware.drive is not None and not self._moving:
            self._must_halt()

    def on_step(self) -> None:
        """Its moves so far went by a false angle, so they do not count."""
        self._approach.start_afresh()

    def on_effect(self, effect: Effect) -> None:
        order = self._approach.order
        if effect == "moving":
            if not self._troubles.proven:
                self._troubles.proven = True
                self._works()
        elif order.target is not None and not order.blind:
            self._must_halt()
            self._just_stalled = effect != "reversed"
            self._act_on(self._troubles.explain(effect, order.target, self._now()))

    def _act_on(self, found: Found) -> None:
        if found.fault:
            self.on_fault(found.fault)
        if found.note:
            self._boss.note(self._name, found.note)
        if found.arrived:
            self._arrive()

    def on_fault(self, fault: Fault) -> None:
        # A sensor's fault stops the motor through the gate, which may still want it for a stow.
        if fault.kind not in SENSOR_FAULTS:
            self._must_halt()
        if fault.kind == RUNAWAY and self._weld_check and self._weld_check.due:
            return  # The check itself runs a welded motor, and will say so.
        self._boss.trip(self._name, fault, urgent=self.in_danger)

    def on_slip(self, degrees: float) -> None:
        self._boss.note(self._name, f"its angle changed by {degrees:+.1f}° with no command")

    def on_sensor_sound(self) -> None:
        self._boss.recover(self._name)
