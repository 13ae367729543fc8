"""Rows in which the sun rises or sets, and is down at the row's own moment."""

import numpy as np

from heliotilt.site import Place
from heliotilt.weather.sky import Sun
from heliotilt.weather.years import Floats

_PARTS = 12


def keep_low_beam(place: Place, sun: Sun, step: float, dni: Floats, level_beam: Floats) -> tuple[Sun, Floats]:
    """Move such a row's sun to the middle of its sunlit part, so that the beam that it lists still counts.

    Returns the sun and the DNI. So low a beam is often overstated, so it is held to `level_beam`.
    """
    rows = ~sun.up & (dni > 0) & (level_beam > 0)
    if not rows.any():
        return sun, dni
    offsets = ((np.arange(_PARTS) + 0.5) / _PARTS - 0.5) * step
    lit = np.array([sun.height_after(offset) > 0 for offset in offsets]) & rows
    rows = lit.sum(axis=0) > 0
    low = Sun.at(place, sun.times[rows] + offsets @ lit[:, rows] / lit[:, rows].sum(axis=0))
    azimuth, altitude, dni = sun.azimuth.copy(), sun.altitude.copy(), dni.copy()
    azimuth[rows], altitude[rows] = low.azimuth, low.altitude
    dni[rows] = np.minimum(dni[rows], level_beam[rows] / np.maximum(low.height, 1e-3))
    return Sun(sun.latitude, sun.times, azimuth, altitude), dni
