"""One axis as metal: inertia, backlash, end stops, a limit switch, and the faults of its motor."""

import asyncio
import math
from collections.abc import Callable

from firmware_sim.scenario import Build
from firmware_sim.world.timeline import Timeline
from heliotilt.linkage import angle_at, stroke_fraction
from heliotilt.site import Axis

USUAL_BACKLASH = 0.1
USUAL_RUN_DOWN, MOST_USUAL_COAST = 0.15, 0.1
# A position drive does not start for less than this many degrees.
DEAD_BAND = 0.05
TOUCHING = 1e-5


def _either(given: float | None, usual: float) -> float:
    return usual if given is None else given


class Mechanism:
    """Its motion is worked out in closed form from the last change, so an axis at rest costs nothing.

    `travel` is the actuator's stroke, scaled to run from `min` to `max` at a steady speed.
    """

    def __init__(self, axis: Axis, build: Build, timeline: Timeline, changed: Callable[[], None]) -> None:
        self.axis = axis
        self.on_relays = axis.motor is not None and axis.motor.up is not None
        drive = axis.motor.device if axis.motor and not self.on_relays else None
        self.own_feedback = drive is not None and axis.sensor is not None and axis.sensor.device == drive
        self.direction = 0
        self.relays = {1: False, -1: False}
        self.powered = True
        self.jammed = self.reversed = False
        self.welded: set[int] = set()
        # Degrees that a position drive's own feedback reads too high.
        self.feedback_error = 0.0
        self._timeline, self._changed = timeline, changed
        self._speed = build.speed or axis.speed
        coast = _either(build.coast, axis.coast or min(USUAL_RUN_DOWN * self._speed, MOST_USUAL_COAST))
        self._lag = coast / self._speed if self.on_relays else 0.0
        self._slack = _either(build.backlash, axis.backlash or USUAL_BACKLASH) / 2 if self.on_relays else 0.0
        self._switch = 0 if not axis.stow_at_switch else 1 if axis.stow == axis.max else -1
        self._stops = {
            end: self._travel_at(limit + end * (0 if end == self._switch else build.overtravel))
            for end, limit in ((-1, axis.min), (1, axis.max))
        }
        self._target: float | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._time = self._velocity = self._wanted = 0.0
        self._angle = axis.stow
        self._motor = self._load = self._travel_at(axis.stow)

    def _travel_at(self, angle: float) -> float:
        axis = self.axis
        return axis.min + stroke_fraction(axis, angle) * (axis.max - axis.min) if axis.linkage else angle

    @property
    def angle(self) -> float:
        self._advance()
        return self._angle

    @property
    def both_on(self) -> bool:
        return self.relays[1] and self.relays[-1]

    @property
    def stalled(self) -> bool:
        self._advance()
        return self.direction != 0 and (self.jammed or self._at_stop(self.direction))

    def _at_stop(self, direction: int) -> bool:
        return (self._stops[direction] - self._load) * direction < TOUCHING

    def _advance(self) -> None:
        now = self._timeline.now()
        elapsed, self._time = now - self._time, now
        if not (self._wanted or self._velocity):
            return
        fading = math.exp(-elapsed / self._lag) if self._lag else 0.0
        motor = (
            self._motor + self._wanted * elapsed + (self._velocity - self._wanted) * self._lag * (1 - fading)
        )
        self._velocity = self._wanted + (self._velocity - self._wanted) * fading
        if self._target is not None and (motor - (goal := self._goal(self._target))) * self.direction > 0:
            motor = goal
        self._motor = min(max(motor, self._stops[-1] - self._slack), self._stops[1] + self._slack)
        if self._motor != motor or abs(self._velocity) < 1e-5:
            self._velocity = 0.0
        self._load = min(max(self._load, self._motor - self._slack), self._motor + self._slack)
        axis = self.axis
        self._angle = (
            angle_at(axis, (self._load - axis.min) / (axis.max - axis.min)) if axis.linkage else self._load
        )

    def _goal(self, target: float) -> float:
        return self._travel_at(target - self.feedback_error)

    def set_relay(self, direction: int, closed: bool) -> None:
        self._advance()
        self.relays[direction] = closed
        self._steer()

    def set_powered(self, powered: bool) -> None:
        self._advance()
        self.powered = powered
        self._steer()

    def set_faults(self, *, jammed: bool, reversed_: bool, welded: set[int], feedback_error: float) -> None:
        self._advance()
        self.jammed, self.reversed, self.welded, self.feedback_error = (
            jammed,
            reversed_,
            welded,
            feedback_error,
        )
        if self.axis.motor is not None:
            self._steer(tell=False)

    def seek(self, target: float | None) -> None:
        """For a position drive: go to where its feedback reads `target`, or with None, stop."""
        self._advance()
        if target != self._target:
            self._target, self.direction = target, 0
            self._steer()

    def place(self, angle: float, direction: int = 0) -> None:
        """For an axis that is set by hand, or is real and only reported to us."""
        if (angle, direction) != (self._angle, self.direction) and not self.jammed:
            self._angle, self.direction = angle, direction
            self._motor = self._load = self._travel_at(angle)
            self._changed()

    def _asked_direction(self) -> int:
        if self.on_relays:
            up, down = (self.relays[way] or way in self.welded for way in (1, -1))
            return (up - down) * self.powered * (-1 if self.reversed else 1)
        if self._target is None:
            return 0
        error = self._goal(self._target) - self._motor
        return 0 if abs(error) < (TOUCHING if self.direction else DEAD_BAND) else int(math.copysign(1, error))

    def _steer(self, *, tell: bool = True) -> None:
        self._advance()
        direction = self._asked_direction()
        if direction and direction == self._switch and self._at_stop(direction):
            direction = 0
        self.direction = direction
        self._wanted = 0.0 if self.jammed else direction * self._speed
        if self.jammed:
            self._velocity = 0.0
        if self._timer:
            self._timer.cancel()
        if self._wanted and not self._at_stop(direction):
            ends = [self._stops[direction] + direction * self._slack]
            ends += [] if self._target is None else [self._goal(self._target)]
            seconds = min(abs(end - self._motor) for end in ends) / self._speed
            self._timer = self._timeline.call_at(self._time + seconds + 1e-3, self._steer)
        if tell:
            self._changed()
