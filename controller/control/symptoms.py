"""What a run of angle readings says about an axis. Pure."""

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


class Progress:
    """Did the motor's time have its effect? Short pulses in one direction add up."""

    def __init__(self, runs: RunLog, patience: float) -> None:
        self._runs = runs
        self.patience = patience
        self._anchor: Reading | None = None
        self._last: float | None = None
        self._repeats = 0
        self.proven = False

    def restart(self, anchor: Reading | None = None) -> None:
        self._anchor, self._repeats = anchor, 0

    def check(self, reading: Reading, speed: float) -> Literal["stalled", "unchanged", "reversed"] | None:
        """`unchanged` is a stall in which every reading was the very same number."""
        if self._anchor is None:
            self._anchor = reading
        driven = self._runs.seconds(self._anchor.time, reading.time, signed=True)
        if not driven:
            self._anchor, self._repeats = reading, 0
            return None
        moved = (reading.value - self._anchor.value) * (1 if driven > 0 else -1)
        enough = max(_LEAST_SHARE_OF_SPEED * speed * self.patience, _LEAST_PROGRESS)
        self._repeats = self._repeats + 1 if reading.value == self._last else 0
        self._last = reading.value
        if moved >= enough:
            self._anchor, self._repeats, self.proven = reading, 0, True
        elif abs(driven) >= self.patience:
            repeats = self._repeats
            self.restart()
            return "reversed" if moved <= -enough else "unchanged" if repeats >= 4 else "stalled"
        return None
