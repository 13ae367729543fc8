"""Falling, piecewise-linear curves in bulk. Adding them is all that series and parallel wiring need."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heliotilt.electrical.diode import Floats


class Curves(NamedTuple):
    """Curves whose knots lie along the last axis, in rising `x`; `slope` holds from each knot to the next.

    A curve is level before its first knot and keeps its last slope for ever.
    """

    x: Floats
    y: Floats
    slope: Floats


def through(x: Floats, y: Floats) -> Curves:
    """Join points by straight lines."""
    x, y = np.ascontiguousarray(x, np.float64), np.ascontiguousarray(y, np.float64)
    slope = np.empty_like(y)
    np.divide(y[..., 1:] - y[..., :-1], np.maximum(x[..., 1:] - x[..., :-1], 1e-30), out=slope[..., :-1])
    slope[..., -1] = slope[..., -2]
    return Curves(x, y, slope)


def crossing(curves: Curves, level: float) -> Floats:
    """Return the x at which each curve falls to `level`, keeping a last axis of length 1."""
    last_above = np.maximum((curves.y > level).sum(axis=-1, keepdims=True) - 1, 0)
    last_above += _row_starts(curves.x.shape)
    x, y, slope = (part.take(last_above) for part in curves)
    return np.asarray(x + np.minimum(level - y, 0) / np.minimum(slope, -1e-30))


def floored(curves: Curves, level: float) -> Curves:
    """Stop each curve from falling below `level`, which its last knot must have passed."""
    above = curves.y > level
    return Curves(
        np.minimum(curves.x, crossing(curves, level)), np.maximum(curves.y, level), curves.slope * above
    )


def added(curves: Curves) -> Curves:
    """Add up the curves along the last axis but one. The sum has all their knots, so it loses nothing."""
    bends = curves.slope.copy()
    bends[..., 1:] -= curves.slope[..., :-1]
    knots = curves.x.reshape(*curves.x.shape[:-2], -1)
    order = _order(knots)
    x, slope = knots.take(order), bends.take(order).cumsum(axis=-1)
    steps = np.empty_like(x)
    steps[..., 0] = curves.y[..., 0].sum(axis=-1)
    np.multiply(slope[..., :-1], x[..., 1:] - x[..., :-1], out=steps[..., 1:])
    return Curves(x, steps.cumsum(axis=-1), slope)


def _order(knots: Floats) -> NDArray[np.intp]:
    """The flat places that sort each row. Knots that agree to ten digits may come in either order."""
    # `sort` is several times as fast as `argsort`, so each number carries its place in its lowest bits.
    low_bits = (1 << knots.shape[-1].bit_length()) - 1
    keys: NDArray[np.int64] = knots.view(np.int64) & ~low_bits
    keys |= np.arange(knots.shape[-1])
    keys.view(np.float64).sort(axis=-1)
    keys &= low_bits
    keys += _row_starts(knots.shape)
    return keys


def stacked(batches: Sequence[Curves]) -> Curves:
    """Join batches of shape (n, curves, knots); those with fewer knots repeat their last."""
    if len(batches) == 1:
        return batches[0]
    knots = np.arange(max(batch.x.shape[-1] for batch in batches))
    padded = ([part.take(knots, axis=-1, mode="clip") for part in batch] for batch in batches)
    return Curves(*(np.concatenate(parts, axis=1) for parts in zip(*padded, strict=True)))


def inverted(curves: Curves) -> Curves:
    """Swap x and y."""
    x, y, slope = (part[..., ::-1] for part in curves)
    # Read backwards, the stretch after a knot is the one that came before it.
    following = np.concatenate([slope[..., 1:], slope[..., -1:]], axis=-1)
    return Curves(np.ascontiguousarray(y), np.ascontiguousarray(x), 1 / np.minimum(following, -1e-12))


@lru_cache(maxsize=16)
def _row_starts(shape: tuple[int, ...]) -> NDArray[np.intp]:
    return np.arange(0, math.prod(shape), shape[-1]).reshape(*shape[:-1], 1)
