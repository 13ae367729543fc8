"""Where a device touches the world: a sensing element, and a position drive's motor."""

from collections.abc import Callable

from firmware_sim.world.mechanism import Mechanism
from heliotilt.linkage import Gearing


class Probe:
    """One thing that a device senses, in the device's own unit. Frozen, it repeats its last reading."""

    def __init__(self, sense: Callable[[], float], *, device: str | None, axis: str | None = None) -> None:
        self.device, self.axis = device, axis
        self._sense = sense
        self._last: float | None = None
        self._frozen = False

    def __call__(self) -> float:
        if not self._frozen or self._last is None:
            self._last = self._sense()
        return self._last

    def set_frozen(self, frozen: bool) -> None:
        if frozen and self._last is None:
            self()
        self._frozen = frozen


class Drive:
    """A position drive's view of its axis. Its own loop goes on working while what it reports is frozen."""

    def __init__(self, mechanism: Mechanism, gearing: Gearing, feedback: Probe) -> None:
        self.position = feedback
        self._mechanism, self._gearing = mechanism, gearing
        ends = [gearing.reading(angle) for angle in mechanism.end_stops]
        self.span = min(ends), max(ends)
        self._sign = 1 if ends[0] <= ends[1] else -1

    @property
    def direction(self) -> int:
        return self._mechanism.direction * self._sign

    def seek(self, target: float) -> None:
        self._mechanism.seek(self._gearing.angle(target))

    def halt(self) -> None:
        self._mechanism.seek(None)


class CountingDrive(Drive):
    """It counts from 0 wherever it stands when its power comes, and loses the pulses that the world drops."""

    def __init__(
        self, mechanism: Mechanism, gearing: Gearing, feedback: Probe, now: Callable[[], float]
    ) -> None:
        super().__init__(mechanism, gearing, feedback)
        assert mechanism.count is not None
        self._facts, self._now = mechanism.count, now
        self._place = self._counted = gearing.reading(mechanism.rest)

    def count(self) -> float:
        angle, facts = self._mechanism.rest - self._facts.slip, self._facts
        facts.follow(self._now(), angle, driven=self._mechanism.direction != 0)
        place, before = self._gearing.reading(angle), self._place
        self._place, self._counted = place, self._counted + (place - before) * (1 - facts.rate)
        return self._counted

    def seek(self, target: float) -> None:
        way = (target - self.count()) / max(1 - self._facts.rate, 1e-3)
        error = self._facts.slip + self._mechanism.feedback_error
        self._mechanism.seek(self._gearing.angle(self._place + way) + error)

    def lose_power(self) -> None:
        self.count()
        self._counted = 0.0
        self._facts.lose()
