"""Which faces a beam meets, and with which part of its cross-section."""

from dataclasses import dataclass

import numpy as np

from heliotilt.optics.beams import Beams, central, linear
from heliotilt.optics.faces import Arc, Faces
from heliotilt.optics.polygons import SLIVER, Polygons, subtract
from heliotilt.optics.vectors import Bools, Floats, Ints, positions_within, turn

_TOUCH = 1e-10
_PAIRS_AT_ONCE = 1024
_EVERYWHERE = np.array([[1.0], [0.0], [0.0]])


@dataclass(frozen=True)
class Hits:
    """Pairs of a beam and a face in its way, whatever stands between them."""

    beam: Ints
    face: Ints
    shapes: Polygons
    planes: Floats  # (k, 3, n): the half-planes that cut `shapes` out of the beam
    front: Bools
    # A ray's distance to the face is gap / closing. Kept apart, since closing may be zero.
    gap: Floats
    closing: Floats

    def largest_first(self) -> Ints:
        return np.lexsort((-self.shapes.areas, self.beam))


_NO_ONE, _NO_RAYS = np.zeros(0, np.intp), np.zeros((3, 0))
_NONE = Hits(_NO_ONE, _NO_ONE, Polygons.squares(0), _NO_RAYS[None], _NO_ONE > 0, _NO_RAYS, _NO_RAYS)


def find_hits(faces: Faces, beams: Beams) -> Hits:
    beam, face = _candidates(faces, beams)
    if not beam.size:
        return _NONE
    column = faces.column(face, beams.case[beam])
    dual = faces.dual.take(column, axis=2)[:, :, None]
    start = turn(dual, beams.points.take(beam, axis=2) - faces.corner.take(column, axis=1)[:, None])
    heading = turn(dual, beams.directions.take(beam, axis=2))
    front = central(heading[2]) < 0
    sign = np.where(front, -1.0, 1.0)
    closing, gap = heading[2] * sign, start[2] * -sign

    # Where each ray lands, as shares of the face's edges, times `closing`: both lie between 0 and 1.
    planes = np.empty((5, 3, beam.size))
    planes[:2] = start[:2] * closing + gap * heading[:2]
    planes[2:4] = closing - planes[:2]
    planes[4] = gap
    if closing.shape[0] > 1:
        _straighten(planes, start, heading, closing, gap)
    linear(planes)
    possible = np.asarray((_highest(planes) > _TOUCH).all(axis=0))
    if faces.mesh.arcs:
        # No ray from an arc's face can meet its back, though one that grazes its flat strips may seem to.
        possible &= front | (faces.mesh.part[face] != faces.mesh.part[beams.face[beam]])
    near = possible.nonzero()[0]
    if not near.size:
        return _NONE
    planes = _cutting(planes.take(near, axis=2))
    shapes = beams.shapes.take(beam[near]).within(planes)
    real = shapes.areas > SLIVER
    near = near[real]
    gap, closing = gap.take(near, axis=1), closing.take(near, axis=1)
    return Hits(beam[near], face[near], shapes.where(real), planes[:, :, real], front[near], gap, closing)


def nearest(hits: Hits, wanted: Bools) -> tuple[Polygons, Ints]:
    """The pieces of the wanted hits that have no other face before them, and the hit that each is of."""
    chosen, sizes = wanted.nonzero()[0], np.bincount(hits.beam)
    shapes = hits.shapes.where(wanted)
    if sizes.max(initial=0) < 2:
        return shapes, chosen
    rivals = sizes[hits.beam[chosen]]
    hit = chosen.repeat(rivals)
    other = hits.largest_first()[(sizes.cumsum() - sizes)[hits.beam[hit]] + positions_within(rivals)]
    low, high = hits.shapes.bounds()
    overlap = hit != other
    for lows, highs in ((low.real, high.real), (low.imag, high.imag)):
        overlap &= np.minimum(highs[hit], highs[other]) - np.maximum(lows[hit], lows[other]) > SLIVER
    hit, other = hit[overlap], other[overlap]
    before = linear(hits.gap[:, hit] * hits.closing[:, other] - hits.gap[:, other] * hits.closing[:, hit])
    ahead = _highest(before[None])[0] > 0
    hit, other = hit[ahead], other[ahead]
    cutters = np.concatenate([before[None, :, ahead], hits.planes.take(other, axis=2)])
    blocks = hits.shapes.take(hit).within(cutters).areas > SLIVER
    pieces, source = subtract(shapes, chosen.searchsorted(hit[blocks]), _cutting(cutters[:, :, blocks]))
    return pieces, chosen[source]


