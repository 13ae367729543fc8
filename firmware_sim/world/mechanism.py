"""One axis as metal: inertia, backlash, end stops, a limit switch, and the faults of its motor."""

import asyncio
import math
from collections.abc import Callable

from firmware_sim.scenario import Build
from firmware_sim.world.count import Count
from firmware_sim.world.sway import Sway
from firmware_sim.world.timeline import Timeline
from heliotilt.linkage import angle_at, stroke_fraction
from heliotilt.site import Axis

USUAL_BACKLASH = 0.1
USUAL_RUN_DOWN, MOST_USUAL_COAST = 0.15, 0.1
# A motor gets up to speed much sooner than it runs down.
LONGEST_RUN_UP = 0.15
# Grease stiffens from the first of these °C down, and a motor's stated loss is at the second.
MILD, COLD = 10.0, -20.0
# A position drive does not start for less than this many degrees.
DEAD_BAND = 0.05
TOUCHING = 1e-5


def _either(given: float | None, usual: float) -> float:
    return usual if given is None else given


class Mechanism:
    """Its motion is worked out in closed form from the last change, so an axis at rest costs nothing.

    `travel` is the actuator's stroke, scaled to run from `min` to `max` at a steady speed. `rest` is the
    angle that the actuator holds, and `angle` that of the part, which sways about it.
    """

    def __init__(
        self,
        axis: Axis,
        build: Build,
        timeline: Timeline,
        sway: Sway,
        air_temperature: Callable[[], float],
        changed: Callable[[bool], None],
    ) -> None:
        self.axis, self.sway = axis, sway
        self.on_relays = axis.motor is not None and axis.motor.up is not None
        drive = axis.motor.device if axis.motor and not self.on_relays else None
        self.own_feedback = drive is not None and axis.sensor is not None and axis.sensor.device == drive
        self.has_stop = True
        counted = axis.motor is not None and axis.motor.counted
        self.count = Count(axis, axis.declared_home, lost=True) if counted else None
        self.pushed_at = self.disturbed_at = -math.inf
        self.pushed_by = self._slipped = 0.0
        # The share of its full speed that a bridge's PWM gives it.
        self._throttle = 1.0
        self.direction = 0
        self.relays = {1: False, -1: False}
        self.powered = self._supplied = True
        self.jammed = self.reversed = False
        self.welded: set[int] = set()
        # Degrees that a position drive's own feedback reads too high.
        self.feedback_error = 0.0
        self._timeline, self._changed = timeline, changed
        self._mild_speed = build.speed or axis.speed
        self._cold_slowing, self._air_temperature = build.cold_slowing, air_temperature
        usual_coast = axis.coast or min(USUAL_RUN_DOWN * self._mild_speed, MOST_USUAL_COAST)
        self.coast = _either(build.coast, usual_coast) if self.on_relays else 0.0
        self._run_down = self.coast / self._mild_speed
        self._slack = _either(build.backlash, axis.backlash or USUAL_BACKLASH) / 2 if self.on_relays else 0.0
        self._switch = 0 if not axis.stow_at_switch else 1 if axis.stow == axis.max else -1
        self.end_stops = [
            limit + end * (0 if end == self._switch else build.overtravel or 0)
            for end, limit in ((-1, axis.min), (1, axis.max))
        ]
        if self.count and self.count.end is not None:
            self.end_stops[self.count.outward > 0] = self.count.end
        self._stops = dict(zip((-1, 1), map(self._travel_at, self.end_stops), strict=True))
        self._target: float | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._time = self._velocity = self._wanted = 0.0
        self._angle = axis.stow
        self._motor = self._load = self._travel_at(axis.stow)

    def _travel_at(self, angle: float) -> float:
        axis = self.axis
        return axis.min + stroke_fraction(axis, angle) * (axis.max - axis.min) if axis.linkage else angle

    @property
    def rest(self) -> float:
        self._advance()
        return self._angle

    @property
    def angle(self) -> float:
        return self.rest + self.sway.degrees()

    @property
    def shaft(self) -> float:
        """The travel as the motor's own shaft has it, which knows nothing of a push."""
        self._advance()
        return self._motor - self._slipped

    @property
    def ends_of_travel(self) -> tuple[float, float]:
        """The `shaft` at each end stop."""
        slip = self.count.slip if self.count else 0.0
        return self._stops[-1] - self._slack - slip, self._stops[1] + self._slack - slip

    @property
    def speed(self) -> float:
        """Degrees a second while it runs, in the present cold."""
        chill = min(max((MILD - self._air_temperature()) / (MILD - COLD), 0.0), 1.0)
        return self._mild_speed * (1 - self._cold_slowing * chill)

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
        lag = min(self._run_down, LONGEST_RUN_UP) if self._wanted else self._run_down
        fading = math.exp(-elapsed / lag) if lag else 0.0
        motor = self._motor + self._wanted * elapsed + (self._velocity - self._wanted) * lag * (1 - fading)
        self._velocity = self._wanted + (self._velocity - self._wanted) * fading
        if self._target is not None and (motor - (goal := self._goal(self._target))) * self.direction > 0:
            motor = goal
        self._motor = min(max(motor, self._stops[-1] - self._slack), self._stops[1] + self._slack)
        if self._motor != motor or abs(self._velocity) < 1e-5:
            self._velocity = 0.0
        self._carry(min(max(self._load, self._motor - self._slack), self._motor + self._slack))

    def _carry(self, load: float) -> None:
        axis, self._load = self.axis, load
        self._angle = (
            angle_at(axis, (self._load - axis.min) / (axis.max - axis.min)) if axis.linkage else self._load
        )

    def _goal(self, target: float) -> float:
        return self._travel_at(target - self.feedback_error)

    def set_relay(self, direction: int, closed: bool) -> None:
        self._advance()
        self.relays[direction] = closed
        self._steer()

    def set_bridge(self, up: bool, down: bool, throttle: float) -> None:
        self._advance()
        before, self.relays, self._throttle = self.relays, {1: up, -1: down}, throttle
        self._steer(tell=self.relays != before)

    def set_powered(self, powered: bool) -> None:
        self._advance()
        self.powered = powered
        self._steer()

    def set_faults(
        self, *, supplied: bool, jammed: bool, reversed_: bool, welded: set[int], feedback_error: float
    ) -> None:
        self._advance()
        self._supplied = supplied
        if feedback_error != self.feedback_error:
            self.disturbed_at = self._time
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
        if target != self._target and not self.on_relays:
            self._target, before, self.direction = target, self.direction, 0
            self._steer(tell=False)
            self._changed(self.direction not in (0, before))

    def place(self, angle: float, direction: int = 0) -> None:
        """For an axis that is set by hand, or is real and only reported to us."""
        if (angle, direction) != (self._angle, self.direction) and not self.jammed:
            started = direction not in (0, self.direction)
            self._angle, self.direction = angle, direction
            self._motor = self._load = self._travel_at(angle)
            self._changed(started)

    def press(self, direction: int) -> None:
        """For a jammed axis whose motor is worked out elsewhere."""
        if direction != self.direction:
            self.direction = direction
            self._changed(direction != 0)

    def push(self, degrees: float) -> None:
        """A gust or a slipping clutch moves it, as far as the end stops let it."""
        if not self.jammed:
            before = self.rest
            load = min(max(self._travel_at(before + degrees), self._stops[-1]), self._stops[1])
            self._motor += load - self._load
            self._slipped += load - self._load
            self._carry(load)
            if self.count:
                self._slip_on_its_mount(self.count, self._angle - before)
            self.pushed_at = self.disturbed_at = self._time
            self.pushed_by += degrees
            if self.axis.motor is not None:
                self._steer()

    def _slip_on_its_mount(self, count: Count, degrees: float) -> None:
        """The pulses come from the motor's side, so they and the ends of its travel go with the part."""
        count.slip += degrees
        self._stops = {way: stop + degrees for way, stop in self._stops.items()}
        self._target = None if self._target is None else self._target + degrees

    def _asked_direction(self) -> int:
        if self.on_relays:
            up, down = (self.relays[way] or way in self.welded for way in (1, -1))
            return (up - down) * (self.powered and self._supplied) * (-1 if self.reversed else 1)
        if self._target is None:
            return 0
        error = self._goal(self._target) - self._motor
        if self.jammed and abs(error) < self.sway.unsteadiness():
            # Its own unsteady feedback passes the target, so it takes the move for done.
            self._target = None
            return 0
        return 0 if abs(error) < (TOUCHING if self.direction else DEAD_BAND) else int(math.copysign(1, error))

    def _steer(self, *, tell: bool = True) -> None:
        self._advance()
        direction = self._asked_direction()
        if direction and direction == self._switch and self._at_stop(direction):
            direction = 0
        started, self.direction = direction not in (0, self.direction), direction
        self._wanted = direction * self.speed * self._throttle if direction and not self.jammed else 0.0
        if self.jammed:
            self._velocity = 0.0
        if self._timer:
            self._timer.cancel()
        if self._wanted and not self._at_stop(direction):
            ends = [self._stops[direction] + direction * self._slack]
            ends += [] if self._target is None else [self._goal(self._target)]
            seconds = min(abs(end - self._motor) for end in ends) / abs(self._wanted)
            self._timer = self._timeline.call_at(self._time + seconds + 1e-3, self._steer)
        if tell:
            self._changed(started)
