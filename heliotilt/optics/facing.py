"""The beam on a unit that faces the sun with all its mirrors, from traces that are made once and kept.

Its light depends only on where the sun stands as seen from the panel, and that is nearly always close to
straight ahead. Those directions are cut into squares, each traced at its corners and its centre. Where the
centre shows that the light does not change evenly enough to interpolate, every sun is traced.
"""

from itertools import product

import numpy as np

from heliotilt.optics.beamlight import BeamLight
from heliotilt.optics.faces import Mesh
from heliotilt.optics.layout import Layout, Pose
from heliotilt.optics.light import Tally
from heliotilt.optics.vectors import Bools, Floats, Ints, turn

# The side of a square in radians, and how many there are from straight ahead to the table's edge.
_STEP, _SQUARES_OUT = np.radians(0.5), 30
# The most that a square's centre may differ from its corners' mean: a share of the beam, or of the light.
_MOST_BEND, _MOST_BEND_OF_LIGHT = 0.004, 0.006
# A steep ramp can bend both ways unseen, so across a square the light may change by only this share.
_MOST_CHANGE = 0.2
_MOST_CELLS = 150
_TRACES_AT_ONCE = 500
# Corners and centres lie on one lattice of half steps, numbered line by line.
_ACROSS = 4 * _SQUARES_OUT + 1
_CENTRE_AND_CORNERS = np.array([0, -_ACROSS - 1, -_ACROSS + 1, _ACROSS - 1, _ACROSS + 1])


def faces_the_sun(layout: Layout) -> bool:
    """Whether a `FacingTable` suits this array: few cells, and mirrors that ride with them on two axes."""
    panel = layout.array.panel
    few = panel.lines * panel.columns * layout.sides <= _MOST_CELLS
    return few and bool(layout.mirrors) and layout.turns_as_one and len(layout.axes) > 1


class FacingTable:
    """Filled in as it is asked for."""

    def __init__(self, layout: Layout, mesh: Mesh) -> None:
        self._layout, self._mesh, panel = layout, mesh, layout.array.panel
        # For 1 W/m²: (before or behind the cover, side, traced direction, direct or reflected, cell).
        self._light = np.zeros((2, layout.sides, 0, 2, panel.lines * panel.columns), np.float32)
        self._place = np.full(_ACROSS**2, -1)
        self._checked, self._even = np.zeros((2, _ACROSS**2), bool)

    def beam(self, pose: Pose, sun: Floats, lit: Ints) -> "TabledBeam":
        """The beam from those of the suns (3, n) that are numbered `lit`."""
        steps = turn(self._layout.panel_axes(pose), sun)[:, lit] / _STEP
        ahead = ((np.abs(steps[:2]).max(axis=0) < _SQUARES_OUT) & (steps[2] > 0)).nonzero()[0]
        square = np.floor(steps[:2, ahead])
        centre = ([_ACROSS, 1] @ (2 * (square + _SQUARES_OUT) + 1)).astype(np.intp)
        even = self._is_even(centre)
        (x, y), centre = (2 * (steps[:2, ahead] - square) - 1)[:, even], centre[even]
        # The square is four triangles that meet at its centre.
        rising, falling = (x + y) / 2, (x - y) / 2
        corners = [np.where(rising < 0, -1, 1) * (_ACROSS + 1), np.where(falling < 0, -1, 1) * (_ACROSS - 1)]
        places = self._place[np.column_stack([centre, centre + corners[0], centre + corners[1]])]
        weights = np.column_stack([1 - np.abs(rising) - np.abs(falling), np.abs(rising), np.abs(falling)])
        rest = np.delete(lit, ahead[even])
        traced = (
            BeamLight(self._layout, self._mesh, pose, sun[:, rest], rest, sun.shape[1]) if rest.size else None
        )
        return TabledBeam(self._layout, self._light, lit[ahead[even]], places, weights, traced)

    def _is_even(self, centres: Ints) -> Bools:
        if (unchecked := centres[~self._checked[centres]]).size:
            new = np.unique(unchecked)
            nodes = new[:, None] + _CENTRE_AND_CORNERS
            self._trace(np.unique(nodes[self._place[nodes] < 0]))
            light = self._light[0][:, self._place[nodes]].sum(axis=3)
            bend = np.abs(light[:, :, 0] - light[:, :, 1:].mean(axis=2))
            most = np.maximum(_MOST_BEND, _MOST_BEND_OF_LIGHT * light[:, :, 0])
            even = (bend <= most) & (np.ptp(light, axis=2) <= _MOST_CHANGE)
            self._checked[new], self._even[new] = True, even.all(axis=(0, 2))
        return self._even[centres]

    def _trace(self, nodes: Ints) -> None:
        layout, found = self._layout, [self._light]
        pose = {axis: np.zeros(1) for axis in layout.axes}
        for some in np.array_split(nodes, -(-nodes.size // _TRACES_AT_ONCE)):
            x, y = (np.array(np.divmod(some, _ACROSS)) / 2 - _SQUARES_OUT) * _STEP
            sun = layout.panel_axes(pose)[..., 0].T @ np.array([x, y, np.sqrt(1 - x * x - y * y)])
            beam = BeamLight(layout, self._mesh, pose, sun, np.arange(some.size), some.size)
            light = np.empty((2, layout.sides, some.size, *self._light.shape[3:]), np.float32)
            for covered, side, way in product(range(2), range(layout.sides), range(2)):
                tally = Tally(not way, bool(way), sky=False, covered=bool(covered), sides=(1 - side, side))
                cells = beam.cells(tally, np.ones(some.size), np.zeros(some.size))
                light[covered, side, :, way] = cells.reshape(some.size, -1)
            found.append(light)
        self._place[nodes] = self._light.shape[2] + np.arange(nodes.size)
        self._light = np.concatenate(found, axis=2)


class TabledBeam:
    """The suns numbered `tabled`, each a blend of three traced directions; and the rest, `traced` anew."""

    def __init__(
        self,
        layout: Layout,
        light: np.ndarray,
        tabled: Ints,
        places: Ints,
        weights: Floats,
        traced: BeamLight | None,
    ) -> None:
        self._panel, self._light, self._traced = layout.array.panel, light, traced
        self._tabled, self._places, self._weights = tabled, places, weights

    def cells(self, tally: Tally, dni: Floats, circumsolar: Floats) -> Floats:
        """W/m² as (1, suns, lines, columns)."""
        grid, at = (self._panel.lines, self._panel.columns), self._tabled
        cells = (
            self._traced.cells(tally, dni, circumsolar) if self._traced else np.zeros((1, dni.size, *grid))
        )
        strengths = np.outer(dni[at], [tally.direct, tally.reflected]) + circumsolar[at, None] * tally.sky
        amounts = (self._weights[:, :, None] * strengths[:, None]).reshape(-1, 1, 6)
        for share, light in zip(tally.sides, self._light[int(tally.covered)], strict=False):
            corners = light[self._places].reshape(-1, 6, light.shape[-1])
            cells[0, at] += share * (amounts @ corners).reshape(-1, *grid)
        return cells
