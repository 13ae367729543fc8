"""Batches of convex polygons, clipped all at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliotilt.optics.vectors import Bools, Floats, Ints, positions_within

Points = NDArray[np.complexfloating[Any, Any]]
# Polygons lie in the unit square. Anything smaller than this is the rounding along a shared edge.
SLIVER = 1e-8
_SQUARE = np.array([0, 1, 1 + 1j, 1j])


class Polygons:
    """All vertices end to end, as x + iy, each with its polygon's number. A polygon may have none left.

    A half-plane is three rows (c, cx, cy) with a column for each polygon: c + cx x + cy y >= 0.
    """

    # Dozens are made for each sun, so this is no frozen dataclass with cached properties: they cost a tenth.
    __slots__ = ("_areas", "_following", "_starts", "count", "owner", "points")

    def __init__(self, points: Points, owner: Ints, count: int) -> None:
        self.points, self.owner, self.count = points, owner, count
        self._starts: Ints | None = None
        self._following: Ints | None = None
        self._areas: Floats | None = None

    @classmethod
    def squares(cls, count: int) -> "Polygons":
        vertices = np.arange(4 * count)
        return cls(_SQUARE[vertices & 3], vertices >> 2, count)

    @classmethod
    def join(cls, batches: Sequence["Polygons"]) -> "Polygons":
        if len(batches) == 1:
            return batches[0]
        owners, count = [], 0
        for batch in batches:
            owners.append(batch.owner + count)
            count += batch.count
        return cls(np.concatenate([batch.points for batch in batches]), np.concatenate(owners), count)

    @property
    def starts(self) -> Ints:
        """Where each polygon that still has vertices begins."""
        if self._starts is None:
            begins = np.empty(self.owner.size, bool)
            begins[:1] = True
            np.not_equal(self.owner[1:], self.owner[:-1], out=begins[1:])
            self._starts = begins.nonzero()[0]
        return self._starts

    @property
    def following(self) -> Ints:
        """For each vertex, the next one round its polygon."""
        if self._following is None:
            following, starts = np.arange(1, self.owner.size + 1), self.starts
            if starts.size:
                following[starts[1:] - 1] = starts[:-1]
                following[-1] = starts[-1]
            self._following = following
        return self._following

    @property
    def areas(self) -> Floats:
        """Positive for polygons that run anticlockwise."""
        if self._areas is None:
            ahead = self.points[self.following]
            trapezia = (self.points.real + ahead.real) * (ahead.imag - self.points.imag)
            self._areas = np.bincount(self.owner, trapezia, self.count) / 2
        return self._areas

    def bounds(self) -> tuple[Points, Points]:
        """The lower left and upper right corner of each polygon; none may be empty."""
        x, y, starts = self.points.real, self.points.imag, self.starts
        low = np.minimum.reduceat(x, starts) + 1j * np.minimum.reduceat(y, starts)
        return low, np.maximum.reduceat(x, starts) + 1j * np.maximum.reduceat(y, starts)

    def moved_to(self, points: Points) -> "Polygons":
        moved = Polygons(points, self.owner, self.count)
        moved._starts, moved._following = self._starts, self._following
        return moved

    def where(self, keep: Bools) -> "Polygons":
        count = int(np.count_nonzero(keep))
        if count == keep.size:
            return self
        kept = keep[self.owner].nonzero()[0]
        chosen = Polygons(self.points[kept], (keep.cumsum() - 1)[self.owner[kept]], count)
        if self._areas is not None:
            chosen._areas = self._areas[keep]
        return chosen

    def take(self, index: Ints) -> "Polygons":
        every_size = np.bincount(self.owner, minlength=self.count)
        sizes = every_size[index]
        vertices = (every_size.cumsum() - every_size)[index].repeat(sizes) + positions_within(sizes)
        return Polygons(self.points[vertices], np.arange(index.size).repeat(sizes), index.size)

    def heights(self, plane: Floats) -> Floats:
        """The value of each polygon's linear function at each of its vertices."""
        terms = plane.take(self.owner, axis=1)
        heights: Floats = terms[0] + terms[1] * self.points.real + terms[2] * self.points.imag
        return heights

    def within(self, planes: Floats) -> "Polygons":
        """What lies inside all of `planes` (k, 3, count)."""
        inside = self
        for plane in planes:
            if not inside.owner.size:
                break
            heights = inside.heights(plane)
            inside = inside._side(heights, heights >= 0)
        return inside

    def split(self, plane: Floats) -> tuple["Polygons", "Polygons"]:
        """What lies inside the half-plane, and what outside."""
        heights = self.heights(plane)
        inside = heights >= 0
        return self._side(heights, inside), self._side(heights, ~inside)

    def _side(self, heights: Floats, keep: Bools) -> "Polygons":
        """Sutherland and Hodgman's step: keep those vertices, and add one wherever an edge crosses."""
        kept = np.count_nonzero(keep)
        if kept == keep.size:
            return self
        if kept == 0:
            return Polygons(self.points[:0], self.owner[:0], self.count)
        slots = np.empty((keep.size, 2), bool)
        slots[:, 0] = keep
        np.not_equal(keep, keep[self.following], out=slots[:, 1])
        filled = slots.ravel().nonzero()[0]
        source = filled >> 1
        added = (filled & 1).astype(bool).nonzero()[0]
        start = source[added]
        end = self.following[start]
        points, before = self.points[source], heights[start]
        points[added] += (self.points[end] - self.points[start]) * (before / (before - heights[end]))
        return Polygons(points, self.owner[source], self.count)


def subtract(shapes: Polygons, target: Ints, cutters: Floats) -> tuple[Polygons, Ints]:
    """Cut convex regions out of polygons; return the convex pieces left, and which shape each came from.

    Region q is the inside of the half-planes `cutters[:, :, q]` and is cut from shape `target[q]`.
    `target` is sorted. Putting each shape's largest region first saves work.
    """
    source = np.arange(shapes.count)
    if not target.size:
        return shapes, source
    regions = np.bincount(target, minlength=shapes.count)
    first = regions.cumsum() - regions
    finished: list[Polygons] = []
    sources: list[Ints] = []
    for step in range(regions.max()):
        busy = regions[source] > step
        if not busy.all():
            finished.append(shapes.where(~busy))
            sources.append(source[~busy])
            shapes, source = shapes.where(busy), source[busy]
        if not source.size:
            break
        shapes, parent = _cut(shapes, cutters.take(first[source] + step, axis=2))
        source = source[parent]
    return Polygons.join([*finished, shapes]), np.concatenate([*sources, source])


def _cut(shapes: Polygons, planes: Floats) -> tuple[Polygons, Ints]:
    inside, outsides = shapes, []
    for plane in planes:
        inside, outside = inside.split(plane)
        if outside.owner.size:
            outsides.append(outside)
    # A shape that the region misses stays whole, however the region's edges would slice it.
    touched = inside.areas > SLIVER
    pieces = Polygons.join([shapes, *outsides])
    keep = np.concatenate([~touched, *[touched] * len(outsides)]) & (pieces.areas > SLIVER)
    return pieces.where(keep), keep.nonzero()[0] % shapes.count
