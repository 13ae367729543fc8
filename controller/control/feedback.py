"""An axis's sensor, believed as far as it deserves. Pure."""

from collections.abc import Callable
from math import copysign, inf
from typing import Protocol

from controller.control.estimator import Estimator
from controller.control.runs import RunLog
from controller.control.symptoms import LARGEST_SLIP, Drift, Effect, Flicker, Outliers, Progress
from controller.faults import FREEZE, JUMP, RUNAWAY, Fault
from controller.safety import UNSEEN_SECONDS
from drivers.capabilities import Reading
from heliotilt.site import Axis

_LOST_AFTER, _LOST_AFTER_FAILURES = 15.0, 3
_LAG, _LAG_REMEMBERED, _RECENT = 1.8, 8.0, 3.0
# How much faster than its stated speed a motor may turn out to be.
_FASTEST = 3.0
_FAR_OUTSIDE_LIMITS = 20.0
_SLIP_WORTH_TELLING = 1.5
# Odd readings that must agree on a step, and on one after the axis moved with nothing watching it.
_STEP_READINGS, _UNSEEN_STEP_READINGS = 12, 3
# Sound readings that show an axis to be where it was thought to be after all.
_SEEN_AGAIN = 8
# Motor seconds in which a stall shows. Position drives ramp up and report late.
_RELAY_PATIENCE, _DRIVE_PATIENCE = 4.5, 6.0


class Listener(Protocol):
    @property
    def in_danger(self) -> bool: ...

    def on_reading(self, reading: Reading) -> None: ...

    def on_surprise(self) -> None: ...

    def on_step(self) -> None: ...

    def on_effect(self, effect: Effect) -> None: ...

    def on_fault(self, fault: Fault) -> None: ...

    def on_slip(self, degrees: float) -> None: ...

    def on_sensor_sound(self) -> None: ...


