"""What a run of angle readings says is wrong with an axis. Pure."""

from collections import deque
from itertools import takewhile
from math import copysign, inf
from statistics import median
from typing import Literal, NamedTuple

from controller.control.fitting import Line, Point, fit, halves
from controller.control.runs import RunLog
from drivers.capabilities import Reading

# A push, or a sensor that slips on its bracket, is a few degrees; more than this is not believed at once.
LARGEST_SLIP = 8.0
# A loaded motor on a low battery is slow, but not this slow.
_LEAST_PACE = 0.3
# Motor seconds over which sway says little about the speed. With the time to cut, they are under 10.
_LONG_STRETCH = 7.5
# In such a stretch sway and noise seldom make a sound motor look slower than this share of its speed.
_DOUBTFUL_PACE = 0.55
# How many times its scatter a line can rise by sway, noise or a push: over a short stretch, over a long one,
# and over two long ones or more.
_SHORT_RISE, _LONG_RISE, _LONGER_RISE = 12.0, 5.0, 2.0
_FEWEST_POINTS, _FEW_POINTS = 3, 8
_ROUNDING = 1e-6
# A runaway is straighter than any push, whose line rises by at most six times its scatter.
_RUNAWAY_RISE, _WIDER_THAN_SWAY = 9.0, 7.0
_RUNAWAY_SPANS, _DRIFT_SPACING = (12.0, 28.0), 0.6

Effect = Literal["moving", "doubtful", "stalled", "unchanged", "reversed"]


class Drift:
    """Tells a motor that runs by itself from sway, noise and pushes, by readings taken with the motor off."""

    def __init__(self) -> None:
        self._points: deque[Point] = deque(maxlen=60)

    def clear(self) -> None:
        self._points.clear()

    def note(self, reading: Reading) -> None:
        # A cluster of quick readings would outweigh the rest, and make a step look like a line.
        if not self._points or reading.time - self._points[-1][0] >= _DRIFT_SPACING:
            self._points.append((reading.time, reading.value))

    def runs_away(self, speed: float, noise: float) -> bool:
        for seconds in _RUNAWAY_SPANS:
            points = [point for point in self._points if point[0] >= self._points[-1][0] - seconds]
            line = fit(points)
            if line.points < _FEW_POINTS or line.span < 0.8 * seconds:
                continue
            slopes = (half.slope * copysign(1, line.slope) for half in halves(points))
            # Readings of a quick sway can lie in a line by chance, but only within its width.
            least = max(_RUNAWAY_RISE * line.scatter, _WIDER_THAN_SWAY * noise)
            if abs(line.rise) > least and min(slopes) > _LEAST_PACE * speed:
                return True
        return False


class Flicker:
    """Whether noise keeps a resting sensor's last digit moving, so that a still number means a frozen one."""

    def __init__(self, *, expected: bool) -> None:
        self._changes: deque[bool] = deque(maxlen=40)
        self._still = 0
        self.expected = expected

    def note(self, *, changed: bool, resting: bool) -> None:
        # A still spell counts only once it has ended, since it may be the freeze itself.
        if not changed:
            self._still += resting
            return
        self._changes.extend([False] * min(self._still, 40) + [True] * resting)
        self._still = 0
        if len(self._changes) >= 10:
            self.expected = 2 * sum(self._changes) >= len(self._changes)


class Outliers:
    """Readings that are too far from the estimate: a few are glitches, and most of them a lasting step."""

    def __init__(self) -> None:
        self._recent: deque[float | None] = deque(maxlen=16)

    def clear(self) -> None:
        self._recent.clear()

    def note(self, odd_angle: float | None) -> None:
        self._recent.append(odd_angle)

    @property
    def count(self) -> int:
        return len(self._recent) - self._recent.count(None)

    @property
    def in_a_row(self) -> int:
        return sum(1 for _ in takewhile(lambda angle: angle is not None, reversed(self._recent)))

    @property
    def all_alike(self) -> bool:
        return len(set(self._recent) - {None}) == 1

    @property
    def scattered(self) -> bool:
        """Odd readings keep coming among sound ones."""
        return self.count >= 4 and self._recent[-1] is None

    def include(self, angle: float) -> bool:
        """Whether this very number has lately come as an odd reading."""
        return angle in self._recent

    def agreed(self, least: int) -> float | None:
        """The angle on which the last `least` odd readings agree, if there are so many."""
        odd = [angle for angle in self._recent if angle is not None][-least:]
        if len(odd) < least or max(odd) - min(odd) > LARGEST_SLIP:
            return None
        return median(odd)


class _Mark(NamedTuple):
    """`work` counts motor seconds either way, and `along` is the angle in the direction of the run."""

    work: float
    along: float
    stretch: int


