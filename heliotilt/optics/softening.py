"""The sun's width and a mirror's slope error, as an average over slightly different traces."""

import numpy as np

from heliotilt.optics.vectors import Floats

SAMPLES = 24
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def _spiral(radii: Floats) -> Floats:
    """Points (2, 2 n) at these radii, spread evenly round the centre and paired across it."""
    bearing = _GOLDEN_ANGLE * np.arange(radii.size)
    points = radii * np.array([np.cos(bearing), np.sin(bearing)])
    return np.hstack([points, -points])


def _with_spread(points: Floats, deviation: float) -> Floats:
    """Stretch so that every direction has exactly this standard deviation."""
    values, vectors = np.linalg.eigh(points @ points.T / points.shape[1])
    stretched: Floats = deviation * vectors / np.sqrt(values) @ vectors.T @ points
    return stretched


_SHARES = (np.arange(SAMPLES // 2) + 0.5) / (SAMPLES // 2)
_DISC = _with_spread(_spiral(np.sqrt(_SHARES)), 0.5)
# Shuffled, and flipped in every other pair, so that slope errors do not line up with the sun's offsets.
_BELL = _with_spread(_spiral(np.sqrt(-2 * np.log1p(-_SHARES))[np.arange(SAMPLES // 2) * 5 % 12]), 1.0)
_BELL[:, 1::2] *= -1


def soften(sun: Floats, width: float) -> tuple[Floats, Floats]:
    """For each sun (3, n), SAMPLES directions on its disc, and slope errors in standard deviations."""
    level = np.hypot(sun[0], sun[1])
    side = np.where(level > 1e-9, [sun[1], -sun[0], 0 * level] / np.maximum(level, 1e-9), [[1], [0], [0]])
    offsets = _DISC * np.radians(width / 2)
    suns = sun[..., None] + side[..., None] * offsets[0] + np.cross(side, sun, axis=0)[..., None] * offsets[1]
    return (suns / np.linalg.norm(suns, axis=0)).reshape(3, -1), np.tile(_BELL, sun.shape[1])
