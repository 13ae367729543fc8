"""Beams of light with polygons for cross-sections."""

from dataclasses import dataclass, replace

import numpy as np

from heliotilt.optics.polygons import Polygons
from heliotilt.optics.vectors import Bools, Floats, Ints


@dataclass(frozen=True)
class Beams:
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

    def pick(self, index: Ints, shapes: Polygons) -> "Beams":
        """These beams, with new polygons."""
        points, directions = self.points.take(index, axis=2), self.directions.take(index, axis=2)
        return Beams(shapes, points, directions, self.flux[index], self.case[index], self.face[index])

    def where(self, keep: Bools) -> "Beams":
        return self if keep.all() else self.pick(keep.nonzero()[0], self.shapes.where(keep))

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

        def anew(rays: Floats) -> Floats:
            if rays.shape[1] == 1:
                return rays
            along_x, along_y = rays[:, 1] - rays[:, 0], rays[:, 2] - rays[:, 0]
            first = rays[:, 0] + along_x * low.real + along_y * low.imag
            return np.stack([first, first + along_x * size.real, first + along_y * size.imag], axis=1)

        return replace(
            self,
            shapes=self.shapes.moved_to(shifted.real / scale.real + 1j * (shifted.imag / scale.imag)),
            points=anew(self.points),
            directions=anew(self.directions),
            flux=self.flux * size.real * size.imag,
        )


def central(values: Floats) -> Floats:
    """The value on a beam's middle ray, from those on its own rays (..., 3 or 1, n)."""
    return values[..., 0, :] if values.shape[-2] == 1 else (values[..., 1, :] + values[..., 2, :]) / 2


def linear(values: Floats) -> Floats:
    """Turn values on a beam's three rays (..., 3, n), in place, into a linear function's coefficients."""
    values[..., 1:, :] -= values[..., :1, :]
    return values
