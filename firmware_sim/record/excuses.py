"""When the controller could not have done better: it is dead, or cannot reach or move the drive."""

import math

from firmware_sim.record.rows import DEAD
from firmware_sim.world import World
from firmware_sim.world.timeline import EARLY

# A device this slow, or a bus this noisy, counts as out of reach.
TOO_LATE, TOO_NOISY = 0.1, 0.2
# Time to reconnect, or to start, once the way is clear again.
RECOVERY = 15.0
BLOCKING, BLINDING = ("jam", "weld", "reverse"), ("freeze", "jump")


class Excuses:
    def __init__(self, world: World, real: frozenset[str]) -> None:
        self.mode = DEAD
        self.faulted: frozenset[str] = frozenset()
        self._world = world
        motors = {name: axis.motor.device for name, axis in world.site.axes.items() if axis.motor}
        self._motors = {name: device for name, device in motors.items() if device not in real}
        self._harmed: set[str] = set()
        self._reachable_from = dict.fromkeys(self._motors, math.inf)
        self._able_from = dict.fromkeys(self._motors, math.inf)

    def gone(self, device: str | None) -> bool:
        if device is None:
            return False
        active = self._world.timeline.active
        return bool(
            active("silence", device=device) or active("unplug", bus=self._world.site.devices[device].bus)
        )

    def noise(self, device: str | None) -> float:
        events = (
            self._world.timeline.active("noise", bus=self._world.site.devices[device].bus) if device else []
        )
        return max((event.rate for event in events), default=0.0)

    def out_of_reach(self, device: str | None) -> bool:
        late = any(event.delay > TOO_LATE for event in self._world.timeline.active("late", device=device))
        return late or self.gone(device) or self.noise(device) > TOO_NOISY

    def misreading(self, axis: str, now: float) -> float:
        """The degrees by which a slipped sensor may have misplaced an axis; a slip takes time to undo."""
        return sum(
            abs(span.event.degrees)
            for span in self._world.timeline.spans
            if (span.event.kind, span.event.axis) == ("offset", axis)
            and span.begins - EARLY <= now < span.ends + RECOVERY
        )

    def update(self) -> None:
        """To be called when an event begins or ends, and when the controller's mode or faults change."""
        site, active = self._world.site, self._world.timeline.active
        now, master = self._world.timeline.now(), site.safety.master_relay
        for name, motor in self._motors.items():
            axis = site.axes[name]
            sensor = axis.sensor.device if axis.sensor else None
            blocked = any(active(kind, axis=name) for kind in BLOCKING)
            misled = any(active(kind, axis=name) for kind in BLINDING)
            misled |= sensor is not None and bool(active("freeze", device=sensor))
            if blocked or misled or active("offset", axis=name):
                self._harmed.add(name)
            reachable = self.mode != DEAD and not self.out_of_reach(motor)
            blind = (misled or self.out_of_reach(sensor)) and not axis.stow_at_switch
            # A latched fault excuses only an axis to which something was really done.
            latched = name in self.faulted and name in self._harmed
            hindered = blocked or blind or latched or self.mode == "stopped"
            able = reachable and not hindered and not self.out_of_reach(master.device if master else None)
            for times, state in ((self._reachable_from, reachable), (self._able_from, able)):
                times[name] = min(times[name], now + RECOVERY) if state else math.inf

    def reachable(self, axis: str, now: float) -> bool:
        return now >= self._reachable_from.get(axis, math.inf)

    def able(self, now: float) -> frozenset[str]:
        return frozenset([name for name, since in self._able_from.items() if now >= since])
