"""When a counted axis homes though it is not lost. Pure."""

from math import inf

from heliotilt.site import Axis

# After so many homings in a row with no drift, it no longer homes every day.
_PROOF = 3
# Daybreak comes a little sooner or later each day.
_HALF_A_DAY = 43200.0
# A jam or a rocking magnet raises the same doubt again and again.
_LEAST_GAP = 3600.0


class HomingSchedule:
    """Nothing is known of the time before a start, so the first daybreaks are all due."""

    def __init__(self, axis: Axis, resolution: float) -> None:
        self._every = axis.home_every
        self._no_drift = max(axis.tolerance, resolution) / 2
        self._homed_at = self._tried_at = -inf
        self._sound_in_a_row = 0

    @property
    def proven(self) -> bool:
        return self._sound_in_a_row >= _PROOF

    def due_at_daybreak(self, now: float) -> bool:
        waited = now - self._homed_at >= self._every - _HALF_A_DAY
        return (waited or not self.proven) and now - max(self._homed_at, self._tried_at) >= _LEAST_GAP

    def due_for_doubt(self, now: float) -> bool:
        return now - self._tried_at >= _LEAST_GAP

    def tried(self, now: float) -> None:
        self._tried_at = now

    def homed(self, now: float, drift: float | None) -> None:
        self._homed_at = now
        if drift is not None:
            self._sound_in_a_row = self._sound_in_a_row + 1 if abs(drift) <= self._no_drift else 0