class Feedback:
    """`resolution` is a position drive's, and None for relays. `suspect` is a fault from before a restart."""

    def __init__(
        self,
        axis: Axis,
        runs: RunLog,
        listener: Listener,
        now: Callable[[], float],
        *,
        resolution: float | None,
        flickers: bool,
        suspect: Fault | None,
    ) -> None:
        self._axis, self._runs, self._listener, self._now = axis, runs, listener, now
        # A coarse drive needs time to show one step.
        patience = (
            _RELAY_PATIENCE if resolution is None else max(_DRIVE_PATIENCE, 1.5 * resolution / axis.speed)
        )
        self.estimator = Estimator(axis, runs, resolution=resolution or 0.0, coasts=resolution is None)
        self._progress = Progress(runs, patience, axis.backlash / axis.speed)
        self._flicker, self._outliers, self._drift = Flicker(expected=flickers), Outliers(), Drift()
        self._heard: Reading | None = None
        self._believed_at = self._now()
        self._failures = self._sound_readings = 0
        # The sensor's fault, for as long as its readings bear that out.
        self._suspect = suspect
        self._stepped = self._step_believed = self._may_be_frozen = False
        # The sound readings still needed before a step is news. The very first reading may be false too.
        self._unproven = _SEEN_AGAIN
        self._before_surprise: float | None = None
        self._goal: float | None = None
        self._halted_at, self._lagged_at, self._moving_at = inf, -inf, -inf

    @property
    def flickers(self) -> bool:
        return self._flicker.expected

    @property
    def frozen(self) -> bool:
        return self._suspect is not None and self._suspect.kind == FREEZE

    @property
    def doubted(self) -> bool:
        return self._suspect is not None

    @property
    def glitchy(self) -> bool:
        """Whether it has lately given readings that were not believed."""
        return self._outliers.count > 0

    @property
    def failures(self) -> int:
        """Readings in a row that were missed, or not believed."""
        return self._failures

    @property
    def lagging(self) -> bool:
        """Whether readings have lately come too late to show a stall in time."""
        return self.unseen() > _LAG or self._now() - self._lagged_at < _LAG_REMEMBERED

    @property
    def seen_moving(self) -> bool:
        """Whether a recent reading has shown the motor to have its effect."""
        return self._now() - self._moving_at < _RECENT

    @property
    def silent(self) -> bool:
        age, failing = self._now() - self._believed_at, self._failures >= _LOST_AFTER_FAILURES
        unseen = self.unseen() > 2 * UNSEEN_SECONDS and self.estimator.last is not None
        return not (self.frozen or self._stepped) and (
            age > _LOST_AFTER * (1 if failing else 3) or (failing and unseen)
        )

    @property
    def blind(self) -> bool:
        return self.frozen or self._stepped or self.silent

    def estimate(self) -> float | None:
        return self.estimator.angle(self._now())

    def unseen(self) -> float:
        """Motor seconds since the last trusted reading."""
        last = self.estimator.last
        return inf if last is None else self._runs.seconds(last.time, self._now())

    def expect_a_step(self) -> None:
        """The axis may move with nothing watching it."""
        self._unproven = _SEEN_AGAIN

    def heading_for(self, goal: float) -> None:
        """A position drive goes there at a speed of its own, also while it cannot be reached."""
        self._goal, self._halted_at = goal, inf

    def halted(self) -> None:
        self._halted_at = min(self._halted_at, self._now())

    def count_afresh(self) -> None:
        """The motor's time so far proves nothing about a jam."""
        self._progress.restart()

    def look_afresh(self) -> None:
        """The axis may have moved with no command, and that is no news."""
        self.estimator.start_afresh()
        self._drift.clear()

    def forget(self) -> None:
        """The owner has looked at it: believe the next readings, whatever they are."""
        self._suspect, self._stepped, self._step_believed = None, False, False
        self._believed_at = self._now()
        self.expect_a_step()
        self._outliers.clear()
        self.count_afresh()
        self.look_afresh()

    def start_over(self) -> None:
        """It has been moved by other means, so the next reading is as good as a first."""
        self.forget()
        self.estimator.clear()

    def take_as_frozen(self) -> None:
        self.estimator.take_as_frozen()
        self._fail(FREEZE, "its sensor is frozen")

    def miss(self) -> None:
        """The sensor did not answer."""
        self._failures += 1
        if self.silent:
            self.expect_a_step()

    def hear(self, reading: Reading) -> None:
        if self._heard is not None and reading.time <= self._heard.time:
            return  # A topic repeats its last message.
        before, self._heard = self._heard, reading
        if _LAG < self.unseen() < inf:
            self._lagged_at = self._now()
        changed = before is None or reading.value != before.value
        if self.frozen and before is not None:
            if not changed:
                self._fail(FREEZE, "its sensor is frozen")
                return
            self._suspect = Fault(JUMP, "")
            self.expect_a_step()
            self.look_afresh()
        if changed and self._may_be_frozen:
            self._may_be_frozen = False
            self.expect_a_step()
        if not self._plausible(reading) and not self._accepts_step(reading):
            self._failures += 1
            return
        self._outliers.note(None)
        self._unproven = max(self._unproven - 1, 0)
        self._failures, self._believed_at, self._stepped = 0, self._now(), False
        if before is not None:
            self._flicker.note(changed=changed, resting=reading.time >= self.estimator.rests_from)
        self._take(reading)
        self._review_sensor()

    def _plausible(self, reading: Reading) -> bool:
        if abs(reading.value - self._axis.clamp(reading.value)) > _FAR_OUTSIDE_LIMITS:
            return False
        last, expected = self.estimator.last, self.estimator.angle(reading.time)
        if last is None or expected is None:
            return True
        # A false reading that is cut off at the range's end comes to look true as the axis nears that end.
        if self._outliers.include(reading.value) and abs(reading.value - expected) > LARGEST_SLIP / 2:
            return False
        # The second before counts too: an axis coasts, and a sensor lags.
        driven = self._runs.seconds(last.time - 1, reading.time)
        slack = LARGEST_SLIP + (_FASTEST - 1) * self.estimator.speed * max(driven - 1, 0)
        # A runaway leaves the mean behind, but not the last reading.
        to_goal = 0.0 if self._goal is None else self._goal - last.angle
        reach = _FASTEST * self.estimator.speed * (reading.time - last.time)
        ends = (expected, last.angle, last.angle + copysign(min(abs(to_goal), reach), to_goal))
        return min(ends) - slack <= reading.value <= max(ends) + slack

    def _accepts_step(self, reading: Reading) -> bool:
        """Note an odd reading, and return whether the angle is to be taken as having stepped there."""
        self._outliers.note(reading.value)
        expected = self._unproven > 0 and self._outliers.in_a_row >= _UNSEEN_STEP_READINGS
        angle = self._outliers.agreed(_UNSEEN_STEP_READINGS if expected else _STEP_READINGS)
        if angle is None or abs(reading.value - angle) > LARGEST_SLIP:
            return False
        if abs(angle - self._axis.clamp(angle)) > _FAR_OUTSIDE_LIMITS:
            self._stepped = True
            self._fail(JUMP, f"its sensor's readings cannot be true ({angle:.0f}°)")
            return False
        dead = self._outliers.all_alike and self.flickers
        if dead or not expected:
            # In danger a live sensor is the best evidence there is: the gale may have turned the part.
            self._stepped = dead or not self._listener.in_danger
            self._step_believed |= not self._stepped
            self._fail(JUMP, f"its angle jumped by {angle - (self.estimate() or 0):+.0f}°")
            if self._stepped:
                return False
        self._outliers.clear()
        self.count_afresh()
        self.look_afresh()
        # These few readings may have been the false ones.
        self._unproven = _SEEN_AGAIN * expected
        self._listener.on_step()
        return True

    def _take(self, reading: Reading) -> None:
        estimator, before = self.estimator, self.estimator.angle(reading.time)
        outcome = estimator.add(reading)
        if outcome == "doubted":
            return
        resting = reading.time >= estimator.rests_from
        if outcome == "surprise":
            self._before_surprise = before if resting and self._goal is None else None
            self._listener.on_surprise()
        if reading.time > self._halted_at:
            self._goal = None
        speed = min(estimator.speed, estimator.stated_speed)
        if effect := self._progress.check(reading, speed, estimator.noise, stepped=outcome == "surprise"):
            # If the sensor is frozen, the axis has moved on, and the next true reading will be a step.
            self._unproven, self._may_be_frozen = 0, effect == "unchanged"
            self._moving_at = reading.time if effect == "moving" else -inf
            self._listener.on_effect(effect)
        self._watch_rest(reading, resting)
        self._listener.on_reading(reading)

    def _watch_rest(self, reading: Reading, resting: bool) -> None:
        estimator = self.estimator
        if not resting or self._goal is not None:
            self._drift.clear()
            self._before_surprise = None
            return
        self._drift.note(reading)
        if (estimator.alert or estimator.noisy) and self._drift.runs_away(
            estimator.stated_speed, estimator.noise
        ):
            self._drift.clear()
            self._before_surprise = None
            self._listener.on_fault(Fault(RUNAWAY, "it moves with no command"))
        if estimator.settled and self._before_surprise is not None:
            slip, self._before_surprise = (self.estimate() or 0.0) - self._before_surprise, None
            if abs(slip) > _SLIP_WORTH_TELLING:
                self._listener.on_slip(slip)

    def _review_sensor(self) -> None:
        self._sound_readings = 0 if self._outliers.count else self._sound_readings + 1
        if self._outliers.scattered:
            self._fail(JUMP, "its sensor's readings jump about")
        elif self._suspect and self._step_believed:
            self._listener.on_fault(self._suspect)
        elif self._suspect and not self.frozen and self._sound_readings >= _UNSEEN_STEP_READINGS:
            self._suspect = None
            self._listener.on_sensor_sound()

    def _fail(self, kind: str, message: str) -> None:
        self._suspect, self._sound_readings = Fault(kind, message), 0
        self._listener.on_fault(self._suspect)
