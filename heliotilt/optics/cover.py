"""What a panel's cover lets through at each angle."""

import numpy as np

from heliotilt.optics.vectors import Floats

# Plain solar glass, 2 mm thick and absorbing 4 per metre: the values of De Soto's model.
_INDEX = 1.526
_OPTICAL_DEPTH = 4 * 0.002
# A single anti-reflective layer, as pvlib's `iam.physical` suggests.
_COATING_INDEX = 1.29


def glass_transmission(cosine: Floats) -> Floats:
    """Fresnel's reflection and Bouguer's absorption, as a share of what passes at normal incidence."""
    inside = np.sqrt(1 - (1 - cosine * cosine) / _INDEX**2)
    across = ((cosine - _INDEX * inside) / (cosine + _INDEX * inside)) ** 2
    along = ((inside - _INDEX * cosine) / (inside + _INDEX * cosine)) ** 2
    square_on = 1 - ((_INDEX - 1) / (_INDEX + 1)) ** 2
    passed: Floats = (1 - (across + along) / 2) * np.exp(_OPTICAL_DEPTH * (1 - 1 / inside)) / square_on
    return passed


def transmission(cover: str, cosine: Floats) -> Floats:
    """What a panel's `cover` passes, as a share of what it passes at normal incidence."""
    if cover == "coated":
        return _coated(np.minimum(cosine, 1)) / _coated(np.ones(1))
    return glass_transmission(cosine) if cover == "glass" else np.ones(cosine.shape)


def _coated(cosine: Floats) -> Floats:
    """What passes a coating and the glass beneath it, with the reflections between the two added up."""
    layer, inside = (np.sqrt(1 - (1 - cosine * cosine) / index**2) for index in (_COATING_INDEX, _INDEX))
    passed = np.zeros(cosine.shape)
    # Each polarisation meets the three media with these admittances.
    for air, coating, glass in (
        (cosine, layer * _COATING_INDEX, inside * _INDEX),
        (cosine, layer / _COATING_INDEX, inside / _INDEX),
    ):
        outer, inner = ((air - coating) / (air + coating)) ** 2, ((coating - glass) / (coating + glass)) ** 2
        passed += (1 - outer) * (1 - inner) / (1 - outer * inner) / 2
    return np.asarray(passed * np.exp(-_OPTICAL_DEPTH / inside))
