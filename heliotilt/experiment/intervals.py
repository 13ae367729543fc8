"""A ratio of two set-ups' power, with its 95% interval.

Each set-up's power is the sum, over the steps, of its mean at that step. What a pass gets wrong it gets
wrong at every step, so the scatter is counted between whole passes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from heliotilt.sun import Floats

# One reading's relative standard deviation: where nothing shows it, and at the least.
ASSUMED_SCATTER, _LEAST_SCATTER = 0.01, 1e-4
_BATCHES = 8
_MAD = 1.4826


@dataclass(frozen=True, eq=False)
class Series:
    """One set-up's readings of one quantity. Readings that share a `unit` are not independent."""

    values: Floats
    steps: np.ndarray
    units: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Series":
        return Series(self.values[rows], self.steps[rows], self.units[rows])

    @property
    def means(self) -> Floats:
        """At each step, in rising order."""
        cell = np.unique(self.steps, return_inverse=True)[1]
        return np.asarray(np.bincount(cell, self.values) / np.bincount(cell))


@dataclass(frozen=True)
class Estimate:
    value: float
    variance: float
    freedom: float

    @property
    def margin(self) -> float:
        return float(stdtrit(max(self.freedom, 1.0), 0.975) * np.sqrt(self.variance))


def units_of(passes: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """One set-up's independent units: its passes, or where no step has two, a few batches at each step."""
    pairs = np.unique(np.column_stack([steps, passes]), axis=0)
    if len(pairs) > len(np.unique(steps)):
        return passes
    cell = np.unique(steps, return_inverse=True)[1]
    sizes, order, rank = np.bincount(cell), np.argsort(cell, kind="stable"), np.empty(len(cell), int)
    rank[order] = np.arange(len(cell)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return np.asarray(cell * _BATCHES + rank * _BATCHES // sizes[cell])


def _repeats(series: Series) -> tuple[Floats, np.ndarray, Floats]:
    """Each unit's pull on each step's mean, (units, steps); which steps were repeated; and the counts."""
    cell, unit = (np.unique(part, return_inverse=True)[1] for part in (series.steps, series.units))
    sums, counts = np.zeros((2, unit.max() + 1, cell.max() + 1))
    np.add.at(sums, (unit, cell), series.values - series.means[cell])
    np.add.at(counts, (unit, cell), 1)
    total = counts.sum(axis=0)
    # Bell and McCaffrey's correction for a unit's part in the mean that it is set against.
    pulls = sums / np.sqrt(total * np.maximum(total - counts, 1))
    return pulls, (counts > 0).sum(axis=0) > 1, counts


def scatter_of(ours: Series, theirs: Series) -> Estimate:
    """The relative variance of a step that was not repeated: from those that were, or from the roughness."""
    squares, freedom = 0.0, 0.0
    for series in (ours, theirs):
        pulls, _, counts = _repeats(series)
        units = (counts > 0).sum(axis=0)
        scale = np.maximum(series.means, 0.3 * series.means.mean()) + 1e-12
        squares += float(((pulls**2).sum(axis=0) * units * (units - 1) / scale**2).sum())
        freedom += float((units - 1).sum())
    if freedom >= 3:
        return Estimate(0.0, squares / freedom, freedom)
    if len(ours.means) >= 5:
        bends = np.diff(np.log(np.maximum(ours.means, 1e-9) / np.maximum(theirs.means, 1e-9)), 2)
        # A second difference holds six times a ratio's variance, and a ratio twice a reading's.
        return Estimate(0.0, float(_MAD * np.median(np.abs(bends))) ** 2 / 12, len(bends) / 2)
    return Estimate(0.0, ASSUMED_SCATTER**2, np.inf)


def total(series: Series, scatter: Estimate) -> Estimate:
    """The sum of the steps' means."""
    pulls, repeated, counts = _repeats(series)
    means, taking_part = series.means, counts[:, repeated] > 0
    freedom = taking_part.any(axis=1).sum() * (1 - repeated.sum() / max(taking_part.sum(), 1))
    parts = [
        (float((pulls.sum(axis=1) ** 2).sum()), float(freedom)),
        (scatter.variance * float((means[~repeated] ** 2).sum()), scatter.freedom),
        ((_LEAST_SCATTER * float(means.sum())) ** 2, np.inf),
    ]
    return combined(float(means.sum()), parts)


def combined(value: float, parts: list[tuple[float, float]]) -> Estimate:
    """Add variances, each with its degrees of freedom, as Welch and Satterthwaite do."""
    variance = sum(part for part, _ in parts)
    spent = sum(part**2 / max(freedom, 1.0) for part, freedom in parts)
    return Estimate(value, variance, min(variance**2 / spent, 1e6) if spent else 1e6)


def ratio(ours: Estimate, theirs: Estimate, doubt: float) -> tuple[float, float, float]:
    """The ratio and its interval. `doubt` is the relative variance that no repeat can show."""
    if not theirs.value > 0:
        return np.nan, np.nan, np.nan
    value = ours.value / theirs.value
    if not value > 0:
        return 0.0, 0.0, 0.0
    parts = [(each.variance / each.value**2, each.freedom) for each in (ours, theirs)]
    factor = np.exp(min(combined(0.0, [*parts, (doubt, np.inf)]).margin, 50))
    return value, float(value / factor), float(value * factor)
