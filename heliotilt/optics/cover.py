"""What a panel's cover lets through at each angle."""

import numpy as np

from heliotilt.optics.vectors import Floats

# Plain solar glass, 2 mm thick and absorbing 4 per metre: the values of De Soto's model.
_INDEX = 1.526
_OPTICAL_DEPTH = 4 * 0.002


def glass_transmission(cosine: Floats) -> Floats:
    """Fresnel's reflection and Bouguer's absorption, as a share of what passes at normal incidence."""
    inside = np.sqrt(1 - (1 - cosine * cosine) / _INDEX**2)
    across = ((cosine - _INDEX * inside) / (cosine + _INDEX * inside)) ** 2
    along = ((inside - _INDEX * cosine) / (inside + _INDEX * cosine)) ** 2
    square_on = 1 - ((_INDEX - 1) / (_INDEX + 1)) ** 2
    passed: Floats = (1 - (across + along) / 2) * np.exp(_OPTICAL_DEPTH * (1 - 1 / inside)) / square_on
    return passed
