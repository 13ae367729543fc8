"""A drive with no stop is left aimed at some angle, and presses on a jam if it stands elsewhere. Pure."""

from collections import deque
from math import inf
from statistics import median

from controller.control.approach import Approach
from controller.control.estimator import Estimator
from controller.safety import Order
from drivers.capabilities import Reading

# Half of the slowest sway, in which the readings would pass the angle at rest.
WATCH = 3.0
# Readings that lie this close together, and all this far to one side, show where it stands.
_STEADY, _ASIDE = 0.2, 0.05
# It takes more readings to doubt a move that seemed to work than one that stalled.
_AFTER_A_STALL, _AFTER_A_MOVE = 3, 8
_MOST_AIMS = 4


class Hold:
    """`left_for` is the order that the drive was left to finish by itself, until it is halted."""

    def __init__(self, approach: Approach, estimator: Estimator) -> None:
        self._approach, self._estimator = approach, estimator
        self.left_for: Order | None = None
        self._aim: float | None = None
        self._aims = self._needed = 0
        self._readings: deque[Reading] = deque(maxlen=60)

    def leave_for(self, order: Order) -> None:
        self.left_for = order
        if order.target is not None and not order.blind:
            self._aim_at(order.target, _AFTER_A_MOVE)

    def aim_where_it_stalled(self) -> float:
        seen = [reading.value for reading in self._readings]
        angle = median(seen) if self.has_missed else self._estimator.standing()
        self._aim_at(angle, _AFTER_A_STALL)
        return angle

    def aim_unknown(self) -> None:
        """Its driver has aimed it at some unsteady reading, which is taken to have missed."""
        self._aim_at(inf, _AFTER_A_MOVE)

    def _aim_at(self, angle: float, needed: int) -> None:
        self._aim, self._aims, self._needed = angle, self._aims + 1, needed

    def release(self) -> None:
        self._aim, self._aims = None, 0
        self._readings.clear()

    def note(self, reading: Reading) -> None:
        if self._aim is None:
            return
        readings = self._readings
        readings.append(reading)
        while len(readings) > self._needed and readings[1].time <= reading.time - WATCH:
            readings.popleft()

    @property
    def has_missed(self) -> bool:
        """Whether it stands still beside the angle that it is aimed at."""
        readings = self._readings
        if self._aim is None or self._aims >= _MOST_AIMS or len(readings) < self._needed:
            return False
        if readings[0].time > readings[-1].time - WATCH:
            return False
        low, *_, high = sorted(each.value for each in readings)
        return high - low < _STEADY and not low - _ASIDE <= self._aim <= high + _ASIDE

    def is_short(self, now: float) -> bool:
        """Whether it was left to finish a move, and has not, as far as sway and noise let that be seen."""
        order, approach, estimator = self.left_for, self._approach, self._estimator
        if order is None or order.target is None or order.blind or estimator.watched_at_rest < WATCH:
            return False
        arrived = approach.done and order.target == approach.order.target
        error = order.target - (estimator.angle(now) or 0.0)
        # Once the estimate has settled it would be sent there again, which is to go on pressing.
        doubt = 0.0 if estimator.settled else estimator.noise / 2
        return not arrived and abs(error) > approach.dead_band + doubt
