"""Energy over a few minutes: with the mirrors, without them, and what a stow gave up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliotilt.conditions import Conditions
from heliotilt.diagnosis.costs import best_poses
from heliotilt.diagnosis.explain import Beliefs
from heliotilt.diagnosis.patterns import Patterns, Pose, Poses, pick, true_poses
from heliotilt.diagnosis.sky import Moment, Sky, blend, likeliest_sky, usual_dome
from heliotilt.sun import Floats

# The bare panel is never measured. Besides the sky, this share of it is left in doubt.
_MODEL_DOUBT = 0.02


@dataclass(frozen=True)
class Tick:
    """What was known over `seconds`. `tracking` is given while stowed: the last pose before the stow."""

    moment: Moment
    seconds: float
    angles: Pose
    tracking: Pose | None = None
    ghi: float | None = None
    watts: float | None = None


@dataclass(frozen=True)
class Anchor:
    """A line measurement's sky, and its power over the model's."""

    time: float
    sky: Sky
    scale: float


@dataclass(frozen=True)
class Gained:
    wh: float
    bare_wh: float
    doubt_wh: float
    stow_loss_wh: float
    watts: float
    measured: bool


def gained(patterns: Patterns, ticks: Sequence[Tick], anchors: Sequence[Anchor], beliefs: Beliefs) -> Gained:
    """Use a power meter, or else `anchors`, or else a pyranometer, or else take the sky to be clear."""
    model, count = patterns.soiled(beliefs.soiling), len(ticks)
    clear = patterns.clear([tick.moment for tick in ticks])
    poses = true_poses([tick.angles for tick in ticks], beliefs.offsets)
    hours = np.array([tick.seconds for tick in ticks]) / 3600
    metered = np.array([tick.watts for tick in ticks], dtype=float)
    has_watts = bool(np.isfinite(metered).all()) and patterns.array.objective == "power"
    measured = has_watts or bool(anchors)

    def power(skies: Conditions, at: Poses) -> Floats:
        return model.evaluate(skies, at, open_lines=beliefs.open_lines).power

    if anchors:
        times, known = [tick.moment.time for tick in ticks], [anchor.time for anchor in anchors]
        columns = zip(
            *((a.sky.sun, a.sky.dome, a.sky.air_temperature, a.scale) for a in anchors), strict=True
        )
        sun, dome, air, scale = (np.interp(times, known, column) for column in columns)
    else:
        if has_watts:
            bases = (power(blend(clear, share, 1 - share), poses).mean() for share in (1, 0))
            sky = likeliest_sky(metered.mean(), *bases)
        else:
            sky = _sky_from_pyranometer(ticks, clear)
        sun, dome, air, scale = (np.full(count, v) for v in (sky.sun, sky.dome, sky.air_temperature, 1.0))

    # A second, hazier sky shows how much of the bare panel's figure rests on the first.
    each = np.tile(np.arange(count), 1 + measured)
    haze = usual_dome(sun)[1][each] * 1.5 * (np.arange(len(each)) >= count)
    skies = blend(clear[each], sun[each], dome[each] + haze).replace(air_temperature=air[each])
    boosted = power(skies, pick(poses, each)).reshape(-1, count)
    bare = patterns.bare.evaluate(skies, pick(poses, each), open_lines=beliefs.open_lines).power
    watts = np.maximum(metered, 0) if has_watts else boosted[0] * scale
    bare_wh = (bare.reshape(-1, count) / np.maximum(boosted, 1e-9) * watts) @ hours
    doubt = (
        abs(bare_wh[-1] - bare_wh[0]) + _MODEL_DOUBT * bare_wh[0]
        if measured and patterns.array.mirrors
        else 0
    )

    loss, stowed = 0.0, np.flatnonzero([tick.tracking is not None for tick in ticks])
    if stowed.size:
        middle = stowed[[stowed.size // 2]]
        before = true_poses([ticks[middle[0]].tracking or {}], beliefs.offsets)
        better = power(skies[middle], best_poses(patterns, clear[middle], before)) / max(
            boosted[0][middle[0]], 1e-9
        )
        loss = max(float(better[0]) - 1, 0) * float(watts[stowed] @ hours[stowed])
    return Gained(float(watts @ hours), float(bare_wh[0]), float(doubt), loss, float(watts[-1]), measured)


def _sky_from_pyranometer(ticks: Sequence[Tick], clear: Conditions) -> Sky:
    read = np.array([tick.ghi for tick in ticks], dtype=float)
    if not (known := np.isfinite(read)).any() or (expected := clear.ghi[known].mean()) < 20:
        return Sky()
    return likeliest_sky(max(read[known].mean(), 0), expected, expected)
