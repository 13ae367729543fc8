"""How much sky and ground each patch of a panel sees in one pose, directly and in mirrors."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heliotilt.optics.cover import transmission
from heliotilt.optics.ground import Footfalls, GroundView, patch_grid
from heliotilt.optics.horizon import Horizon
from heliotilt.optics.layout import Layout, Placement
from heliotilt.optics.rays import NOTHING, Legs, follow
from heliotilt.optics.vectors import Bools, Floats, Ints

# Diffuse light varies slowly over a panel, so a few patches carry it to any number of cells.
_MOST_PATCH_LINES, _MOST_PATCH_COLUMNS = 16, 8
_RAYS_FOR_A_PANEL, _FEWEST_FOR_A_LINE = 8192, 4096
_ROUGH_LINES, _ROUGH_COLUMNS, _ROUGH_RAYS_FOR_A_PANEL = 6, 4, 6144
_RAYS_AT_ONCE = 8192
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class _Exits:
    """The rays that get out, with their weights in front of the cover and behind it."""

    patch: Ints
    directions: Floats
    weights: Floats
    on_snow: Bools
    # Kept only where the ground has shadows.
    starts: Floats
    ground_patch: Ints

    @cached_property
    def totals(self) -> Floats:
        return np.asarray(self.weights.sum(axis=1))


class Views:
    """Casts a fixed, evenly spread set of rays from each patch; `fineness` multiplies their number.

    A `fineness` of 0 is rough: it has fewer patches too.

    A `rigid` unit turns as one body: rays always leave it the same way, and only the horizon moves.
    """

    def __init__(self, layout: Layout, horizon: Horizon, fineness: int, *, rigid: bool) -> None:
        self._layout, self._horizon = layout, horizon
        panel = layout.array.panel
        alone, self._fineness = layout.alone, fineness
        lines, columns = (
            (_MOST_PATCH_LINES, _MOST_PATCH_COLUMNS) if fineness else (_ROUGH_LINES, _ROUGH_COLUMNS)
        )
        self.lines, self.columns = (1, 1) if alone else (min(panel.lines, lines), min(panel.columns, columns))
        count = fineness * max(_FEWEST_FOR_A_LINE, _RAYS_FOR_A_PANEL // self.lines) * (4 if alone else 1)
        count = count or _ROUGH_RAYS_FOR_A_PANEL // self.lines // 2 * 2
        self._across, self._up, self._directions = _spread_rays(count)
        self._column = np.minimum((self._across * self.columns).astype(np.intp), self.columns - 1)
        cosine = self._directions[2]
        passed = transmission(panel.cover, cosine)
        self._weights = np.array([np.ones(count), passed]) / np.bincount(self._column)[self._column]
        self._kept: dict[int, _Exits] | None = {} if rigid else None

    def of(self, placement: Placement) -> tuple[Floats, GroundView | None]:
        """View factors (sky or ground, before or behind the cover, side, row, patch); and the ground."""
        patches, grids = self.lines * self.columns, self._layout.sides * self._layout.rows
        views = np.empty((2, 2, grids, patches))
        seen = []
        for grid in range(grids):
            kept = {} if self._kept is None else self._kept
            if grid not in kept:
                kept[grid] = self._cast(placement, *divmod(grid, self._layout.rows))
            rays = kept[grid]
            not_sky = ~self._horizon.is_sky(placement.axes[..., 0], rays.directions) | rays.on_snow
            if patches == 1:
                views[1, :, grid, 0] = below = rays.weights @ not_sky.astype(float)
                views[0, :, grid, 0] = np.maximum(rays.totals - below, 0)
            else:
                bins = rays.patch + patches * not_sky
                for covered, weights in enumerate(rays.weights):
                    views[:, covered, grid] = np.bincount(bins, weights, 2 * patches).reshape(2, -1)
            if self._layout.array.height is not None:
                seen.append(self._footfalls(rays, not_sky, placement.axes[..., 0]))
        ground = (
            GroundView.of(
                self._layout, placement, seen, 3 if self._fineness > 2 else 1 if self._fineness else 0.4
            )
            if seen
            else None
        )
        return views.reshape(2, 2, self._layout.sides, self._layout.rows, patches), ground

    def _footfalls(self, rays: _Exits, not_sky: Bools, axes: Floats) -> Footfalls:
        """The skyline and snow on a mirror are in the ground's view factor too, but take no shadows."""
        totals = np.array([np.bincount(rays.ground_patch, each * not_sky) for each in rays.weights])
        down = ((axes[:, 2] @ rays.directions < -1e-9) & ~rays.on_snow).nonzero()[0]
        start, heading = axes.T @ rays.starts.take(down, axis=1), axes.T @ rays.directions.take(down, axis=1)
        places = start[:2] + heading[:2] * (self._layout.ground - start[2]) / heading[2]
        patch, weights = rays.ground_patch[down], rays.weights.take(down, axis=1)
        return Footfalls(places, patch, weights, weights / np.maximum(totals[:, patch], 1e-30))

    def _cast(self, placement: Placement, side: int, row: int) -> _Exits:
        parts, panel, count = self._layout.parts, self._layout.array.panel, self._across.size
        foot = placement.origins[row * self._layout.parts_in_a_row]
        patches, directions, weights, on_snow = [], [], [], []
        starts, ground_patches, (lines, columns) = (
            [np.zeros((3, 0))],
            [np.zeros(0, np.intp)],
            patch_grid(self._layout),
        )
        for first in range(0, self.lines * count, _RAYS_AT_ONCE):
            line, sample = np.divmod(np.arange(first, min(first + _RAYS_AT_ONCE, self.lines * count)), count)
            x, y = (self._across[sample] - 0.5) * panel.width, (line + self._up[sample]) / self.lines
            start = np.array([x, y * panel.length, np.zeros(x.size)]) + foot
            heading = self._directions.take(sample, axis=1) * [[1], [1], [1 - 2 * side]]
            for legs in follow(parts, placement, start, heading):
                snowy = self._on_snow(legs, placement)
                out = ((legs.part == NOTHING) | snowy).nonzero()[0]
                ray = legs.ray[out]
                patches.append(line[ray] * self.columns + self._column[sample[ray]])
                directions.append(legs.direction.take(out, axis=1))
                weights.append(self._weights.take(sample[ray], axis=1) * legs.strength[out])
                on_snow.append(snowy[out])
                if self._layout.array.height is not None:
                    starts.append(legs.start.take(out, axis=1))
                    place = (
                        (y[ray] * lines).astype(np.intp),
                        (self._across[sample[ray]] * columns).astype(np.intp),
                    )
                    ground_patches.append(place[0] * columns + place[1])
        return _Exits(*map(np.hstack, (patches, directions, weights, on_snow, starts, ground_patches)))

    def _on_snow(self, legs: Legs, placement: Placement) -> Bools:
        snowy = np.zeros(legs.ray.size, bool)
        for number, part in enumerate(self._layout.parts):
            if part.snowed:
                snowy |= (legs.part == number) & (placement.frames[number, 2, :, 0] @ legs.direction < 0)
        return snowy


def _spread_rays(count: int) -> tuple[Floats, Floats, Floats]:
    """Places in the unit square, and cosine-weighted directions, each with its left-right mirror image."""
    number = np.arange(count // 2) + 0.5
    # Even points on the unit disc, lifted to the hemisphere, are weighted by the cosine.
    radius, bearing = np.sqrt(number / number.size), 2 * np.pi * _GOLDEN * number
    x, y, z = radius * np.cos(bearing), radius * np.sin(bearing), np.sqrt(1 - radius * radius)
    # Of the small square roots, these two spread the places most evenly against the directions.
    across, up = number * math.sqrt(8) % 1, number * math.sqrt(19) % 1
    return np.append(across, 1 - across), np.append(up, up), np.hstack([[x, y, z], [-x, y, z]])
