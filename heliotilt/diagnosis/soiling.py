"""A mirror's effective reflectance, from how much brighter the lines in its light are.

Haze flattens that step just as dirt does, and so can the channels' gains. But haze takes from the beam and
adds to the dome in a known proportion, the dome lights the lines unevenly, and the step moves while the gains
stay. For any one reflectance all of that is linear, so it is solved exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from heliotilt.diagnosis.sky import SCATTERED, usual_dome
from heliotilt.sun import Floats

FACTORS = np.arange(0.1, 1.405, 0.02)
# Of sun, for a fit to count.
LEAST_HOURS = 3.0

# Shares of a sample's mean current.
_FIRST_NOISE, _LEAST_NOISE, _GAIN_SPREAD = 0.004, 0.001, 0.02
# An hour's readings share the model's errors, so they count as at most this many.
_FRESH_AN_HOUR = 4
# No edge of light lies just where the model has it: a line's doubt is this share of the step beside it.
_EDGE = 0.02
# The share of the dome by which a climate may be hazier or clearer than usual, for weeks.
_HAZE_SPREAD = 0.025
# The fall in χ² for which the samples from before a wash, or a dust storm, are dropped.
_CHANGE = 25.0
# At this many times the usual χ² a sample counts half.
_OUTLIER = 4.0
_MOST_CUTS = 24
_FORMS_AT_ONCE = 800
# Near enough to any mirror's factor to tell how cloudy a sample is.
_TYPICAL = 0.86


@dataclass(frozen=True)
class SoilFit:
    """`factor` multiplies the stated reflectance; `uncertainty` is one sigma. It rests on `hours`."""

    factor: float
    uncertainty: float
    hours: float


def fit_soiling(seen: Floats, clean: Floats, mirrored: Floats, doubts: Floats, hours: Floats) -> SoilFit:
    """`seen` is (samples, lines), oldest first. `clean` and the mirror's part of it are (2, samples, lines).

    Each of `doubts` is how far one of the model's assumptions may move all samples. `hours` is the time that
    each sample stands for: the weather gives about one new fact an hour.
    """
    model, lines = (clean, mirrored, doubts), seen.shape[1]
    spread = np.concatenate([np.full(lines, _GAIN_SPREAD), [_HAZE_SPREAD], np.ones(len(doubts))])

    def forms_at(factors: Floats, share: float) -> Iterator[Floats]:
        """A few factors at a time, and made anew when needed, to spare a small computer's memory."""
        for few in np.array_split(factors, 1 + len(factors) * len(seen) // _FORMS_AT_ONCE):
            yield _quadratic_forms(seen, *model, few, share)

    # A first, rough fit shows how noisy the readings are, and which of them fit no reflectance at all.
    rough, weights = partial(forms_at, FACTORS[::3], _FIRST_NOISE), hours
    for _ in range(2):
        summed = np.concatenate([np.einsum("fnij,n->fij", part, weights) for part in rough()])
        costs, shared = _solve(summed, spread)
        best = np.append(shared[costs.argmin()], 1)
        misfits = np.concatenate([part @ best @ best for part in rough()]).min(axis=0)
        usual = max(float(np.median(misfits)), 1e-9)
        weights = hours / (1 + (misfits / usual / _OUTLIER) ** 2)
        # A shaded line looks like a gain that is far out, and should not drag the others along.
        strays = (best[:lines] - np.median(best[:lines])) / (3 * _GAIN_SPREAD)
        spread[:lines] = _GAIN_SPREAD * np.hypot(1, strays**2)
    noise = _FIRST_NOISE * (usual / max(lines - 3, 1) / _FRESH_AN_HOUR) ** 0.5

    cuts = np.arange(0, len(seen), -(-len(seen) // _MOST_CUTS))
    cuts = cuts[(cuts == 0) | (hours[::-1].cumsum()[::-1][cuts] >= LEAST_HOURS)]
    each = forms_at(FACTORS, max(noise, _LEAST_NOISE))
    forms = np.concatenate([np.add.reduceat(part * weights[:, None, None], cuts, axis=1) for part in each])
    since = np.cumsum(forms[:, ::-1], axis=1)[:, ::-1]
    after, before = (_solve(part, spread)[0] for part in (since, since[:, :1] - since))
    cut = int((after.min(axis=0) + before.min(axis=0) + _CHANGE * (cuts > 0)).argmin())

    fine = np.linspace(FACTORS[0], FACTORS[-1], 521)
    belief = np.exp(-np.interp(fine, FACTORS, after[:, cut] - after[:, cut].min()) / 2)
    low, middle, high = np.interp([0.16, 0.5, 0.84], belief.cumsum() / belief.sum(), fine)
    return SoilFit(float(middle), float(high - low) / 2, float(hours[cuts[cut] :].sum()))


def _quadratic_forms(
    seen: Floats, clean: Floats, mirrored: Floats, doubts: Floats, factors: Floats, share: float
) -> Floats:
    """An hour's χ² as a form in (each line's gain less 1, haze, each doubt, 1), for each factor and sample.

    `share` is the noise. A sample's own sun and dome are taken out: the first is free, the second priced.
    """
    clear, dome = clean[:, None] - (1 - factors)[:, None, None] * mirrored[:, None]
    steps = np.abs(np.diff(clean[0], axis=1, prepend=clean[0][:, :1], append=clean[0][:, -1:]))
    edge = np.maximum(steps[:, :-1], steps[:, 1:]) / clean[0].mean(axis=1, keepdims=True)
    noise = seen.mean(axis=1, keepdims=True) * np.hypot(share, _EDGE * edge)
    seen, clear, dome = seen / noise, clear / noise, dome / noise

    sunward, over_cloud = clear - SCATTERED * dome, seen - SCATTERED * dome
    beam, cloud = (clean - (1 - _TYPICAL) * mirrored) / noise
    sun = (seen - SCATTERED * cloud).mean(axis=1) / np.maximum((beam - SCATTERED * cloud).mean(axis=1), 1e-9)
    spread = usual_dome(np.clip(sun, 0, 1))[1][:, None]
    gains = np.broadcast_to(seen[..., None] * np.eye(seen.shape[1]), (*clear.shape, seen.shape[1]))
    others = np.stack(np.broadcast_arrays(-dome, *(-doubts / noise), over_cloud), axis=-1)
    left = np.concatenate([gains, others], axis=-1)

    sunward /= np.linalg.norm(sunward, axis=-1, keepdims=True)
    hazeward = dome - sunward * (dome * sunward).sum(axis=-1, keepdims=True)
    hazeward /= np.sqrt((hazeward**2).sum(axis=-1, keepdims=True) + spread**-2)
    free = np.stack([sunward, hazeward], axis=-2) @ left
    return np.asarray(left.swapaxes(-1, -2) @ left - free.swapaxes(-1, -2) @ free)


def _solve(forms: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """The least χ² of each form, and the shared unknowns that give it."""
    pull = forms[..., :-1, -1]
    shared = -np.linalg.solve(forms[..., :-1, :-1] + np.diag(spread**-2), pull[..., None])[..., 0]
    return forms[..., -1, -1] + (pull * shared).sum(axis=-1), np.asarray(shared, float)
