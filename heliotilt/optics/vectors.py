"""Directions and frames. Vectors keep their components on the first axis, so that batches stay contiguous."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def dot(a: Floats, b: Floats) -> Floats:
    product: Floats = a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
    return product


def turn(rows: Floats, vector: Floats) -> Floats:
    """Express `vector` (3, ...) in the frame whose axes are `rows` (k, 3, ...)."""
    turned: Floats = rows[:, 0] * vector[0] + rows[:, 1] * vector[1] + rows[:, 2] * vector[2]
    return turned


def reflect(direction: Floats, normal: Floats) -> Floats:
    return direction - 2 * dot(direction, normal) * normal


def towards(azimuth: ArrayLike, altitude: ArrayLike) -> Floats:
    """The unit vector (east, north, up) of a direction."""
    bearing, height = np.radians(azimuth), np.radians(altitude)
    if bearing.shape != height.shape:
        bearing, height = np.broadcast_arrays(bearing, height)
    level = np.cos(height)
    return np.array([level * np.sin(bearing), level * np.cos(bearing), np.sin(height)])


def bearing_of(vector: Floats) -> tuple[Floats, Floats]:
    """The azimuth and altitude of an (east, north, up) vector."""
    azimuth = np.degrees(np.arctan2(vector[0], vector[1])) % 360
    return azimuth, np.degrees(np.arctan2(vector[2], np.hypot(vector[0], vector[1])))


def surface_frame(azimuth: Floats, tilt: Floats, roll: Floats) -> Floats:
    """A surface's axes (right, up-slope, normal) as seen from its front, in (east, north, up): (3, 3, n).

    A positive roll turns the face to the right.
    """
    frame = np.empty((3, 3, max(azimuth.size, tilt.size, roll.size)))
    azimuth, tilt = np.radians(azimuth), np.radians(tilt)
    sin_a, cos_a, sin_t, cos_t = np.sin(azimuth), np.cos(azimuth), np.sin(tilt), np.cos(tilt)
    frame[0, 0], frame[0, 1], frame[0, 2] = -cos_a, sin_a, 0
    frame[1, 0], frame[1, 1], frame[1, 2] = -sin_a * cos_t, -cos_a * cos_t, sin_t
    frame[2, 0], frame[2, 1], frame[2, 2] = sin_a * sin_t, cos_a * sin_t, cos_t
    if roll.any():
        sin_r, cos_r = np.sin(np.radians(roll)), np.cos(np.radians(roll))
        frame[0], frame[2] = frame[0] * cos_r - frame[2] * sin_r, frame[2] * cos_r + frame[0] * sin_r
    return frame


def positions_within(sizes: Ints) -> Ints:
    """0, 1, ... within each group, for groups of the given sizes laid end to end."""
    ends = sizes.cumsum()
    positions: Ints = np.arange(ends[-1] if ends.size else 0) - (ends - sizes).repeat(sizes)
    return positions
