"""Small moves off the target, made to learn what the pose itself does not show."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from heliotilt.diagnosis.offsets import TRIALS, OffsetFit, around_best, between_trials, soften
from heliotilt.diagnosis.patterns import Patterns, Pose, Sample, pick, true_poses
from heliotilt.diagnosis.sky import Moment, blend, least_with_sun
from heliotilt.optics import collides
from heliotilt.sun import Floats

# The least change in a line's share of the mean current, for one degree, that is worth a move.
_WORTH_A_MOVE = 0.01
# Of a power reading; and the most that the two at the target may differ by under a steady sky.
_POWER_NOISE, _STEADY = 0.004, 0.03
_CONTRAST, _CONTRAST_SPREAD = 0.9, 0.2


@dataclass(frozen=True)
class Probe:
    """Visit these degrees from the target, in turn, and measure at each."""

    axis: str
    steps: tuple[float, ...]


def is_safe(
    patterns: Patterns, moment: Moment, angles: Pose, axis: str, step: float, offsets: Floats
) -> bool:
    """Whether the way there keeps the limits, the clearance and the cap, whichever of `offsets` is true."""
    site, cap = patterns.site, patterns.array.panel.max_irradiance
    shared = any(axis in array.axes for array in site.arrays.values() if array is not patterns.array)
    # Glare, and what the move does to another array, are the planner's to judge.
    if site.planning.glare or shared or site.axes[axis].clamp(angles[axis] + step) != angles[axis] + step:
        return False
    reach = np.array([0, step]) + angles[axis] - np.array([offsets.max(), offsets.min()])[:, None]
    margin = site.planning.clearance
    way = np.arange(reach.min() - margin, reach.max() + margin + 0.5, 0.5)
    poses: dict[str, ArrayLike] = {**angles, axis: way}
    if collides(site, poses).any():
        return False
    if cap is None:
        return True
    peaks = patterns.clean.peak_irradiance(patterns.clear([moment]), poses)
    limit = cap * (1 - site.planning.cap_margin)
    # If an offset has put a cell over the cap already, a step that adds no light is how it is found.
    return all(
        np.interp(np.linspace(here, here + step, 17), way, peaks).max()
        <= max(limit, float(np.interp(here, way, peaks)))
        for here in angles[axis] - offsets
    )


def telling_steps(
    patterns: Patterns, sample: Sample, offsets: Pose, axis: str, plausible: Floats, most: float
) -> tuple[float, ...]:
    """Up to three small steps, all one way, after which the lines would tell the plausible offsets apart."""
    pattern = patterns.currents_along(sample, offsets, axis, 2 * TRIALS)
    pattern /= np.maximum(pattern.mean(axis=1, keepdims=True), 1e-9)
    sensitivity = np.abs(np.gradient(pattern, axis=0)).max(axis=1)
    steps = sorted((way * size for size in np.arange(2, most + 0.01) for way in (1, -1)), key=abs)
    worth = {step: np.interp(plausible - step, 2 * TRIALS, sensitivity).mean() for step in (0.0, *steps)}
    enough = max(_WORTH_A_MOVE, 0.5 * max(worth.values()), 1.2 * worth[0.0])
    good = [float(step) for step in steps if worth[step] >= enough]
    good = [s for s in good if is_safe(patterns, sample.moment, sample.angles, axis, s, plausible)]
    way = np.sign(max(good, key=worth.__getitem__, default=0))
    return tuple([step for step in good if step * way > 0][::-2][:3][::-1])


@dataclass(frozen=True)
class Visit:
    """The array's watts at one pose of a probe."""

    moment: Moment
    angles: Pose
    watts: float


def is_bright(patterns: Patterns, visit: Visit) -> bool:
    """Whether the power is more than cloud could give."""
    skies = blend(patterns.clear([visit.moment] * 2), [1, 0], [0, 1])
    clear, dome = patterns.clean.evaluate(skies, visit.angles).power
    return bool(visit.watts > least_with_sun(clear, dome))


def power_costs(patterns: Patterns, visits: list[Visit], offsets: Pose, axis: str) -> Floats | None:
    """χ² at each of `TRIALS` from one probe that starts and ends at the target; None under a changing sky."""
    watts = np.array([visit.watts for visit in visits])
    each = np.tile(np.arange(len(visits)), len(TRIALS))
    poses = pick(true_poses([visit.angles for visit in visits], {**offsets, axis: 0}), each)
    poses[axis] = poses[axis] - np.repeat(TRIALS, len(visits))
    clear = patterns.clear([visit.moment for visit in visits])[each]
    model = patterns.clean.evaluate(clear, poses).power.reshape(len(TRIALS), -1)
    if watts.min() <= 0:
        return None
    # The two visits to the target give the sky's drift, which is taken out of the others.
    ratio = np.log(watts / np.maximum(model, 1e-9))
    drift = float(np.median(ratio[:, -1] - ratio[:, 0]))
    times = np.array([visit.moment.time for visit in visits])
    share = (times - times[0]) / max(times[-1] - times[0], 1e-9)
    seen, expected = (
        (logs - logs[..., :1] * (1 - share) - logs[..., -1:] * share)[..., 1:-1]
        for logs in (np.log(watts), np.log(np.maximum(model, 1e-9)))
    )
    noise = np.hypot(_POWER_NOISE, drift / 4)
    # An inverter that is holding its power down answers no move at all.
    if abs(drift) > _STEADY or np.abs(seen).max() < noise:
        return None
    left, lever = (seen - _CONTRAST * expected) / noise, _CONTRAST_SPREAD * expected / noise
    return soften((left**2).sum(axis=1) - (left * lever).sum(axis=1) ** 2 / (1 + (lever**2).sum(axis=1)))


def fit_power(each_probe: list[Floats]) -> OffsetFit:
    table = np.array(each_probe).T
    costs = table.sum(axis=1)
    near = around_best(costs)
    best = int(np.clip(costs.argmin(), 1, len(TRIALS) - 2))
    fine = np.polyval(np.polyfit(TRIALS[best - 1 : best + 2], costs[best - 1 : best + 2], 2), near)
    degrees = near[[fine.argmin()]]
    misfit = float(np.sqrt(np.median(between_trials(table, degrees))))
    return OffsetFit(float(degrees[0]), float(max(fine.min(), 0)), costs, misfit, np.ones(0))
