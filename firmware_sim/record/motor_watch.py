"""What one motor must and must not do."""

import math
from collections import deque
from collections.abc import Iterator

from firmware_sim.record.excuses import AxisExcuses
from firmware_sim.record.spell import Spell
from firmware_sim.record.stow_duty import GUST
from firmware_sim.world import World
from firmware_sim.world.count import BESIDE_THE_END, Count

LONGEST_STALL = 10.0
# A motor that rests for less than this is still being driven.
REAL_REST = 1.0
# Degrees by which an axis may miss its stow angle or pass a limit, besides what its sensor cannot tell.
SPARE = 1.0
# So near to stow, or just after a push, a controller may take its time to be sure of the angle.
NEAR, TO_BE_SURE = 8.0, 60.0
# In each such span of a stow, an axis must cover this share of what its motor could.
STRETCH, LEAST_SHARE = 60.0, 0.4
# The most starts in so many seconds. An axis that follows the sun all day may make twice as many.
MOST_STARTS = {600.0: 40, 3600.0: 100}
# A device slower than this lets each pulse of the motor run out before the next can be sent.
BREAKS_PULSES = 1.0
# A motor whose relay opens for less than this has not stopped.
BLIP = 0.03
LONG_RUN = 6.0
TO_STOP = 3.0
# Seconds for which homing may keep an axis at its end of travel, and so past its limit.
TO_HOME = 45.0


