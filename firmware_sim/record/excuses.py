"""When no controller could have moved an axis. Only the world's facts count, never a controller's belief."""

import math

from firmware_sim.record.reach import MOSTLY_FALSE, Reach
from firmware_sim.scenario import USUAL_GRACE
from firmware_sim.world import World
from firmware_sim.world.timeline import EARLY

# Time to reconnect, or to start, once the way is clear again.
RECOVERY = 15.0
# Only another try shows that a jam has ended. A controller may wait half as long as the trouble has lasted.
SHORTEST_RETRY, LONGEST_RETRY = 15.0, 300.0
# Motor seconds that show a motor to run the wrong way or by itself, and that a sensor shows it to be sound.
SHOWS_HARM, SHOWS_SOUND = 2.0, 10.0
# Exchanges with the motor's device that it takes to stop a motor and start it the other way.
EXCHANGES_TO_TURN = 5
# Those that it takes to meet a device anew: to stop it, read its settings and its angle twice, and start it.
# A SunSpec tracker has its chain of models to be walked as well, and no stop but to be aimed.
EXCHANGES_TO_MEET, EXCHANGES_TO_MEET_WITH_NO_STOP = 8, 20
BLOCKING, HARMFUL = ("jam", "weld", "reverse"), ("weld", "reverse")


class AxisExcuses:
    """What keeps one axis from obeying.

    Slow or noisy devices add `drive_lag` seconds to one exchange with its motor, and `lag` to a start.
    """

    def __init__(self, world: World, reach: Reach, name: str) -> None:
        self._world, self._reach, self._name = world, reach, name
        self._mechanism, axis = world.axes[name], world.site.axes[name]
        master = world.site.safety.master_relay
        self._drivers = [ref.device for ref in (axis.motor, master) if ref]
        self._sensor = axis.sensor.device if axis.sensor else None
        self._counts_only_in_the_controller = axis.motor is not None and axis.motor.counted
        self._lag = self.drive_lag = 0.0
        self._past_lag = (0.0, -math.inf)
        self.reachable_from = self.truthful_from = self._able_from = -math.inf
        self._blocked = self._harmful = self._misled = self._tried_in_vain = False
        self._trouble_since = math.inf
        self._harm_seconds = self._sound_seconds = 0.0
        self._last_look = (0.0, False)

    @property
    def lag(self) -> float:
        past, until = self._past_lag
        return max(self._lag, past) if past and self._world.timeline.now() < until else self._lag

    def update(self, now: float, *, locked: bool) -> None:
        self.look(now)
        active, reach, name = self._world.timeline.active, self._reach, self._name
        self._harmful = any(active(kind, axis=name) for kind in HARMFUL)
        self._blocked = any(active(kind, axis=name) for kind in BLOCKING) or bool(active("weak-supply"))
        shares = (reach.false_share(self._sensor), *(event.rate for event in active("jump", axis=name)))
        false_share = 1 - math.prod(1 - share for share in shares)
        frozen = active("freeze", axis=name) or (self._sensor and active("freeze", device=self._sensor))
        self._misled = bool(frozen) or false_share > MOSTLY_FALSE
        blind = self._misled or reach.gone(self._sensor)
        self.drive_lag = sum(map(reach.lag, self._drivers))
        lag = EXCHANGES_TO_TURN * self.drive_lag + 2 * reach.lag(self._sensor) + 20 * false_share
        if lag < self._lag:
            # Answers that are still on their way when a fault ends hold the bus for a while yet.
            self._past_lag = (self.lag, now + RECOVERY)
        self._lag = lag
        if self._mechanism.count and reach.dead and self._counts_only_in_the_controller:
            self._mechanism.count.lose()
        reachable = not reach.dead and not any(map(reach.gone, self._drivers))
        able = reachable and not (
            locked or self._blocked or (blind and not self._mechanism.axis.stow_at_switch)
        )
        self.reachable_from = _since(self.reachable_from, reachable, now + RECOVERY)
        self.truthful_from = _since(
            self.truthful_from, not (blind or false_share or self._harmful), now + RECOVERY
        )
        retry = 0.0
        if self._tried_in_vain:
            retry = min(max((now - self._trouble_since) / 2, SHORTEST_RETRY), LONGEST_RETRY)
        exchanges = EXCHANGES_TO_MEET if self._mechanism.has_stop else EXCHANGES_TO_MEET_WITH_NO_STOP
        meeting = exchanges * max(map(reach.delay, self._drivers), default=0.0)
        self._able_from = _since(self._able_from, able, now + RECOVERY + meeting + retry)

    def look(self, now: float) -> None:
        """To be called whenever the motor changes, and each second while it runs."""
        then, was_running = self._last_look
        driven = self._mechanism.direction != 0 or any(self._mechanism.relays.values())
        self._last_look = (now, self._mechanism.direction != 0)
        if self._blocked or self._misled:
            self._trouble_since, self._sound_seconds = min(self._trouble_since, now), 0.0
            self._tried_in_vain |= driven
            self._harm_seconds += (now - then) * (was_running and self._harmful)
        elif was_running and not self._reach.gone(self._sensor):
            self._sound_seconds += now - then
            if self._sound_seconds >= SHOWS_SOUND:
                self._trouble_since, self._tried_in_vain, self._harm_seconds = math.inf, False, 0.0

    def mended(self) -> None:
        """The owner has said that the axis is sound."""
        self._harm_seconds = 0.0

    def able(self, now: float) -> bool:
        """A motor that has really run the wrong way, or by itself, need not be tried until it is mended."""
        count = self._mechanism.count
        if count and count.lost and count.end is None:
            return False
        return now >= self._able_from and self._harm_seconds < SHOWS_HARM

    def misreading(self, now: float) -> float:
        """The degrees by which its sensor may have misplaced it; a slip takes time to undo."""
        count = self._mechanism.count
        return (count.error if count else self._world.scenario.world.angle_drift) + sum(
            abs(span.event.degrees)
            for span in self._world.timeline.spans
            if (span.event.kind, span.event.axis) == ("offset", self._name)
            and span.begins - EARLY <= now < span.ends + RECOVERY
        )


