"""Where to go when the cells are measured to be too bright or too hot."""

import numpy as np

from heliotilt.planning.day import Day
from heliotilt.planning.limits import colliding
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.route import reachable
from heliotilt.planning.search import BRISK, Box, Floats, Mask

SHED_FOR = 600.0
_SHARE_LEFT = 0.6
_NEAR_DARKEST = 1.1
_TRIES = 20


def shedding_pose(mechanism: Mechanism, day: Day, now: float, here: Floats, free: Mask) -> Floats:
    """The nearest pose that takes 40% off the most light possible, or else nearly all that can go."""
    if not free.any():
        return here
    grid = (
        Box(mechanism.box.low[free], mechanism.box.high[free])
        .grid(BRISK.spacing, BRISK.grid)
        .reshape(-1, int(free.sum()))
    )
    poses = np.tile(here, (len(grid) + 1, 1))
    poses[1:, free] = grid
    if mechanism.can_collide:
        poses = poses[~colliding(mechanism.site, mechanism.axes, poses) | (np.arange(len(poses)) == 0)]
    sky = day.sky(np.array([now, now + SHED_FOR]))[np.tile([0, 1], len(poses))]
    scales = dict.fromkeys(mechanism.arrays, 1000.0) | mechanism.caps
    light = mechanism.brightest(sky, np.repeat(poses, 2, axis=0), scales).reshape(-1, 2).max(axis=1)
    dim = poses[light <= max(light.min() * _NEAR_DARKEST, light.max() * _SHARE_LEFT)]
    nearest = dim[np.argsort((np.abs(dim - here) / mechanism.speed).max(axis=1), kind="stable")[:_TRIES]]
    return next(
        (pose for pose in nearest if not mechanism.can_collide or reachable(mechanism, here, pose)), here
    )
