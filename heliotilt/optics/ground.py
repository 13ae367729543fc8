"""How bright the ground is that a panel sees, where the array and its obstacles stand on it.

The rays that leave the panel and land on the ground are gathered into a few hundred spots of equal weight.
Each spot's view of the sky is cast once for a pose. For each sun, a spot is then in the light or in shadow,
and may also lie in a beam that a mirror throws down.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heliotilt.optics.layout import Layout, Placement
from heliotilt.optics.rays import NOTHING, follow
from heliotilt.optics.vectors import Bools, Floats, Ints, towards

Singles = NDArray[np.float32]

# The share of the ground's light that shadows take varies slowly over a panel.
_MOST_LINES, _MOST_COLUMNS = 6, 3
# Shadows lie along the rows, so spots are set closer across them than along them.
_BANDS, _SPOTS_IN_A_BAND = 32, 18
_SKY_RAYS = 32
_ARC_FACETS = 6
_GOLDEN = (math.sqrt(5) - 1) / 2
_APART = 1e-4  # metres


class Footfalls(NamedTuple):
    """Where the rays from one side of one row meet the ground."""

    places: Floats  # (east or north, n)
    patch: Ints  # of `patch_grid`
    weights: Floats  # (before or behind the cover, n)
    shares: Floats  # the same, as shares of all the ground that the patch sees


def patch_grid(layout: Layout) -> tuple[int, int]:
    panel = layout.array.panel
    return min(panel.lines, _MOST_LINES), min(panel.columns, _MOST_COLUMNS)


@dataclass(frozen=True, eq=False)
class GroundView:
    """The ground in one pose. Vectors are (east, north, up), from the middle of row 1's lower edge."""

    spots: Singles  # (3, spots)
    weights: Singles  # (spots, cover x side x row x patch)
    sky: Singles  # (spots,): the share of the dome's light that arrives
    corners: Singles  # (faces, 3)
    duals: Singles  # (faces, 3, 3): turn an offset into shares of a face's edges, and a height above it
    reflectance: Floats  # (faces,)

    @classmethod
    def of(cls, layout: Layout, placement: Placement, seen: list[Footfalls], fineness: float) -> "GroundView":
        """`seen` has one entry for each side and row, in that order. `fineness` scales the spots."""
        bearing = layout.row_bearing if layout.rows > 1 else layout.home_azimuth
        across = towards(bearing, 0.0)[:2]
        places = np.hstack(
            [_among_modelled_rows(layout, grid, each.places, across) for grid, each in enumerate(seen)]
        )
        weights, shares = (
            np.hstack([each.weights for each in seen]),
            np.hstack([each.shares for each in seen]),
        )
        bands, in_a_band = round(_BANDS * min(layout.rows, 3) * fineness), round(_SPOTS_IN_A_BAND * fineness)
        spot, chosen = _gather(
            across @ places, [across[1], -across[0]] @ places, weights[0], bands, in_a_band
        )
        patches = math.prod(patch_grid(layout))
        size = len(seen) * patches
        bins = spot * size + np.concatenate([grid * patches + each.patch for grid, each in enumerate(seen)])
        table = np.hstack([np.bincount(bins, each, chosen.size * size).reshape(-1, size) for each in shares])
        spots = np.vstack([places[:, chosen], np.full(chosen.size, layout.ground)])
        corners, duals, reflectance = _faces(layout, placement)
        arrays = spots, table, _sky_share(layout, placement, spots), corners, duals
        spots32, table32, sky32, corners32, duals32 = (each.astype(np.float32) for each in arrays)
        return cls(spots32, table32, sky32, corners32, duals32, reflectance)

    @property
    def nbytes(self) -> int:
        return self.weights.nbytes + self.spots.nbytes + self.duals.nbytes

    def brightness(self, sun: Floats, beam_share: Floats) -> Floats:
        """What each patch's ground light is multiplied by: (suns, cover x side x row x patch).

        `beam_share` is the share of the light on open ground that comes from the direction `sun` (3, n).
        """
        change = np.outer(1 - beam_share, self.sky).astype(np.float32) - 1
        if (shining := beam_share.nonzero()[0]).size:
            change[shining] += beam_share[shining, None] * self._sunlight(sun[:, shining].astype(np.float32))
        return np.asarray(np.maximum(1 + change @ self.weights, 0), float)

    def _sunlight(self, sun: Singles) -> Singles:
        """The beam on each spot, as a share of that on open ground: (suns, spots)."""
        shaded = np.zeros((sun.shape[1], self.spots.shape[1]), bool)
        for face in range(len(self.corners)):
            shaded |= self._meets(face, self.spots[:, None], sun[:, :, None])[0]
        light = (~shaded).astype(np.float32)
        for face in self.reflectance.nonzero()[0].tolist():
            normal = self.duals[face, 2]
            cosine = normal @ sun
            image = sun - 2 * cosine * normal[:, None]
            if not (down := ((cosine > 0) & (image[2] > 0)).nonzero()[0]).size:
                continue
            met, reach = self._meets(face, self.spots[:, None], image[:, down, None])
            which, spot = met.nonzero()
            case, reach = down[which], reach[which, spot]
            start, heading = self.spots[:, spot], image[:, case]
            on_mirror, blocked = start + reach * heading, np.zeros(case.size, bool)
            for other in range(len(self.corners)):
                if other != face:
                    in_the_way, distance = self._meets(other, start, heading)
                    blocked |= (
                        in_the_way & (distance < reach) | self._meets(other, on_mirror, sun[:, case])[0]
                    )
            light[case, spot] += ~blocked * self.reflectance[face] * heading[2] / sun[2, case]
        return light

    def _meets(self, face: int, start: Singles, direction: Singles) -> tuple[Bools, Singles]:
        """Whether rays meet a face, and how far away. Both arguments have x, y and z on their first axis."""
        dual = self.duals[face]
        offset = (dual @ (start.reshape(3, -1) - self.corners[face][:, None])).reshape(start.shape)
        heading = (dual @ direction.reshape(3, -1)).reshape(direction.shape)
        reach = offset[2] * (-1 / np.where(np.abs(heading[2]) < 1e-9, np.float32(1e-9), heading[2]))
        met = reach > _APART
        for edge in (0, 1):
            met &= np.abs(reach * heading[edge] + (offset[edge] - 0.5)) <= 0.5
        return met, reach