def _since(before: float, holds: bool, at_the_earliest: float) -> float:
    return min(before, at_the_earliest) if holds else math.inf


class Excuses:
    """`axes` has each simulated motor. `locked_since` is when a person last gave a lock-out that stands."""

    def __init__(self, world: World, real: frozenset[str]) -> None:
        self.reach = Reach(world)
        self.axes = {
            name: AxisExcuses(world, self.reach, name)
            for name, axis in world.site.axes.items()
            if axis.motor and axis.motor.device not in real
        }
        self.locked_since = math.inf
        self.grace = USUAL_GRACE if world.scenario.grace is None else world.scenario.grace
        self._world = world
        self._may_be_locked = False

    def order(self, action: str, axis: str | None) -> None:
        """Take note of what a person has ordered."""
        if action == "stop":
            self.locked_since = min(self.locked_since, self._world.timeline.now())
            self._may_be_locked = True
        elif action == "unlock":
            self.locked_since, self._may_be_locked = math.inf, False
        elif action == "reset" and axis in self.axes:
            self.axes[axis].mended()

    def update(self) -> None:
        """To be called when an event begins or ends, and after an order."""
        # A controller may or may not have seen the button; either way it waits for an unlock rightly.
        self._may_be_locked |= bool(self._world.timeline.active("emergency-stop"))
        for axis in self.axes.values():
            axis.update(self._world.timeline.now(), locked=self._may_be_locked)

    def able(self, now: float) -> frozenset[str]:
        if now < self.grace:
            return frozenset()
        return frozenset([name for name, axis in self.axes.items() if axis.able(now)])
