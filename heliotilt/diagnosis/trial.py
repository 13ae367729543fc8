"""A trial of the mirrors with a power meter alone: blocks at work and stowed, in pairs of random order."""

import random
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heliotilt.site import Site

SAMPLE_EVERY = 15.0
# The mirror travels and the cells change their temperature in this share of a block, so it is not compared.
_SETTLING = 0.4
_LEAST_SAMPLES = 0.75
_LEAST_PAIRS = 8


def trial_axes(site: Site) -> dict[str, tuple[str, ...]]:
    """For each array with a power meter, the motors that turn its mirrors and no panel."""
    mounts = {key for array in site.arrays.values() for key in (array.tilt, array.azimuth, array.rotation)}
    found = {
        name: tuple(axis for axis in array.axes if axis in site.motorised and axis not in mounts)
        for name, array in site.arrays.items()
        if array.meter and array.meter.power
    }
    return {name: axes for name, axes in found.items() if axes}


@dataclass
class Block:
    """The sum and number of the samples that count, and all the energy while the trial stowed the mirror."""

    watts: float = 0.0
    samples: int = 0
    stowed_wh: float = 0.0


@dataclass(frozen=True)
class TrialResult:
    """`gain` is the energy at work over that when stowed, less 1, and `low` to `high` its 95% interval.

    Those and `cost_wh`, which is the energy that the stowed blocks gave up, are None while pairs are few.
    """

    pairs: int
    pairs_left_out: int
    stowed_blocks: int
    gain: float | None = None
    low: float | None = None
    high: float | None = None
    cost_wh: float | None = None

    @property
    def sentence(self) -> str:
        pairs = f"{self.pairs} pairs of blocks ({self.pairs_left_out} left out)"
        if self.gain is None or self.cost_wh is None:
            return f"No result from {pairs}: it takes {_LEAST_PAIRS} with light in them."
        return (
            f"At work, the mirrors gave {self.gain:+.1%} over stowed (95% interval {self.low:+.1%} to "
            f"{self.high:+.1%}), measured in {pairs}. The trial cost {self.cost_wh / 1000:.3f} kWh and "
            f"{self.stowed_blocks} blocks at stow."
        )

    def as_json(self) -> dict[str, Any]:
        return {name: round(v, 4) if isinstance(v, float) else v for name, v in vars(self).items()}


@dataclass
class Trial:
    """Times are unix seconds. `blocks` has each array's daylight blocks by their number, from 0."""

    start: float
    end: float
    block_seconds: float
    seed: int
    blocks: dict[str, dict[int, Block]] = field(default_factory=dict)

    def number(self, time: float) -> int:
        return int((time - self.start) // self.block_seconds)

    def wants_stow(self, time: float) -> bool:
        return self.start <= time < self.end and self._is_stowed(self.number(time))

    def _is_stowed(self, number: int) -> bool:
        # In a fixed order, the morning's rise or a rhythm in the clouds could pass for a gain.
        return (random.Random(f"{self.seed}/{number // 2}").random() < 0.5) == number % 2

    def note(self, array: str, time: float, watts: float | None, *, in_place: bool) -> None:
        """Take a daylight sample. `in_place` means that the mirrors stand where this block wants them."""
        if not self.start <= time < self.end:
            return
        block = self.blocks.setdefault(array, {}).setdefault(self.number(time), Block())
        if watts is None or not in_place:
            return
        if self.wants_stow(time):
            block.stowed_wh += watts * SAMPLE_EVERY / 3600
        if (time - self.start) / self.block_seconds % 1 >= _SETTLING:
            block.watts += watts
            block.samples += 1

    def result(self, array: str) -> TrialResult:
        blocks = self.blocks.get(array, {})
        enough = _LEAST_SAMPLES * (1 - _SETTLING) * self.block_seconds / SAMPLE_EVERY
        means = {number: b.watts / b.samples for number, b in blocks.items() if b.samples >= enough}
        begun = sorted({number - number % 2 for number in blocks})
        pairs = [
            (means[first + 1], means[first]) if self._is_stowed(first) else (means[first], means[first + 1])
            for first in begun
            if first in means and first + 1 in means
        ]
        counts = len(pairs), len(begun) - len(pairs), sum(block.stowed_wh > 0 for block in blocks.values())
        if sum(stowed > 0 for _, stowed in pairs) < _LEAST_PAIRS:
            return TrialResult(*counts)
        ratio, margin = _ratio_of_sums(*np.array(pairs).T)
        cost = (ratio - 1) * sum(block.stowed_wh for block in blocks.values())
        return TrialResult(*counts, ratio - 1, ratio - 1 - margin, ratio - 1 + margin, cost)


def _ratio_of_sums(working: np.ndarray, stowed: np.ndarray) -> tuple[float, float]:
    """The ratio, and half its 95% interval."""
    # Only the end of a trial needs scipy, which is large.
    from scipy.special import stdtrit

    ratio = working.sum() / stowed.sum()
    # The true gain changes slowly through the day. Successive differences leave that out, and keep chance.
    squares = np.diff(working - ratio * stowed) ** 2 / 2
    error = np.sqrt(squares.mean() * len(stowed)) / stowed.sum()
    # A few cloudy hours may hold most of the scatter: Satterthwaite's count of those that matter.
    freedom = max(squares.sum() ** 2 / max((squares**2).sum(), 1e-300), 2.0)
    return float(ratio), float(stdtrit(freedom, 0.975) * error)