def _among_modelled_rows(layout: Layout, grid: int, places: Floats, across: Floats) -> Floats:
    """Move places by whole pitches, from a field of many rows to like places among the traced few."""
    missing, middle, row = layout.array.rows - layout.rows, layout.rows // 2, grid % layout.rows
    if not missing or layout.array.pitch is None:
        return places
    ahead = 0 if row < middle else missing // 2 if row == middle else missing
    in_field = np.round(across @ places / layout.array.pitch) + ahead
    shift = ahead - np.clip(in_field - middle, 0, missing)
    moved: Floats = places + np.outer(across, shift * layout.array.pitch)
    return moved


def _gather(across: Floats, along: Floats, weights: Floats, bands: int, in_a_band: int) -> tuple[Ints, Ints]:
    """Cut places into groups of equal weight; return each place's group, and each group's middle place."""
    if not weights.size:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)

    def cut(order: Ints, count: int) -> Ints:
        before = weights[order].cumsum() - weights[order]
        group = np.empty(order.size, np.intp)
        group[order] = np.minimum(before * (count / weights.sum()), count - 1)
        return group

    order = np.lexsort((along, cut(across.argsort(), bands)))
    _, group, sizes = np.unique(cut(order, bands * in_a_band), return_inverse=True, return_counts=True)
    return group, order[sizes.cumsum() - (sizes + 1) // 2]


def _sky_share(layout: Layout, placement: Placement, spots: Floats) -> Floats:
    """The share of an even sky's light that reaches each spot, straight or by way of mirrors."""
    count, axes = spots.shape[1], placement.axes[..., 0]
    spot, number = np.divmod(np.arange(count * _SKY_RAYS), _SKY_RAYS)
    # Each spot has directions of its own, so that their errors cancel.
    radius = np.sqrt((number + (0.5 + spot * math.sqrt(2)) % 1) / _SKY_RAYS)
    bearing = 2 * np.pi * (_GOLDEN * number + spot * math.sqrt(3))
    up = np.array([radius * np.cos(bearing), radius * np.sin(bearing), np.sqrt(1 - radius * radius)])
    share = np.zeros(count)
    for legs in follow(layout.parts, placement, axes @ spots[:, spot], axes @ up):
        out = (legs.part == NOTHING) & (axes[:, 2] @ legs.direction > 0)
        share += np.bincount(spot[legs.ray[out]], legs.strength[out], count)
    return share / _SKY_RAYS


def _faces(layout: Layout, placement: Placement) -> tuple[Floats, Floats, Floats]:
    shapes, reflectance, axes = [], [], placement.axes[..., 0]
    for number, part in enumerate(layout.parts):
        facets = part.outline.parallelograms(_ARC_FACETS if part.outline.curved else 1)
        facets = facets @ placement.frames[number, :, :, 0]
        facets[:, 0] += placement.origins[number, :, 0]
        shapes.append(facets @ axes)
        reflectance += [part.reflectance] * len(facets)
    faces = np.concatenate(shapes)
    duals = np.asarray(np.linalg.inv(faces[:, 1:]), float).transpose(0, 2, 1)
    return faces[:, 0], duals, np.array(reflectance)
