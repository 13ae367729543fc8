"""Gathers the facts of a move that went wrong, and names the fault."""

from math import inf
from typing import NamedTuple

from controller.control.movers import Drive, Mover, PositionMover
from controller.control.stalls import Stall, cause_of
from controller.control.symptoms import Effect
from controller.control.weld_check import WeldCheck
from controller.faults import JAM, REVERSED, WEAK_SUPPLY, Fault
from controller.hardware import AxisHardware

# Starts in a row, each cut short by the drive, that show its supply to fail under load.
_MOST_CUT_STARTS = 2
_DROPS_OUT = Fault(WEAK_SUPPLY, "its drive drops out whenever the motor starts")


class Found(NamedTuple):
    """`note` is for the owner, and `arrived` says that the drive is as near as it can get."""

    fault: Fault | None = None
    note: str | None = None
    arrived: bool = False


class Troubleshooter:
    """`proven` is whether the present move has been seen to have its effect."""

    def __init__(self, drive: Drive, hardware: AxisHardware, mover: Mover, welds: WeldCheck | None) -> None:
        self._drive, self._hardware, self._mover, self._welds = drive, hardware, mover, welds
        self._axis, self._estimator = drive.axis, drive.feedback.estimator
        self.proven = False
        self._cut_starts, self._cut_start_angle = 0, inf
        self._misses_at_start = 0

    def clear(self) -> None:
        self._cut_starts = 0

    def move_begins(self) -> None:
        self.proven, self._misses_at_start = False, self._hardware.misses()

    def start_was_cut(self, now: float) -> Found:
        last = self._estimator.last
        if last is None or self._hardware.was_late(now):
            return Found()
        if abs(last.angle - self._cut_start_angle) > 1 + 3 * self._estimator.noise:
            self._cut_starts = 0
        self._cut_starts, self._cut_start_angle = self._cut_starts + 1, last.angle
        return Found(_DROPS_OUT if self._cut_starts >= _MOST_CUT_STARTS else None)

    def explain(self, effect: Effect, target: float, now: float) -> Found:
        """What a run towards `target` that had the wrong effect, or none, comes to."""
        last = self._estimator.last
        if effect == "reversed":
            return Found(Fault(REVERSED, "it moves the wrong way"))
        if effect == "doubtful" or last is None or self._takes_trim(target - last.angle):
            return Found()
        stall = self._stall(last.angle, now, still=effect == "unchanged")
        cause = cause_of(stall, self._drive.approach.order, target, self._axis)
        if self._welds and cause in ("jam", "end stop"):
            self._welds.after_a_stall(jammed=cause == "jam")
        if cause == "frozen":
            self._drive.feedback.take_as_frozen()
        elif cause == "end stop":
            self._drive.approach.met_end_stop(stall.direction, stall.angle, now)
            return Found(note=f"it met an end stop at {stall.angle:.1f}°, before its limit")
        jam = Fault(JAM, f"it is jammed at {stall.angle:.1f}°" + ", or its sensor is frozen" * stall.still)
        return Found({"jam": jam, "supply": _DROPS_OUT}.get(cause), arrived=cause == "arrived")

    def why_restless(self) -> str:
        estimator = self._estimator
        if self._cut_starts:
            return "Its drive drops out when the motor starts: look at the supply"
        if estimator.noisy:
            return f"Its angle is unsteady by {estimator.noise:.1f}°: look for play, or a noisy sensor"
        if estimator.coast > self._axis.coast + self._axis.tolerance:
            return f"It coasts {estimator.coast:.1f}°: give that as `coast`"
        return "Its target or its angle keeps changing: look for slip, or raise `tolerance` or `max_starts`"

    def _takes_trim(self, error: float) -> bool:
        """A drive that ran well and then stopped short disagrees with its separate sensor."""
        sensor, motor, mover = self._axis.sensor, self._axis.motor, self._mover
        separate = sensor is not None and motor is not None and sensor.device != motor.device
        return separate and self.proven and isinstance(mover, PositionMover) and mover.trim(error)

    def _stall(self, angle: float, now: float, *, still: bool) -> Stall:
        hardware, runs = self._hardware, self._drive.runs
        return Stall(
            angle,
            runs.last_direction,
            still,
            self._drive.feedback.flickers,
            if_frozen=self._estimator.angle_if_frozen(now) or 0.0,
            resolution=hardware.resolution,
            misses=0 if hardware.was_late(now) else hardware.misses() - self._misses_at_start,
            seconds=now - runs.last_start,
        )
