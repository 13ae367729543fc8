"""The best angles at one moment of a clear day, quickly enough for a drawing that follows a slider."""

import numpy as np

from heliotilt.conditions import Conditions
from heliotilt.planning.mechanism import TRACKING, Mechanism
from heliotilt.planning.samples import Samples
from heliotilt.planning.search import Floats, Mask

_CANDIDATES, _ROUNDS = 13, 3


def clear_day_pose(mechanism: Mechanism, day: Conditions, now: Conditions) -> dict[str, float]:
    """An axis that tracks is set for `now`, and a slower one for the whole of `day`.

    Each is searched in turn, on an ever finer grid, so with several axes the best pose may be missed.
    """
    tracks = np.array([mechanism.site.axes[name].adjust in TRACKING for name in mechanism.axes], dtype=bool)
    pose = mechanism.park
    if (day.altitude > 0).any():
        pose = _searched(mechanism, day[day.altitude > 0], pose, ~tracks)
    if now.altitude[0] > 0:
        pose = _searched(mechanism, now, pose, tracks)
    return dict(zip(mechanism.axes, np.round(pose, 1).tolist(), strict=True))


def _searched(mechanism: Mechanism, sky: Conditions, pose: Floats, free: Mask) -> Floats:
    count, box = len(sky), mechanism.box
    samples = Samples(sky, np.zeros(count), np.ones(count) / count, np.ones(count, bool), np.arange(count))
    pose = mechanism.facing(samples.suns[:1], pose[None].copy(), free)[0] if free.any() else pose
    moments = samples[np.tile(np.arange(count), _CANDIDATES + 1)]
    for attempt in range(_ROUNDS):
        for axis in np.flatnonzero(free):
            reach = (
                (box.high[axis] - box.low[axis]) * (2 / (_CANDIDATES - 1)) ** attempt / (1 + bool(attempt))
            )
            ends = max(pose[axis] - reach, box.low[axis]), min(pose[axis] + reach, box.high[axis])
            trials = np.tile(pose, (_CANDIDATES + 1, 1))
            trials[1:, axis] = np.linspace(*ends, _CANDIDATES)
            poses = np.repeat(trials, count, axis=0)
            if count > 1 and mechanism.mounts.any():
                poses = mechanism.facing(moments.suns, poses, ~free)
            pose = trials[mechanism.score(moments, poses).reshape(-1, count).sum(axis=1).argmax()]
    return pose