class MotorWatch:
    """`look` yields the kind and the message of each violation that has just come about."""

    def __init__(self, world: World, name: str, excuses: AxisExcuses) -> None:
        self._world, self._name, self._excuses = world, name, excuses
        self._mechanism, self._axis = world.axes[name], world.site.axes[name]
        self._spells = {kind: Spell() for kind in ("both-directions", "late-stow", "limit", "lock-out")}
        self._stall, self._chatter = Spell(LONGEST_STALL, REAL_REST), Spell(pause=max(MOST_STARTS))
        self._last = self._ran = (0.0, 0)
        self._starts: deque[float] = deque(maxlen=2 * max(MOST_STARTS.values()) + 1)
        self._was_stowing = self._counted = False
        self._stowing_at = self._stowed_at = -math.inf
        self._stretch, self._stretch_lag = (0.0, 0.0), 0.0
        self._pushed_before = 0.0
        self._driven_while_locked = 0.0
        self._at_home_since = math.inf

    def look(
        self, now: float, *, due: str | None, others_move: bool, locked_since: float
    ) -> Iterator[tuple[str, str]]:
        """`due` says why it should be stowing by now, if it should and can."""
        name, mechanism, excuses = self._name, self._mechanism, self._excuses
        excuses.look(now)
        (then, before), self._last = self._last, (now, mechanism.direction)
        beside_home = mechanism.count and mechanism.count.beside_the_end(mechanism.rest)
        self._at_home_since = min(self._at_home_since, now) if beside_home and excuses.able(now) else math.inf
        # Only relays are bound to drop by themselves; any other drive has to be told.
        stoppable = mechanism.on_relays or now >= max(excuses.reachable_from, self._aims_truly_from())
        slow = 0.0 if mechanism.on_relays else excuses.lag
        if self._stall.outlasts(now, stoppable and mechanism.stalled and not self._runs_unfused(), slow):
            yield "stall", f"{name} was driven against a stop or a jam for over {LONGEST_STALL:g} s."
        if self._has_started(now, before) and (starts := self._too_many_starts(now)):
            if self._chatter.outlasts(now, True):
                yield "chatter", f"{name}'s motor started {starts}."
            self._chatter.outlasts(now, False)
        wrongs = {
            "both-directions": mechanism.both_on and f"Both of {name}'s relays were on.",
            "late-stow": self._dawdling(now, due, others_move),
            "limit": self._overrun(now),
            "lock-out": self._defiance(now, (now - then) * abs(before), locked_since),
        }
        for kind, message in wrongs.items():
            if self._spells[kind].outlasts(now, bool(message)) and message:
                yield kind, message

    def _aims_truly_from(self) -> float:
        """A drive with no stop is halted by aiming it where it says that it is."""
        return -math.inf if self._mechanism.has_stop else self._excuses.truthful_from

    def _runs_unfused(self) -> bool:
        """A welded relay with no master relay behind it is beyond any controller."""
        return bool(self._mechanism.welded) and self._world.site.safety.master_relay is None

    def _doubt(self, now: float) -> float:
        """The degrees within which no controller can place the axis."""
        mechanism = self._mechanism
        unsteady = (mechanism.sway.unsteadiness() + mechanism.coast) / 2
        return SPARE + self._axis.tolerance + unsteady + self._excuses.misreading(now)

    def _may_stay_at_home(self, now: float) -> bool:
        mechanism = self._mechanism
        to_and_fro = 4 * BESIDE_THE_END / mechanism.speed
        return now - self._at_home_since < (TO_HOME + to_and_fro) * (1 + self._excuses.lag)

    def _must_home_first(self, now: float) -> bool:
        """With its count lost, the way to stow leads past its end of travel."""
        count = self._mechanism.count
        if count is None or not count.lost:
            return False
        if count.beside_the_end(self._mechanism.rest):
            return self._may_stay_at_home(now)
        return self._mechanism.direction == count.outward

    def _dawdling(self, now: float, due: str | None, others_move: bool) -> str | None:
        mechanism, lag = self._mechanism, self._excuses.lag
        left = self._axis.stow - mechanism.rest
        waiting = (others_move and mechanism.direction == 0) or self._must_home_first(now)
        stowing = mechanism.direction * left > 0 or waiting
        if stowing or self._was_stowing:
            self._stowing_at = now
        self._was_stowing = stowing
        if due is None or waiting or abs(left) < NEAR or now - mechanism.pushed_at < TO_BE_SURE:
            self._stretch, self._stretch_lag = (now, abs(left)), lag
        # What a slow device has taken of this stretch stays taken once it is prompt again.
        self._stretch_lag = max(self._stretch_lag, lag)
        doubt = self._doubt(now)
        if abs(left + mechanism.pushed_by - self._pushed_before) <= doubt:
            # It was stowed until the last pushes.
            self._stowed_at = max(self._stowed_at, mechanism.pushed_at)
        if abs(left) <= doubt or mechanism.direction:
            self._pushed_before = mechanism.pushed_by
        if due is None:
            return None
        if abs(left) <= doubt:
            self._stowed_at = now
            return None
        where = f"{self._name} was at {mechanism.rest:.1f}°"
        (since, was_left), rested = self._stretch, now - max(self._stowing_at, self._stowed_at)
        unsure = abs(left) < NEAR + self._excuses.misreading(now) or now - mechanism.pushed_at < TO_BE_SURE
        if rested >= (TO_BE_SURE if unsure else GUST) + lag:
            return f"{where} and not on its way to stow {due}."
        if now - since < STRETCH + self._stretch_lag:
            return None
        creeps = was_left - abs(left) < LEAST_SHARE * mechanism.speed * STRETCH / (1 + self._stretch_lag)
        self._stretch, self._stretch_lag = (now, abs(left)), lag
        return f"{where} and only creeping towards stow {due}." if creeps else None

    def _overrun(self, now: float) -> str | None:
        mechanism, excuses, count = self._mechanism, self._excuses, self._mechanism.count
        if count and count.outward:
            limit = self._axis.max if count.outward > 0 else self._axis.min
            if (mechanism.rest - limit) * count.outward > self._doubt(now):
                return self._overstay(now, count, limit)
        if not mechanism.direction or now < excuses.truthful_from:
            return None
        limit = self._axis.max if mechanism.direction > 0 else self._axis.min
        beyond = (mechanism.rest - limit) * mechanism.direction
        if beyond <= 0 or beyond <= self._doubt(now) + mechanism.speed * excuses.lag:
            return None
        if now - mechanism.pushed_at < TO_STOP + LONGEST_STALL:
            return None
        return f"{self._name} was driven on at {mechanism.rest:.1f}°, past its limit of {limit:g}°."

    def _overstay(self, now: float, count: Count, limit: float) -> str | None:
        """A counted axis has to pass its limit to reach its end, but not to stay there."""
        rest = self._mechanism.rest
        if self._may_stay_at_home(now) or not count.beside_the_end(rest):
            return None
        return f"{self._name} was left at {rest:.1f}°, past its limit of {limit:g}°, after homing."

    def _has_started(self, now: float, before: int) -> bool:
        direction = self._mechanism.direction
        if before:
            self._ran = (now, before)
            # A start that leads to a long run is no chatter.
            if self._counted and now - self._starts[-1] >= LONG_RUN and not self._mechanism.stalled:
                self._counted = False
                self._starts.pop()
        blip = direction == self._ran[1] and now - self._ran[0] < BLIP
        return direction not in (0, before) and not blip

    def _too_many_starts(self, now: float) -> str | None:
        # On a weak supply each reset cuts the motor, and it takes a try's time to find that out.
        same_try = self._starts and now - self._starts[-1] < LONGEST_STALL
        cut_short = same_try and self._world.timeline.active("weak-supply")
        self._counted = not cut_short and self._excuses.drive_lag <= BREAKS_PULSES
        if not self._counted:
            return None
        self._starts.append(now)
        for seconds, most in MOST_STARTS.items():
            most *= 2 if self._axis.adjust == "continuous" else 1
            if len(self._starts) > most and now - self._starts[-most - 1] < seconds:
                return f"more than {most} times in {seconds / 60:g} minutes"
        return None

    def _defiance(self, now: float, motor_seconds: float, locked_since: float) -> str | None:
        mechanism, excuses = self._mechanism, self._excuses
        heard = max(locked_since + TO_STOP + excuses.lag, excuses.reachable_from, self._aims_truly_from())
        # A drive with no stop goes on holding its place against a push or a slipping sensor.
        holding = not mechanism.has_stop and now - mechanism.disturbed_at < TO_BE_SURE
        if now - motor_seconds < heard or mechanism.welded or holding:
            self._driven_while_locked = 0.0
            return None
        self._driven_while_locked += motor_seconds * mechanism.speed
        if self._driven_while_locked <= (0 if mechanism.has_stop else self._doubt(now)):
            return None
        return f"{self._name} was driven during a lock-out."
