"""What is true of an axis whose drive counts pulses, whatever that drive or the controller believes."""

import math

from heliotilt.site import Axis

# Degrees within which it has reached its end, and within which it may go to and fro to be sure of it.
AT_THE_END, BESIDE_THE_END = 0.5, 3.5
# A power cut this soon after a move may find it still coasting, or its position not yet stored.
SETTLING = 1.5
# Without homing, lost pulses excuse an error for only so many runs from end to end.
RUNS_BETWEEN_HOMINGS = 3


class Count:
    """`end` is the angle of the end of travel at which it can home. While `lost`, only that can place it.

    No count shows a `slip` of the part on its mount, nor, until it homes, the degrees that went `unseen`.
    """

    def __init__(self, axis: Axis, end: float | None, *, lost: bool) -> None:
        self._axis, self._end, self.lost = axis, end, lost
        self.outward = 0 if end is None else 1 if end > (axis.min + axis.max) / 2 else -1
        self.rate, self.blind = 0.0, False
        self.slip = self._unseen = self._miscounted = 0.0
        self._angle, self._moved_at = axis.stow, -math.inf
        self._touched_end = False

    @property
    def end(self) -> float | None:
        return None if self._end is None else self._end + self.slip

    @property
    def error(self) -> float:
        """The degrees by which the best-kept count may be out."""
        return abs(self.slip) + self._unseen + self._miscounted

    def beside_the_end(self, angle: float) -> bool:
        return self.end is not None and abs(angle - self.end) <= BESIDE_THE_END

    def lose(self) -> None:
        self.lost, self._touched_end = True, False

    def lose_if_moving(self, now: float) -> None:
        """For a drive that stores its position whenever it comes to rest."""
        if now - self._moved_at <= SETTLING or self.lost:
            self.lose()

    def follow(self, now: float, angle: float, *, driven: bool) -> None:
        """`angle` is without the slip."""
        way, self._angle = abs(angle - self._angle), angle
        self._moved_at = now if way or driven else self._moved_at
        most = RUNS_BETWEEN_HOMINGS * (self._axis.max - self._axis.min) * abs(self.rate)
        self._miscounted = max(min(self._miscounted + way * abs(self.rate), most), self._miscounted)
        self._unseen += way * self.blind
        if self._end is not None and abs(angle - self._end) <= AT_THE_END and not self.blind:
            self._touched_end = True
        elif self._touched_end and not self.beside_the_end(angle + self.slip):
            self.lost = self._touched_end = False
            self._unseen, self._miscounted = 0.0, BESIDE_THE_END * abs(self.rate)
