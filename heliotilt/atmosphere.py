"""The air between the sun and a site: its pressure, its depth and its haze.

These are the formulas that pvlib uses, and the tests hold them to it. Importing pvlib would bring in pandas
and most of scipy, which would double the daemon's memory.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from heliotilt.pvlib_files import pvlib_file

Floats = NDArray[np.float64]

SEA_LEVEL_PRESSURE = 101325.0  # Pa
_CELLS_A_DEGREE = 12
_DAYS_IN_MONTH = np.array([31, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 31])  # December to January


def pressure(altitude: float) -> float:
    """Return the pascals of the standard atmosphere, `altitude` metres above the sea."""
    return float(100 * ((44331.514 - altitude) / 11880.516) ** (1 / 0.1902632))


def air_mass(altitude: Floats) -> Floats:
    """Return the relative air mass for the sun's apparent `altitude` in degrees: Kasten and Young (1989)."""
    height = np.maximum(altitude, 0)
    return np.asarray(1 / (np.sin(np.radians(height)) + 0.50572 * (height + 6.07995) ** -1.6364))


@lru_cache(maxsize=16)
def daily_turbidity(latitude: float, longitude: float) -> Floats:
    """Return the usual Linke turbidity on each day of a leap year, from the monthly map in pvlib's data."""
    import h5py

    with h5py.File(pvlib_file("data/LinkeTurbidities.h5")) as file:
        world = file["LinkeTurbidity"]
        places = np.array([90 - latitude, longitude + 180]) * _CELLS_A_DEGREE - 0.5
        line, column = np.clip(np.round(places).astype(int), 0, np.array(world.shape[:2]) - 1)
        months = world[line, column] / 20
    middles = _DAYS_IN_MONTH.cumsum() - _DAYS_IN_MONTH / 2 - _DAYS_IN_MONTH[0]
    return np.asarray(np.interp(np.arange(1, 367), middles, months[np.arange(-1, 13) % 12]))


def ineichen(
    sun_altitude: Floats, turbidity: Floats, altitude: float, above: Floats
) -> tuple[Floats, Floats]:
    """Return a clear sky's DNI and GHI in W/m², by Ineichen and Perez (2002) with no low-sun enhancement.

    `sun_altitude` is in degrees, with refraction. `turbidity` is Linke's, `altitude` is the site's in metres,
    and `above` is the W/m² above the air.
    """
    mass = air_mass(sun_altitude) * pressure(altitude) / SEA_LEVEL_PRESSURE
    air, haze = np.exp(-altitude / 8000), np.exp(-altitude / 1250)
    depth = (0.0387 + 3.92e-5 * altitude) * (air + haze * (turbidity - 1))
    # The global light, were it all to come from the sun's direction.
    whole = (0.868 + 5.09e-5 * altitude) * above * np.exp(-depth * mass) * (sun_altitude > 0)
    beam = (0.664 + 0.163 / air) * above * np.exp(-0.09 * mass * (turbidity - 1))
    least_diffuse = (0.1 - 0.2 * np.exp(-turbidity)) / (0.1 + 0.882 / air)
    return np.minimum(beam, whole * (1 - least_diffuse)), whole * np.sin(
        np.radians(np.maximum(sun_altitude, 0))
    )
