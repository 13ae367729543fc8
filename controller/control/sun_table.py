"""The sun's position for each snapshot, without running the whole algorithm every second."""

import numpy as np

from heliotilt.site import Place
from heliotilt.sun import sun_position

_STEP, _STEPS = 20.0, 540


class SunTable:
    def __init__(self, place: Place) -> None:
        self._place = place
        self._start = 0.0
        self._rows: list[list[float]] = []

    def at(self, unix_seconds: float) -> tuple[float, float]:
        """Azimuth and altitude."""
        if not 0 <= unix_seconds - self._start < (len(self._rows) - 1) * _STEP:
            self._start = unix_seconds
            azimuth, altitude = sun_position(self._place, unix_seconds + np.arange(_STEPS) * _STEP)
            self._rows = np.column_stack([np.unwrap(azimuth, period=360), altitude]).tolist()
        row, part = divmod((unix_seconds - self._start) / _STEP, 1)
        (azimuth0, altitude0), (azimuth1, altitude1) = self._rows[int(row) : int(row) + 2]
        return (azimuth0 + (azimuth1 - azimuth0) * part) % 360, altitude0 + (altitude1 - altitude0) * part
