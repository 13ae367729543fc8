"""The best pose for each of many steps at once: a coarse grid, then ever smaller moves up its hills."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
from scipy.ndimage import maximum_filter

from firmware_sim.record.steps import Ints
from heliotilt.optics.vectors import Bools, Floats

# Given a pose for each step and a mask of the steps to work out, their gains and their penalties.
Rate = Callable[[Floats, Bools], tuple[Floats, Floats]]

# Points along each axis in the coarse pass, by the number of axes that are set together.
COARSE = {1: 25, 2: 9, 3: 5}
MOST_POINTS = 250
HILLS, WORTH_CLIMBING = 3, 0.97
FINEST = 0.04
MOST_ROUNDS = 40


def best_poses(rate: Rate, present: Floats, low: Floats, high: Floats) -> Floats:
    """`present` is (steps, axes), and stands wherever nothing is better."""
    steps, axes = present.shape
    everywhere, points = np.ones(steps, bool), COARSE.get(axes, 3)
    grid = _grid(low, high, points)
    gains, penalties = np.stack([rate(np.broadcast_to(pose, present.shape), everywhere) for pose in grid], 1)
    on_grid = gains - penalties
    best, scores = present.copy(), np.subtract(*rate(present, everywhere))
    shape = (points,) * axes if len(grid) == points**axes else None
    for start, among in _hills(on_grid, gains, shape):
        poses, heights = grid[start], on_grid[start, np.arange(steps)]
        reach = np.where(among[:, None], (high - low) / (points - 1) / 2, 0)
        _climb(rate, poses, heights, reach, low, high)
        better = among & (heights > scores + 1e-9)
        best[better], scores[better] = poses[better], heights[better]
    return best


def _hills(scores: Floats, gains: Floats, shape: tuple[int, ...] | None) -> Iterator[tuple[Ints, Bools]]:
    """For each step, the grid's best point and then its other peaks, with the steps that have so many."""
    steps = np.arange(scores.shape[1])
    yield scores.argmax(axis=0), np.ones(len(steps), bool)
    if shape is None:
        return

    def around(values: Floats) -> Floats:
        size = (3,) * len(shape) + (1,)
        return np.asarray(maximum_filter(values.reshape(*shape, -1), size)).reshape(values.shape)

    # A slope that a cap cuts off may rise far above its last allowed point, so its neighbours count.
    peaks = (scores >= around(scores)) | (around(gains - scores) > 0)
    worthwhile = (scores > 0) & (around(gains) >= WORTH_CLIMBING * scores.max(axis=0))
    promise = np.where(peaks & worthwhile, around(gains), -np.inf)
    promise[scores.argmax(axis=0), steps] = -np.inf
    for start in np.argsort(-promise, axis=0, kind="stable")[: HILLS - 1]:
        yield start, promise[start, steps] > -np.inf


def _climb(rate: Rate, poses: Floats, scores: Floats, reach: Floats, low: Floats, high: Floats) -> None:
    """Improves `poses` and `scores` in place."""
    for _ in range(MOST_ROUNDS):
        open_ = reach.max(axis=1) > FINEST
        if not open_.any():
            return
        origin, moved = poses.copy(), np.zeros(len(poses), bool)
        for way in _ways(len(low)):
            trial = np.clip(origin + way * reach, low, high)
            score = np.subtract(*rate(trial, open_))
            better = open_ & (score > scores + 1e-9)
            poses[better], scores[better] = trial[better], score[better]
            moved |= better
        reach[~moved | (len(low) == 1)] /= 2


def _grid(low: Floats, high: Floats, points: int) -> Floats:
    """Every combination, or of very many axes a fixed sample of them."""
    if points ** len(low) > MOST_POINTS:
        return np.random.default_rng(0).uniform(low, high, (MOST_POINTS, len(low)))
    return np.array(list(product(*np.linspace(low, high, points).T)))


def _ways(count: int) -> Iterator[Floats]:
    """Along each axis, and for two axes also the diagonals, which follow a ridge."""
    for way in (*np.eye(count), *([(1.0, 1.0), (1.0, -1.0)] if count == 2 else [])):
        yield np.asarray(way)
        yield -np.asarray(way)
