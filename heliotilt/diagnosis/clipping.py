"""The power above which an inverter takes no more, for one that does not say when it clips."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from heliotilt.site import Array

# A reading is at a stated limit within the meter's gain error, and at a seen one within its noise.
_NEAR_STATED, _NEAR_SEEN, _ABOVE = 0.04, 0.015, 0.05
# A plateau: so many readings in a row, level to this share, while the light should have changed by that.
_FEWEST, _MOST, _LEVEL, _CHANGE = 24, 240, 0.004, 0.05


class Ceiling:
    """`seen` is a level at which the power has stood still while the light went on changing."""

    def __init__(self, array: Array) -> None:
        self._stated = array.inverter.max_power if array.inverter else None
        self.seen: float | None = None
        self._highest = 0.0
        self._near_the_top: deque[tuple[float, float]] = deque(maxlen=_MOST)

    def holds(self, watts: float) -> bool:
        """Whether this reading is clipped. One well above a seen level shows that to be none."""
        if self.seen and watts > self.seen * (1 + _ABOVE):
            self.seen = None
        levels = ((self._stated, _NEAR_STATED), (self.seen, _NEAR_SEEN))
        return any(level and level * (1 - near) <= watts <= level * (1 + _ABOVE) for level, near in levels)

    def observe(self, watts: Sequence[float], clear_watts: Sequence[float]) -> None:
        """Readings in the order of time, each with the model's power under a clear sky."""
        for reading in zip(watts, clear_watts, strict=True):
            self._highest = max(self._highest, reading[0])
            if reading[0] < self._highest * (1 - 2 * _NEAR_SEEN):
                self._near_the_top.clear()
            else:
                self._near_the_top.append(reading)
        readings = np.array(self._near_the_top).reshape(-1, 2)
        for first in range(0, len(readings) - _FEWEST + 1, _FEWEST // 4):
            taken, offered = readings[first:].T
            thirds = [float(np.median(third)) for third in np.array_split(taken, 3)]
            if np.ptp(thirds) < _LEVEL * thirds[1] and np.ptp(offered) > _CHANGE * offered.max():
                self.seen = thirds[1]
