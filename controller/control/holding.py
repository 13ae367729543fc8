"""A jammed drive with no stop is aimed at where it stands, and presses on if that aim was off. Pure."""

from collections import deque

from drivers.capabilities import Reading

# Half of the slowest sway, in which the readings pass the angle at rest.
_WATCH, _FEWEST_READINGS = 3.0, 3
_DEAD_BAND = 0.1
_MOST_AIMS = 4


class Hold:
    def __init__(self) -> None:
        self._aim: float | None = None
        self._aims = 0
        self._readings: deque[Reading] = deque(maxlen=60)

    def aim_at(self, angle: float) -> None:
        self._aim, self._aims = angle, self._aims + 1

    def release(self) -> None:
        self._aim, self._aims = None, 0
        self._readings.clear()

    def has_missed(self, reading: Reading) -> bool:
        """Whether the readings have lately all been to one side of the aim."""
        if self._aim is None or self._aims >= _MOST_AIMS:
            return False
        readings = self._readings
        readings.append(reading)
        while len(readings) > _FEWEST_READINGS and readings[1].time <= reading.time - _WATCH:
            readings.popleft()
        if len(readings) < _FEWEST_READINGS or readings[0].time > reading.time - _WATCH:
            return False
        errors = [each.value - self._aim for each in readings]
        return min(errors) > _DEAD_BAND or max(errors) < -_DEAD_BAND
