"""A mirror's effective reflectance, from how much brighter the lines in its light are.

Haze flattens that step just as dirt does. What tells them apart is that haze also takes from the beam and
adds to the dome in a known proportion, and that it comes and goes while dirt stays.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from heliotilt.diagnosis.sky import sky_costs
from heliotilt.sun import Floats

FACTORS = np.arange(0.1, 1.205, 0.02)

_NOISE = 0.012
# A climate may be hazier or clearer than usual for weeks, by this many of one hour's spreads.
_HAZES = np.array([-1.5, -0.75, 0.0, 0.75, 1.5])
_HAZE_SPREAD = 0.75
# The log-likelihood that a washed or newly dirtied mirror must gain for older samples to be dropped.
_CHANGE = 6.0
_OUTLIER = 8.0


@dataclass(frozen=True)
class SoilFit:
    """`factor` multiplies the stated reflectance; `uncertainty` is one sigma. It rests on `hours`."""

    factor: float
    uncertainty: float
    highest: float
    lowest: float
    hours: float


def fit_soiling(seen: Floats, clean: Floats, mirrored: Floats, hours: Floats) -> SoilFit:
    """`seen` is (samples, lines), oldest first. `clean` and the mirror's part of it are (2, samples, lines).

    `hours` is the time that each sample stands for: the weather gives about one new fact an hour.
    """
    clear, dome = clean[:, None] - (1 - FACTORS)[:, None, None] * mirrored[:, None]
    each = np.array(
        [logsumexp(-sky_costs(seen, clear, dome, _NOISE, haze)[0] / 2, axis=-1) for haze in _HAZES]
    )
    each = np.logaddexp(each - each.max(axis=(0, 1)), -_OUTLIER) * hours
    prior = -0.5 * (_HAZES[:, None, None] / _HAZE_SPREAD) ** 2
    since = np.cumsum(each[..., ::-1], axis=-1)[..., ::-1]
    after, before = (logsumexp(part + prior, axis=0) for part in (since, since[..., :1] - since))
    split = after.max(axis=0) + before.max(axis=0) - _CHANGE * (np.arange(len(seen)) > 0)
    start = int(split.argmax())

    fine = np.linspace(FACTORS[0], FACTORS[-1], 441)
    belief = np.exp(np.interp(fine, FACTORS, after[:, start] - after[:, start].max()))
    lowest, low, middle, high, highest = np.interp(
        [0.002, 0.16, 0.5, 0.84, 0.998], belief.cumsum() / belief.sum(), fine
    )
    return SoilFit(
        float(middle), float(high - low) / 2, float(highest), float(lowest), float(hours[start:].sum())
    )
