"""One of the plant's motors, with the reed switch, limit switches and current that go with it."""

import math

from firmware_sim.parts import Jack
from firmware_sim.record.reach import Reach
from firmware_sim.scenario import Build
from firmware_sim.world import World
from heliotilt.site import MotorRef

USUAL_COUNTS_PER_DEGREE = 10.0


class Motor:
    """`given` is the site file's motor, whose `at_min` and `at_max` are taken as counts."""

    def __init__(self, world: World, name: str, given: MotorRef | None) -> None:
        self.mechanism, self._axis = world.axes[name], world.site.axes[name]
        self._name, self._timeline, self._reach = name, world.timeline, Reach(world)
        self._build = world.scenario.axes.get(name, Build.model_construct())
        self._chance = world.chance(f"pulses/{name}")
        stated = None
        if given is not None and given.at_min is not None and given.at_max is not None:
            stated = (given.at_max - given.at_min) / (self._axis.max - self._axis.min)
        self.counts_per_degree = self._build.counts_per_degree or stated or USUAL_COUNTS_PER_DEGREE
        if self.mechanism.count:
            # It starts at stow, as any controller may take for granted.
            self.mechanism.count.lost = False
        self._state = (False, False, 0.0)
        self._edge, self._counted, self._miscount = self._present_edge(), 0, 0.0

    def set(self, up: bool, down: bool, duty: float) -> None:
        if (up, down, duty) != self._state:
            self.count()
            self._state = (up, down, duty)
            throttle = max(duty - Jack.friction, 0) / (1 - Jack.friction) if up or down else 1.0
            self.mechanism.set_bridge(up, down, throttle)

    def _present_edge(self) -> int:
        return math.floor(self.mechanism.shaft * abs(self.counts_per_degree))

    @property
    def blind(self) -> bool:
        """Its sensor is frozen or silent, so no edge arrives."""
        active, sensor = self._timeline.active, self._axis.sensor
        assert sensor is not None
        frozen = active("freeze", axis=self._name) or active("freeze", device=sensor.device)
        return bool(frozen) or self._reach.silent(sensor.device)

    @property
    def miscount(self) -> float:
        """The share of its edges that are lost; negative, gained."""
        return max(
            (event.rate for event in self._timeline.active("miscount", axis=self._name)), key=abs, default=0.0
        )

    def count(self) -> int:
        """To be called whenever the motor may turn round or a fault changes, or edges would go uncounted."""
        before, self._edge = self._edge, self._present_edge()
        edges, rate = abs(self._edge - before), self._miscount
        if rate:
            edges -= int(math.copysign(sum(self._chance.random() < abs(rate) for _ in range(edges)), rate))
        self._counted, self._miscount = self._counted + edges, 1.0 if self.blind else self.miscount
        self.follow()
        if self.mechanism.count:
            self.mechanism.count.blind = self.blind
        return self._counted

    def follow(self) -> None:
        """Let the judge know whether an axis that homes has been to its end."""
        if facts := self.mechanism.count:
            angle = self.mechanism.rest - facts.slip
            facts.follow(self._timeline.now(), angle, driven=self.mechanism.direction != 0)

    @property
    def limit_switches(self) -> tuple[bool, bool]:
        """They are at the limits, but where an axis homes, at that end of its travel."""
        angle, facts, ends = self.mechanism.rest, self.mechanism.count, [self._axis.min, self._axis.max]
        if facts and facts.end is not None:
            ends[facts.outward > 0] = facts.end
        return angle <= ends[0] + 1e-3, angle >= ends[1] - 1e-3

    @property
    def amperes(self) -> float:
        mechanism = self.mechanism
        if not mechanism.direction:
            return 0.0
        duty = 1.0 if mechanism.welded else self._state[2]
        held = mechanism.stalled or duty <= Jack.friction
        return duty * (self._build.stall_current if held else self._build.running_current)
