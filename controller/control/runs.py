"""When a motor has been on: for dead reckoning, stall detection, the duty cycle and the budget of starts."""

from collections import deque
from dataclasses import dataclass
from math import inf

from heliotilt.site import Axis

# After its duty is spent, a motor rests until this share of it is free again.
_RESTED = 0.25
# The share of an hour's starts that may come all at once.
_BURST = 0.25


@dataclass
class _Run:
    start: float
    end: float
    direction: int


class RunLog:
    def __init__(self, axis: Axis) -> None:
        self._period = axis.duty_period
        self._budget = axis.duty_cycle * axis.duty_period if axis.duty_cycle < 1 else inf
        self._runs: deque[_Run] = deque(maxlen=500)
        self._resting = False
        self.last_direction, self.last_start, self.last_end = 0, -inf, -inf
        self._start_spacing = 3600 / axis.starts_an_hour
        self._starts_paid_at = -inf

    def run(self, direction: int, now: float, until: float) -> None:
        if direction == self.last_direction and now <= self.last_end:
            self._runs[-1].end = until
        else:
            self.cut(now)
            self._runs.append(_Run(now, until, direction))
            self.last_direction, self.last_start = direction, now
        self.last_end = until

    def cut(self, now: float) -> None:
        if now < self.last_end:
            self._runs[-1].end = self.last_end = now

    def seconds(self, since: float, until: float, *, signed: bool = False) -> float:
        """Motor time in an interval; `signed` counts time towards `min` as negative."""
        if self.last_end <= since:
            return 0.0
        total = 0.0
        for run in reversed(self._runs):
            if run.end <= since:
                break
            total += max(min(run.end, until) - max(run.start, since), 0) * (run.direction if signed else 1)
        return total

    def duty_left(self, now: float) -> float:
        """Seconds that the motor may still run before it must rest."""
        if self._budget == inf:
            return inf
        left = self._budget - self.seconds(now - self._period, now)
        self._resting = left < (_RESTED * self._budget if self._resting else 0.2)
        return 0.0 if self._resting else left

    def count_start(self, now: float) -> None:
        """Each start takes its share of an hour to pay off. One that overdraws the budget is no debt."""
        self._starts_paid_at = min(max(self._starts_paid_at, now), now + _BURST * 3600) + self._start_spacing

    def may_start(self, now: float) -> bool:
        return self._starts_paid_at - now < _BURST * 3600
