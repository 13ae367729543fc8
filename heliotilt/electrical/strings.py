"""The current-voltage curve of cells in series, each in its own light."""

from functools import cache

import numpy as np

from heliotilt.electrical.curves import Curves, added, floored, through
from heliotilt.electrical.diode import Floats, WarmCell

# A string works at about this share of its darkest cell's current. What another cell adds to the
# voltage goes with the logarithm of the current that it has to spare there, so cells are averaged by that.
WORKING_SHARE = 0.95

# Where a curve is sampled. Before the knee, as a share of the darkest cell's current:
_BEFORE_KNEE = 1 - np.geomspace(1, 0.006, 16, dtype=np.float32)[:, None, None]
# past the knee, as a share of the way to where that cell's reverse voltage has used up all the rest:
_PAST_KNEE = np.array([0, 0.01, 0.04, 0.1, 0.2, 0.35, 0.55, 1], np.float32)[:, None, None]
# and backwards, as a share of the current that a brighter string in parallel can push.
_BACKWARDS = np.array([-1, -0.4, -0.15, -0.05, -0.015], np.float32)[:, None, None]
# Keeps a curve falling after breakdown, so that it can be inverted.
_LEAST_OHMS = 1e-4


def string_curves(cell: WarmCell, suns: Floats, pushed: Floats | None = None) -> Curves:
    """Return voltage over current, shape (n, strings, knots), for light of shape (n, strings, cells).

    `pushed` (n, strings) is the light of the strings in parallel with each; the curves then begin
    at the negative current that those could drive.
    """
    return _sampled(cell, *_levels(suns), pushed, 1.3 * suns.shape[-1] + 3)


def breaking_curves(cell: WarmCell, suns: Floats, pushed: Floats | None, breakdown: float) -> Curves:
    """The same for cells that conduct backwards at `breakdown` volts, below zero.

    Each cell then puts a step of its own in the curve, so none can be merged with another.
    """
    count, strings, cells = suns.shape
    levels = np.ascontiguousarray(suns.reshape(count, -1).T)[None]
    pushed = None if pushed is None else pushed.repeat(cells, axis=1)
    each = _sampled(cell, levels, np.ones(1, np.float32), pushed, 3 - 4 * breakdown)
    current, voltage, slope = (part.reshape(count, strings, cells, -1) for part in floored(each, breakdown))
    return added(Curves(current, voltage, np.minimum(slope, -_LEAST_OHMS)))


def _sampled(cell: WarmCell, levels: Floats, counts: Floats, pushed: Floats | None, depth: float) -> Curves:
    """Follow the curve until the darkest cell's reverse voltage is `depth` times its open-circuit one."""
    darkest = levels[0]
    knee, reach = darkest * cell.working_current, darkest * (cell.leak * depth)
    parts = [knee * _BEFORE_KNEE, knee + reach * _PAST_KNEE]
    if pushed is not None:
        parts.insert(0, pushed.T * cell.photocurrent * _BACKWARDS)
    current = np.concatenate(parts)
    voltage = counts @ cell.voltage(levels[:, None], current).reshape(len(counts), -1)
    return through(current.T, voltage.reshape(current.shape).T)


def _levels(suns: Floats) -> tuple[Floats, Floats]:
    """Return a few levels of light that stand for the cells, (levels, strings, n), and the cells in each."""
    averaging, counts = _bands(suns.shape[-1])
    ordered = np.sort(suns, axis=-1)
    working = WORKING_SHARE * ordered[..., :1]
    ordered -= working
    spare = np.exp(np.log(ordered).reshape(-1, suns.shape[-1]) @ averaging)
    return np.ascontiguousarray((spare.reshape(*suns.shape[:-1], -1) + working).T), counts


@cache
def _bands(cells: int) -> tuple[Floats, Floats]:
    """Split cells, darkest first, into bands of 1, 1, 2, 4...: the darkest decide the curve's shape."""
    edges = [0, 1]
    while edges[-1] < cells:
        edges.append(min(cells, edges[-1] + min(edges[-1], -(-cells // 3))))
    counts = np.diff(edges)
    averaging = np.repeat(np.diag(1 / counts), counts, axis=0)
    return averaging.astype(np.float32), counts.astype(np.float32)
