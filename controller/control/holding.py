"""A drive with no stop is left aimed at some angle, and presses on a jam if it stands elsewhere. Pure."""

from collections import deque
from math import inf

from drivers.capabilities import Reading

# Half of the slowest sway, in which the readings would pass the angle at rest.
_WATCH = 3.0
# Readings that lie this close together, and all this far to one side, show where it stands.
_STEADY, _ASIDE = 0.2, 0.05
# It takes more readings to doubt a move that seemed to work than one that stalled.
_AFTER_A_STALL, _AFTER_A_MOVE = 3, 8
_MOST_AIMS = 4


class Hold:
    def __init__(self) -> None:
        self._aim: float | None = None
        self._aims = self._needed = 0
        self._readings: deque[Reading] = deque(maxlen=60)

    def aim_at(self, angle: float, *, stalled: bool) -> None:
        self._aim, self._aims = angle, self._aims + 1
        self._needed = _AFTER_A_STALL if stalled else _AFTER_A_MOVE

    def aim_unknown(self) -> None:
        """Its driver has aimed it at some unsteady reading, which is taken to have missed."""
        self.aim_at(inf, stalled=False)

    def release(self) -> None:
        self._aim, self._aims = None, 0
        self._readings.clear()

    def has_missed(self, reading: Reading) -> bool:
        if self._aim is None or self._aims >= _MOST_AIMS:
            return False
        readings = self._readings
        readings.append(reading)
        while len(readings) > self._needed and readings[1].time <= reading.time - _WATCH:
            readings.popleft()
        if len(readings) < self._needed or readings[0].time > reading.time - _WATCH:
            return False
        low, *_, high = sorted(each.value for each in readings)
        return high - low < _STEADY and not low - _ASIDE <= self._aim <= high + _ASIDE
