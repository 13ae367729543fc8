"""Beams of light with polygons for cross-sections."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliotilt.optics.polygons import Points, Polygons
from heliotilt.optics.vectors import Bools, Floats, Ints


class Beams(NamedTuple):
    """A batch of beams, each standing on one face.

    A beam is a family of rays, one for each point (x, y) of its polygon. It holds the three at (0, 0),
    (1, 0) and (0, 1); the rest follow linearly. That is exact for flat mirrors, where all are parallel
    and one direction serves, and right to second order for a narrow strip of an arc.
    """

    shapes: Polygons
    points: Floats  # (xyz, 3, n)
    directions: Floats  # (xyz, 3 or 1, n)
    flux: Floats  # watts per unit of polygon area, for 1 W/m² of sun
    case: Ints  # which sun and pose
    face: Ints

    @staticmethod
    def join(batches: Sequence["Beams"]) -> "Beams":
        """All in one batch, each with only its middle ray's direction."""
        shapes, points, directions, fluxes, cases, faces = zip(*batches, strict=True)
        middles = np.concatenate([central(each) for each in directions], axis=1)[:, None]
        flux, case, face = np.concatenate(fluxes), np.concatenate(cases), np.concatenate(faces)
        return Beams(Polygons.join(shapes), np.concatenate(points, axis=2), middles, flux, case, face)

    def pick(self, index: Ints, shapes: Polygons) -> "Beams":
        """These beams, with new polygons."""
        points, directions = self.points.take(index, axis=2), self.directions.take(index, axis=2)
        return Beams(shapes, points, directions, self.flux[index], self.case[index], self.face[index])

    def where(self, keep: Bools) -> "Beams":
        index = keep.nonzero()[0]
        return self if index.size == keep.size else self.pick(index, self.shapes.where(keep))

    @property
    def power(self) -> Floats:
        return self.flux * self.shapes.areas

    def tightened(self) -> "Beams":
        """The same beams, their polygons stretched to fill the unit square, which then bounds them well."""
        if not self.case.size:
            return self
        low, high = self.shapes.bounds()
        size, owner = high - low, self.shapes.owner
        shifted, scale = self.shapes.points - low[owner], size[owner]

        return self._rebased(
            shifted.real / scale.real + 1j * (shifted.imag / scale.imag), low, size.real + 0j, 1j * size.imag
        )

    def aligned(self, x: Floats, y: Floats, which: Bools) -> "Beams":
        """The same beams, with the linear functions x and y (3, n) as the coordinates of those chosen."""
        scale = x[1] * y[2] - x[2] * y[1]
        which = which & (np.abs(scale) > 1e-12)
        # Mirrored where need be, so that the polygons still run anticlockwise.
        x, y = np.where(which, x * np.sign(scale), [[0], [1], [0]]), np.where(which, y, [[0], [0], [1]])
        scale = np.where(which, np.abs(scale), 1)
        along_x, along_y = (y[2] - 1j * y[1]) / scale, (1j * x[1] - x[2]) / scale
        points = self.shapes.heights(x) + 1j * self.shapes.heights(y)
        return self._rebased(points, -x[0] * along_x - y[0] * along_y, along_x, along_y)

    def _rebased(self, points: Points, origin: Points, along_x: Points, along_y: Points) -> "Beams":
        """Change coordinates: the new origin and unit steps are given in the old ones."""
        anchors = np.array([origin, origin + along_x, origin + along_y])

        def anew(rays: Floats) -> Floats:
            if rays.shape[1] == 1:
                return rays
            first = rays[:, :1]
            moved: Floats = (
                first + (rays[:, 1:2] - first) * anchors.real + (rays[:, 2:] - first) * anchors.imag
            )
            return moved

        flux = self.flux * (along_x.real * along_y.imag - along_x.imag * along_y.real)
        return Beams(
            self.shapes.moved_to(points), anew(self.points), anew(self.directions), flux, self.case, self.face
        )


def central(values: Floats) -> Floats:
    """The value on a beam's middle ray, from those on its own rays (..., 3 or 1, n)."""
    return values[..., 0, :] if values.shape[-2] == 1 else (values[..., 1, :] + values[..., 2, :]) / 2


def linear(values: Floats) -> Floats:
    """Turn values on a beam's three rays (..., 3, n), in place, into a linear function's coefficients."""
    values[..., 1:, :] -= values[..., :1, :]
    return values
