"""What a run of angle readings says about an axis. Pure."""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Literal

from controller.control.runs import RunLog
from drivers.capabilities import Reading

# A sensor that slips on its bracket moves a few degrees; more than this is not believed.
LARGEST_SLIP = 8.0
_SCATTER = 3.0
# A loaded motor on a low battery is slow, but not this slow.
_LEAST_SHARE_OF_SPEED = 0.2
_LEAST_PROGRESS = 0.06
_MOST_STRAIN, _WINDOW = 7.5, 12.0

Unrest = Literal["drifting", "scattered", "steady"]


def unrest(samples: Sequence[Reading], speed: float) -> Unrest:
    """Classify readings taken while the motor is off."""
    values = [sample.value for sample in samples]
    drift = values[-1] - values[0]
    steps = [(later - earlier) * drift > 0 for earlier, later in pairwise(values)]
    least = max(_LEAST_SHARE_OF_SPEED * speed * (samples[-1].time - samples[0].time), 0.3)
    if all(steps) and abs(drift) >= least:
        return "drifting"
    middle = median(values)
    return "scattered" if sum(abs(value - middle) > _SCATTER for value in values) > 1 else "steady"


class Flicker:
    """Whether noise keeps a resting sensor's last digit moving, so that a still number means a frozen one."""

    def __init__(self) -> None:
        self._changes: deque[bool] = deque(maxlen=40)
        self._still = 0
        self.expected = False

    def note(self, changed: bool) -> None:
        # A still spell counts only once it has ended, since it may be the freeze itself.
        if changed:
            self._changes.extend([False] * min(self._still, 40) + [True])
        self._still = 0 if changed else self._still + 1
        if len(self._changes) >= 10:
            self.expected = 2 * sum(self._changes) >= len(self._changes)


class Pace:
    """The motor's true speed over its stated one, which changes with the load and the battery."""

    def __init__(self, runs: RunLog) -> None:
        self._runs = runs
        self.factor = 1.0

    def learn(self, earlier: Reading, later: Reading, stated_speed: float) -> None:
        seconds = later.time - earlier.time
        # Only a motor that was already up to speed, and stayed on, says anything.
        driven = self._runs.seconds(earlier.time - 1, later.time, signed=True)
        if 0.2 < seconds < 2 and abs(driven) > seconds + 0.99:
            seen = (later.value - earlier.value) / (stated_speed * seconds) * (1 if driven > 0 else -1)
            if _LEAST_SHARE_OF_SPEED < seen < 4:
                self.factor += 0.1 * (seen - self.factor)


class Progress:
    """Did the motor's time have its effect? Short pulses in one direction add up."""

    def __init__(self, runs: RunLog, patience: float) -> None:
        self._runs, self._patience = runs, patience
        self._anchor: Reading | None = None
        self._last_moved: Reading | None = None
        self._last_value: float | None = None
        self._repeats = 0
        self.proven = False

    def restart(self) -> None:
        self._anchor, self._last_moved, self._repeats = None, None, 0

    def reverse(self, reading: Reading | None) -> None:
        self._anchor = reading

    def check(self, reading: Reading, speed: float) -> Literal["stalled", "unchanged", "reversed"] | None:
        """`unchanged` is a stall in which every reading was the very same number."""
        enough = max(_LEAST_SHARE_OF_SPEED * speed * self._patience, _LEAST_PROGRESS)
        if self._last_moved is None or abs(reading.value - self._last_moved.value) >= enough:
            self._last_moved = reading
        self._repeats = self._repeats + 1 if reading.value == self._last_value else 0
        self._last_value = reading.value
        anchor = self._anchor = self._anchor or reading
        driven = self._runs.seconds(anchor.time, reading.time, signed=True)
        moved = (reading.value - anchor.value) * (1 if driven > 0 else -1)
        if not driven or moved >= enough:
            self._anchor = reading
            self.proven |= bool(driven)
            return None
        # Turning round does not give a jammed motor its time again.
        either_way = self._runs.seconds(max(self._last_moved.time, reading.time - _WINDOW), reading.time)
        if abs(driven) < self._patience and either_way < max(self._patience, _MOST_STRAIN):
            return None
        frozen = self._repeats >= 4
        self.restart()
        return "reversed" if moved <= -enough else "unchanged" if frozen else "stalled"
