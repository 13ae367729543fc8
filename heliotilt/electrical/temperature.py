"""How warm the cells run."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from heliotilt.arguments import numbers, possible

# Sandia's coefficients for a glass and polymer module on an open rack.
_STILL_AIR, _PER_WIND, _CELL_OVER_BACK = -3.56, -0.075, 0.003


def cell_temperature(
    irradiance: ArrayLike, air_temperature: ArrayLike, wind: ArrayLike
) -> NDArray[np.float64]:
    """Return °C from the panel's mean irradiance (W/m²), the air (°C) and the wind 10 m up (m/s).

    This is `pvlib.temperature.sapm_cell`, whose wind is the one that weather files give.
    """
    air = possible("air_temperature", air_temperature)
    return sandia_temperature(numbers("irradiance", irradiance), air, possible("wind", wind))


def sandia_temperature(
    irradiance: ArrayLike, air_temperature: ArrayLike, wind: ArrayLike
) -> NDArray[np.float64]:
    """`cell_temperature` for values that need no check."""
    heating = np.exp(_STILL_AIR + _PER_WIND * np.asarray(wind, float)) + _CELL_OVER_BACK
    return np.asarray(np.asarray(air_temperature, float) + np.asarray(irradiance, float) * heating)