def _straighten(planes: Floats, start: Floats, heading: Floats, closing: Floats, gap: Floats) -> None:
    """Make a face's edges cross both sides of a fanning beam exactly where they should.

    Along a strip, an edge's function is steeper on one side than on the other. Only its sign matters,
    so the far side is scaled to the same slope; else the error would grow with the strip's length.
    """
    slopes = (start[:2, 1:2] - start[:2, :1]) * closing[::2] + (gap[1] - gap[0]) * heading[:2, ::2]
    near, far = slopes[:, 0], slopes[:, 1]
    alike = (near * far > 1e-18) & (np.abs(near - far) < 0.5 * np.abs(near + far))
    ratio = np.divide(near, far, out=np.ones_like(near), where=alike)
    planes[:2, 2] *= ratio
    planes[2:4, 2] *= ratio


def _highest(planes: Floats) -> Floats:
    """The most that each linear function reaches on the unit square."""
    highest: Floats = planes[:, 0] + np.maximum(planes[:, 1], 0) + np.maximum(planes[:, 2], 0)
    return highest


def _cutting(planes: Floats) -> Floats:
    """Drop the half-planes that hold the whole unit square, so that rounding cannot shave its edges."""
    cuts = _highest(-planes) > _TOUCH
    needed = cuts.any(axis=1)
    return np.where(cuts[needed, None], planes[needed], _EVERYWHERE)


def _candidates(faces: Faces, beams: Beams) -> tuple[Ints, Ints]:
    mesh = faces.mesh
    sees = faces.sees[beams.face]
    beam, part = (sees & mesh.flat).nonzero()
    pairs = [(beam, mesh.first[part])]
    if not mesh.arcs:
        return pairs[0]
    pairs += [_strips_in_line(faces, beams, arc, sees & arc.parts) for arc in mesh.arcs]
    return np.concatenate([beam for beam, _ in pairs]), np.concatenate([face for _, face in pairs])


def _strips_in_line(faces: Faces, beams: Beams, arc: Arc, sees: Bools) -> tuple[Ints, Ints]:
    """Seen along an arc's axis, a beam can only meet strips whose edges are not both to one side of it."""
    beam, part = sees.nonzero()
    origin, axes = faces.part_frames(part, beams.case[beam])
    y, z = turn(axes[:, :, None], beams.points.take(beam, axis=2) - origin[:, None])
    dy, dz = turn(axes[:, :, None], beams.directions.take(beam, axis=2))
    line = linear(np.array(np.broadcast_arrays(dz, -dy, z * dy - y * dz)))
    line[:, 1:] /= 2
    line[:, 0] += line[:, 1] + line[:, 2]
    crossed = np.empty((len(arc.edges) - 1, beam.size), bool)
    for first in range(0, beam.size, _PAIRS_AT_ONCE):
        block = slice(first, first + _PAIRS_AT_ONCE)
        middle, along_x, along_y = arc.edges @ line[:, :, block].transpose(1, 0, 2).astype(np.float32)
        spread = np.abs(along_x) + np.abs(along_y) - np.float32(1e-6)
        left, right = middle > spread, middle < -spread
        crossed[:, block] = ~(left[1:] & left[:-1] | right[1:] & right[:-1])
    strip, pair = np.divmod(crossed.ravel().nonzero()[0], max(beam.size, 1))
    beam, face = beam[pair], faces.mesh.first[part[pair]] + strip
    elsewhere = face != beams.face[beam]
    return beam[elsewhere], face[elsewhere]
