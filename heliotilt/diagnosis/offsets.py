"""An angle sensor's error, from where the edge of the mirror's light falls across the lines.

A cloud changes how bright the lines are, and how deep the step between lit and unlit ones is. It does not
move the step. So brightness and depth are left free in every sample, and only the angle is shared.
"""

from dataclasses import dataclass

import numpy as np

from heliotilt.sun import Floats

TRIALS = np.arange(-16, 16.1, 0.5)
# Degrees. A smaller error costs next to nothing, and may be the site file's own.
SLIPPED = 1.0
# The most uncertainty with which an error is acted on.
SURE = 0.6
# The most misfit of a model that explains the readings.
GOOD_FIT = 1.5

# Shares of a sample's mean current: what noise and the model leave unexplained, and the channels' gains.
_NOISE, _GAIN_SPREAD = 0.012, 0.03
# How much of the step haze, dirt and cloud take away, and how widely that varies.
_FADE, _FADE_SPREAD = 0.1, 0.3
# Past about this χ² a sample counts as an outlier, and pulls less.
_OUTLIER = 16.0
# The rise in χ² that rules an angle out. It is five sigma, since samples share the model's errors.
RULED_OUT = 25.0
_LEAST_UNCERTAINTY = 0.1


@dataclass(frozen=True, eq=False)
class OffsetFit:
    """`costs` is χ² at each of `TRIALS`. `misfit` is the typical sample's, in units of the noise."""

    degrees: float
    cost: float
    costs: Floats
    misfit: float
    gains: Floats

    @property
    def plausible(self) -> Floats:
        return np.append(TRIALS[self.costs < self.cost + RULED_OUT], self.degrees)

    @property
    def uncertainty(self) -> float:
        """Degrees to the furthest angle that is not ruled out."""
        fine = np.arange(TRIALS[0], TRIALS[-1], 0.05)
        at = np.searchsorted(TRIALS, self.degrees)
        rise = np.sqrt(np.maximum(np.insert(self.costs, at, self.cost) - self.cost, 0))
        allowed = fine[np.interp(fine, np.insert(TRIALS, at, self.degrees), rise) < RULED_OUT**0.5]
        return float(np.abs(allowed - self.degrees).max(initial=_LEAST_UNCERTAINTY))

    @property
    def is_sound(self) -> bool:
        """At the end of the trials lies whatever takes the light off the panel, as snow on a mirror does."""
        return self.misfit <= GOOD_FIT and bool(abs(self.degrees) <= TRIALS[-1] - 1)

    @property
    def matters(self) -> bool:
        """Whether the samples depend on the angle at all."""
        return bool(self.costs.max() > self.cost + RULED_OUT)

    def evidence_against(self, degrees: float) -> float:
        """By how much χ² is worse there than at the best angle."""
        return float(np.interp(degrees, TRIALS, self.costs) - self.cost)


def soften(cost: Floats) -> Floats:
    """χ² with heavy tails."""
    return np.asarray(_OUTLIER * np.log1p(cost / _OUTLIER))


def between_trials(table: Floats, degrees: Floats) -> Floats:
    """Interpolate a table whose first axis is `TRIALS`."""
    place = np.interp(degrees, TRIALS, np.arange(len(TRIALS)))
    below = np.minimum(place.astype(int), len(TRIALS) - 2)
    share = (place - below).reshape(-1, *[1] * (table.ndim - 1))
    return np.asarray(table[below] * (1 - share) + table[below + 1] * share)


def around_best(costs: Floats) -> Floats:
    near = TRIALS[costs.argmin()] + np.linspace(-0.5, 0.5, 21)
    return np.asarray(np.clip(near, TRIALS[0], TRIALS[-1]))


def fit_offset(seen: Floats, clear: Floats, dome: Floats) -> OffsetFit:
    """`seen` and `dome` are (samples, lines); `clear` is (trials, samples, lines)."""
    costs = fit_gains(seen, clear, dome)[0]
    near = around_best(costs)
    fine, gains, misfits = fit_gains(seen, between_trials(clear, near), dome)
    best = fine.argmin()
    return OffsetFit(
        float(near[best]), float(fine[best]), costs, float(np.median(misfits[best])), gains[best]
    )


def _level(values: Floats) -> Floats:
    return np.asarray(values / np.maximum(values.mean(axis=-1, keepdims=True), 1e-9))


def _freedoms(clear: Floats, dome: Floats) -> list[Floats]:
    """The ways in which a sample may differ from the model, made orthogonal.

    Brightness is free. Dirt fades the pattern towards a flat one, and haze towards the dome's, at a price.
    """
    found: list[Floats] = []
    prices = (0.0, _NOISE / _FADE_SPREAD, _NOISE / _FADE_SPREAD)
    for way, price in zip((clear + _FADE * (1 - clear), 1 - clear, dome - 1), prices, strict=True):
        for earlier in found:
            way = way - earlier * (way * earlier).sum(axis=-1, keepdims=True)
        found.append(way / np.sqrt((way**2).sum(axis=-1, keepdims=True) + price**2 + 1e-12))
    return found


def doubts_of(degrees: float, seen: Floats, clear: Floats, dome: Floats) -> Floats:
    """For each sample alone, its gains already right: by how much χ² is worse there than at its own best."""
    seen, tables = _level(seen) / _NOISE, np.concatenate([clear, between_trials(clear, np.array([degrees]))])
    explained = sum((way * seen).sum(axis=-1) ** 2 for way in _freedoms(_level(tables), _level(dome)))
    return np.asarray(np.max(explained, axis=0) - np.asarray(explained)[-1])


def fit_gains(seen: Floats, clear: Floats, dome: Floats) -> tuple[Floats, Floats, Floats]:
    """For each trial: χ², what each channel must be multiplied by, and each sample's misfit."""
    seen, lines = _level(seen) / _NOISE, seen.shape[-1]
    along = np.concatenate([direction * seen for direction in _freedoms(_level(clear), _level(dome))], axis=1)

    gains = np.ones((len(clear), lines))
    spread = np.full_like(gains, _GAIN_SPREAD)
    for turn in range(5):
        explained = ((along @ gains[..., None]) ** 2).reshape(len(gains), -1, len(seen)).sum(axis=1)
        cost = np.maximum(gains**2 @ (seen**2).T - explained, 0)
        if turn == 4:
            break
        weight = 1 / (1 + cost / _OUTLIER)
        normal = -(along * np.tile(weight, 3)[..., None]).transpose(0, 2, 1) @ along
        normal[:, range(lines), range(lines)] += weight @ seen**2 + spread**-2
        gains = np.linalg.solve(normal, spread[..., None] ** -2)[..., 0]
        gains /= np.median(gains, axis=1, keepdims=True)
        # A shaded line looks like a gain that is far out, and should not drag the others along.
        spread = np.sqrt(_GAIN_SPREAD**2 + (gains - 1) ** 2 / _OUTLIER)
    total = soften(cost).sum(axis=1) + soften(((gains - 1) / _GAIN_SPREAD) ** 2).sum(axis=1)
    return total, gains, np.sqrt(cost / max(lines - 2, 1))