class Progress:
    """Did the motor's time have its effect? Short pulses add up, and so do runs in both directions.

    `patience` is the motor seconds in which a clean sensor shows a stall, and `slack` those that reversing
    takes. With sway or noise, a stall is first only `doubtful`: that stops the motor, but is no fault.
    """

    def __init__(self, runs: RunLog, patience: float, slack: float) -> None:
        self._runs, self._patience, self._slack = runs, patience, slack
        self._long = max(_LONG_STRETCH, patience + 1)
        self._marks: deque[_Mark] = deque(maxlen=400)
        self._last: Reading | None = None
        self._work, self._direction, self._stretch = 0.0, 0, 0
        self._slack_left, self._repeats = 0.0, 0
        self._cleanly_moving_at = self._doubted_at = -inf

    def restart(self) -> None:
        self._marks.clear()
        self._doubted_at = -inf

    def check(self, reading: Reading, speed: float, noise: float, *, stepped: bool) -> Effect | None:
        """`stepped` says that the axis has just been pushed. `unchanged` is a stall at one still number."""
        if not self._mark(reading, stepped):
            return None
        short = self._since(self._work - self._patience)
        if short and (effect := self._judge(short, _line(short), speed, noise, _SHORT_RISE)):
            self._cleanly_moving_at = self._work if effect == "moving" else -inf
            return self._conclude(effect)
        # Just after a clean run, the clean verdict is about to come.
        waiting = self._work - self._cleanly_moving_at < self._patience + 1
        long = self._since(self._work - self._long)
        if not long or waiting or self._work - self._doubted_at < self._long:
            return None
        line = _line(long)
        if effect := self._judge(long, line, speed, noise, _LONG_RISE):
            return self._conclude(effect)
        if line.slope >= _DOUBTFUL_PACE * speed:
            return self._conclude("moving") if speed * self._long > 2 * line.scatter else None
        whole = list(self._marks)
        if self._doubted_at > -inf and (
            effect := self._judge(whole, _line(whole), 1.5 * speed, noise, _LONGER_RISE)
        ):
            return self._conclude(effect)
        if self._doubted_at == -inf:
            # The first half may be from before the stall, and would tell against it for long.
            self._forget_before(self._work - self._long / 2)
        self._doubted_at = self._work
        return "doubtful"

    def _mark(self, reading: Reading, stepped: bool) -> bool:
        """Return whether the motor has run since the reading before."""
        before, self._last = self._last or reading, reading
        worked, direction = self._runs.seconds(before.time, reading.time), self._runs.last_direction
        self._stretch += stepped
        if not worked:
            return False
        if self._runs.seconds(before.time, reading.time, signed=True) * direction < worked - _ROUNDING:
            # It has turned round between two readings, which therefore tell of neither run.
            self._stretch += 1
            return False
        if direction != self._direction:
            self._slack_left = self._slack * bool(self._direction)
            self._direction, self._stretch = direction, self._stretch + 1
        if self._slack_left > 0:
            self._slack_left -= worked
            return False
        self._repeats = self._repeats + 1 if reading.value == before.value else 0
        if not stepped and not (self._marks and self._marks[-1].stretch == self._stretch):
            self._marks.append(_Mark(self._work, before.value * direction, self._stretch))
        self._work += worked
        self._marks.append(_Mark(self._work, reading.value * direction, self._stretch))
        return True

    def _since(self, work: float) -> list[_Mark]:
        """The marks from then on, or none if they do not go back so far."""
        marks = []
        for mark in reversed(self._marks):
            marks.append(mark)
            if mark.work <= work:
                return marks
        return []

    @staticmethod
    def _judge(marks: list[_Mark], line: Line, speed: float, noise: float, rise: float) -> Effect | None:
        """The effect, if it is beyond doubt."""
        if len(marks) < _FEWEST_POINTS:
            return None
        if len({abs(mark.along) for mark in marks}) == 1:
            return "unchanged"
        if not line.span:
            return None
        # A few points lie near a line by chance.
        margin = rise * max(line.scatter, noise * (line.points < _FEW_POINTS)) / line.span
        if line.slope - margin > _LEAST_PACE * speed:
            return "moving"
        if line.slope < -_LEAST_PACE * speed:
            return "reversed" if line.slope < -margin else None
        return "stalled" if line.slope + margin < _LEAST_PACE * speed else None

    def _conclude(self, effect: Effect) -> Effect:
        self._doubted_at = -inf
        if effect == "stalled" and self._repeats >= _FEW_POINTS:
            effect = "unchanged"
        if effect != "moving":
            self.restart()
        self._forget_before(self._work - self._long)
        return effect

    def _forget_before(self, work: float) -> None:
        while len(self._marks) > 1 and self._marks[1].work <= work:
            self._marks.popleft()


def _line(marks: list[_Mark]) -> Line:
    stretches: dict[int, list[Point]] = {}
    for mark in marks:
        stretches.setdefault(mark.stretch, []).append((mark.work, mark.along))
    return fit(*stretches.values())
