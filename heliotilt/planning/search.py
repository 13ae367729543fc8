"""Find the highest peaks of many small, kinked surfaces at once.

Each step of a schedule has its own surface over the same box of angles. A scan of the whole box finds
the hills, and a pattern search climbs them. Nothing here uses a gradient, because the best angle
usually lies on a kink: where a shadow begins, or a beam just covers the panel.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Surface = Callable[[Indices, Floats], Floats]
"""Scores of ``poses`` (m, axes), each for the step of the same place in ``steps`` (m,)."""

LATTICE = 0.05
MOST_ROUNDS = 60


@dataclass(frozen=True)
class Effort:
    """How hard to look."""

    spacing: float  # of the scan along a single axis, in degrees
    grid: int  # the most poses in a scan of several axes
    peaks: int  # hills climbed
    tolerance: float  # share of the score that may be left on a hill
    finest: float  # smallest stride, in degrees
    stencils: int  # sets of directions tried in each round
    contender: float = 0.85  # share of the highest grid point that a hill must reach to be climbed


THOROUGH = Effort(spacing=2.0, grid=300, peaks=3, tolerance=1e-5, finest=0.05, stencils=3)
BRISK = Effort(spacing=3.0, grid=150, peaks=3, tolerance=3e-4, finest=0.1, stencils=2)
QUICK = Effort(spacing=5.0, grid=64, peaks=1, tolerance=1e-3, finest=0.2, stencils=1)


@dataclass(frozen=True)
class Box:
    """The limits of the axes being searched."""

    low: Floats
    high: Floats

    def snap(self, poses: Floats) -> Floats:
        """Return the nearest poses on the lattice and inside the limits."""
        snapped: Floats = np.clip(np.round(poses / LATTICE) * LATTICE, self.low, self.high)
        return snapped

    def grid(self, spacing: float, most: int) -> Floats:
        """Return poses (n1, n2, …, axes), limits included: ``spacing`` apart, or wider to be ``most``."""
        spans = self.high - self.low
        while (counts := np.ceil(spans / spacing).astype(int) + 1).prod() > most and counts.max() > 2:
            spacing *= 1.05
        lines = [np.linspace(*line) for line in zip(self.low, self.high, counts, strict=True)]
        return self.snap(np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1))

    def scatter(self, steps: Indices, count: int) -> Floats:
        """Return poses (steps, count, axes) that fill the box evenly, and differ from step to step."""
        # Multiples of unrelated irrational numbers never fall into line.
        pace = 2 ** (np.arange(1, len(self.low) + 1) / (len(self.low) + 1))
        shares = (steps[:, None] * count + np.arange(count))[..., None] * pace % 1
        # The best pose is often hard against a limit, so the limits get more than their share.
        return self.snap(self.low + (shares * 1.1 - 0.05) * (self.high - self.low))


@dataclass(frozen=True)
class Peaks:
    """Poses (steps, peaks, axes) and their scores (steps, peaks); -inf marks an empty place."""

    poses: Floats
    scores: Floats

    @property
    def best(self) -> Floats:
        """The highest peak of each step."""
        return self.highest(1).poses[:, 0]

    def highest(self, count: int) -> "Peaks":
        """Return the ``count`` highest of each step, highest first."""
        order = np.argsort(-self.scores, axis=1, kind="stable")[:, :count]
        return Peaks(
            np.take_along_axis(self.poses, order[..., None], 1), np.take_along_axis(self.scores, order, 1)
        )

    def joined(self, other: "Peaks") -> "Peaks":
        """Return the peaks of both."""
        return Peaks(np.hstack([self.poses, other.poses]), np.hstack([self.scores, other.scores]))


def rate(surface: Surface, steps: Indices, poses: Floats, wanted: Mask | None = None) -> Peaks:
    """Score several poses (steps, n, axes) for each step; those not ``wanted`` cost nothing."""
    scores = np.full(poses.shape[:2], -np.inf)
    row, column = np.nonzero(np.ones(scores.shape, dtype=bool) if wanted is None else wanted)
    if len(row):
        scores[row, column] = surface(steps[row], poses[row, column])
    return Peaks(poses, scores)


def scan(surface: Surface, steps: Indices, box: Box, effort: Effort) -> tuple[Peaks, float]:
    """Return the grid points that top their neighbours, and the stride with which to climb from them."""
    grid = box.grid(effort.spacing, effort.grid)
    shape, flat = grid.shape[:-1], grid.reshape(-1, grid.shape[-1])
    rated = rate(surface, steps, np.broadcast_to(flat, (len(steps), *flat.shape)))
    scores = rated.scores.reshape(len(steps), *shape)
    around = scores.copy()
    for axis in range(1, scores.ndim):
        along = np.moveaxis(around, axis, 0)
        before = along.copy()
        along[1:] = np.maximum(along[1:], before[:-1])
        along[:-1] = np.maximum(along[:-1], before[1:])
    tops = np.where(scores >= around, scores, -np.inf).reshape(len(steps), -1)
    stride = float(np.max((box.high - box.low) / np.maximum(np.array(shape) - 1, 1))) / 2
    return Peaks(rated.poses, tops).highest(effort.peaks), stride


def sweep(surface: Surface, steps: Indices, start: Peaks, box: Box, effort: Effort) -> Peaks:
    """Move each axis in turn through its whole travel: a grid over many axes is too thin to trust."""
    poses, scores = start.poses.copy(), start.scores.copy()
    row, column = np.nonzero(np.isfinite(scores))
    for axis in list(range(len(box.low))) * 2:
        line = Box(box.low[axis : axis + 1], box.high[axis : axis + 1]).grid(QUICK.spacing, QUICK.grid)[:, 0]
        tried = np.repeat(poses[row, column][:, None], len(line), axis=1)
        tried[..., axis] = line
        top = rate(surface, steps[row], tried).highest(1)
        better = top.scores[:, 0] > scores[row, column]
        poses[row[better], column[better]] = top.poses[better, 0]
        scores[row[better], column[better]] = top.scores[better, 0]
    return Peaks(poses, scores)


def climb(surface: Surface, steps: Indices, start: Peaks, box: Box, stride: float, effort: Effort) -> Peaks:
    """Walk uphill from every start, halving the stride wherever no direction gains."""
    row, column = np.nonzero(np.isfinite(start.scores))
    poses, scores = start.poses[row, column], start.scores[row, column]
    came_from, strides = poses.copy(), np.full(len(row), stride)
    going = np.arange(len(row))
    for turn in range(MOST_ROUNDS):
        if not len(going):
            break
        here, height = poses[going], scores[going]
        directions = _directions(len(box.low), effort.stencils, turn)
        tried = box.snap(here[:, None] + strides[going, None, None] * directions)
        new = (tried != here[:, None]).any(axis=2) & (tried != came_from[going, None]).any(axis=2)
        rated = rate(surface, steps[row[going]], tried, new)
        top = rated.highest(1)
        gain, slack = top.scores[:, 0] - height, effort.tolerance * np.abs(height)
        moved = going[gain > 0]
        came_from[moved] = poses[moved]
        poses[moved], scores[moved] = top.poses[gain > 0, 0], top.scores[gain > 0, 0]
        # On a rounded or roof-shaped hill, what is left to gain is at most the drop to a neighbour.
        drop = height - np.where(new, rated.scores, np.inf).min(axis=1)
        stalled = gain <= slack / 4
        strides[going[stalled]] /= 2
        going = going[~(stalled & (drop <= slack)) & (strides[going] >= effort.finest)]
    found = Peaks(start.poses.copy(), start.scores.copy())
    found.poses[row, column], found.scores[row, column] = poses, scores
    return found


@cache
def _directions(axes: int, stencils: int, turn: int) -> Floats:
    """Unit strides that turn from round to round, so that some of them run along a slanting ridge."""
    if axes == 1:
        return np.array([[1.0], [-1.0]])
    chance = np.random.default_rng(turn)
    bases = [np.linalg.qr(chance.normal(size=(axes, axes)))[0] for _ in range(stencils)]
    if stencils > 1 or turn % 2 == 0:
        bases[0] = np.eye(axes)
    return np.vstack([*bases, *(-basis for basis in bases)])
