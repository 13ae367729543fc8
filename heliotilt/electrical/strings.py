"""The current-voltage curve of cells in series, each in its own light."""

from functools import cache
from typing import NamedTuple

import numpy as np

from heliotilt.electrical.curves import Curves, added, floored, through
from heliotilt.electrical.diode import Floats, WarmCell

# A string works at about this share of its darkest cell's current. What another cell adds to the
# voltage goes with the logarithm of the current that it has to spare there, so cells are averaged by that.
WORKING_SHARE = 0.95

# Keeps a curve falling after breakdown, so that it can be inverted.
_LEAST_OHMS = 1e-4


class Detail(NamedTuple):
    """Where a curve is sampled, and how unlike two spans of cells may be and still share one curve."""

    before_knee: Floats  # shares of the darkest cell's current
    past_knee: Floats  # shares of the way to where that cell's reverse voltage has used up all the rest
    backwards: Floats  # shares of the current that a brighter string in parallel can push
    alike: float  # a share of the light


def _knots(*shares: float) -> Floats:
    return np.array(shares, np.float32)[:, None, None]


FINE = Detail(
    _knots(*1 - np.geomspace(1, 0.006, 16)),
    _knots(0, 0.01, 0.04, 0.1, 0.2, 0.35, 0.55, 1),
    _knots(-1, -0.4, -0.15, -0.05, -0.015),
    alike=0.02,
)
ROUGH = Detail(
    _knots(0, 0.55, 0.78, 0.88, 0.93, 0.955, 0.975, 0.99),
    _knots(0, 0.06, 0.3, 1),
    _knots(-1, -0.15),
    alike=0.06,
)


class Levels(NamedTuple):
    """A few levels of light that stand for a string's cells, darkest first."""

    suns: Floats  # (levels, strings, n)
    cells: Floats  # (levels,): how many have each


def light_levels(suns: Floats) -> Levels:
    """Merge light of shape (n, strings, cells), in suns."""
    averaging, counts = _bands(suns.shape[-1])
    ordered = np.sort(suns, axis=-1).reshape(-1, suns.shape[-1]).T.copy()
    working = WORKING_SHARE * ordered[0]
    ordered -= working
    levels = np.exp(averaging @ np.log(ordered, out=ordered)) + working
    return Levels(np.ascontiguousarray(levels.reshape(-1, *suns.shape[:-1]).swapaxes(1, 2)), counts)


def string_curves(
    cell: WarmCell, levels: Levels, pushed: Floats | None = None, detail: Detail = FINE
) -> Curves:
    """Return voltage over current, with shape (n, strings, knots).

    `pushed` (strings, n) is the light of the strings in parallel with each; the curves then begin
    at the negative current that those could drive.
    """
    return _sampled(cell, levels, pushed, 1.3 * float(levels.cells.sum()) + 3, detail)


def breaking_curves(cell: WarmCell, suns: Floats, pushed: Floats | None, breakdown: float) -> Curves:
    """The same for cells that conduct backwards at `breakdown` volts, in light of shape (n, strings, cells).

    Each cell then puts a step of its own in the curve, so none can be merged with another.
    """
    count, strings, cells = suns.shape
    levels = Levels(np.ascontiguousarray(suns.reshape(count, -1).T)[None], np.ones(1, np.float32))
    pushed = None if pushed is None else pushed.repeat(cells, axis=0)
    each = _sampled(cell, levels, pushed, 3 - 4 * breakdown, FINE)
    current, voltage, slope = (part.reshape(count, strings, cells, -1) for part in floored(each, breakdown))
    return added(Curves(current, voltage, np.minimum(slope, -_LEAST_OHMS)))


def _sampled(cell: WarmCell, levels: Levels, pushed: Floats | None, depth: float, detail: Detail) -> Curves:
    """Follow the curve until the darkest cell's reverse voltage is `depth` times its open-circuit one."""
    darkest = levels.suns[0]
    knee, reach = darkest * cell.working_current, darkest * (cell.leak * depth)
    parts = [knee * detail.before_knee, knee + reach * detail.past_knee]
    if pushed is not None:
        parts.insert(0, pushed * cell.photocurrent * detail.backwards)
    current = np.concatenate(parts)
    return through(current.T, cell.string_voltage(*levels, current).T)


@cache
def _bands(cells: int) -> tuple[Floats, Floats]:
    """Split cells, darkest first, into bands of 1, 1, 2, 4...: the darkest decide the curve's shape."""
    edges = [0, 1]
    while edges[-1] < cells:
        edges.append(min(cells, edges[-1] + min(edges[-1], -(-cells // 3))))
    counts = np.diff(edges)
    averaging = np.repeat(np.diag(1 / counts), counts, axis=1)
    return averaging.astype(np.float32), counts.astype(np.float32)
