"""Which peak to follow from step to step, when getting from one to another has a price.

A capped trough can shed light on either side of the sun, and a mount that turns more than a full circle
can face it in two ways. The best peak of the moment may then lead to a long swing, or through the full beam.
"""

import numpy as np

from heliotilt.conditions import Conditions
from heliotilt.planning.mechanism import BROKEN, Mechanism
from heliotilt.planning.paths import safe_order
from heliotilt.planning.search import Floats, Peaks

HOT_SECONDS = 54.0
"""How long a move may hold a cell above its cap on the way."""

_STARTING = 10.0
_HOT_COST = 0.01  # hours of full sun that it is worth to spare the cells all of that time
_WATTS_PER_M2, _MOST_MOTOR_SHARE = 5.0, 0.05
_WEAR_SECONDS = 2.0
_LOST_ON_THE_WAY = 0.3
_POINTS_ON_THE_WAY = 40
_SHORT_MOVE = 3.0


def move_cost(mechanism: Mechanism, start: Floats, goal: Floats) -> Floats:
    """Watt-hours of motor energy and wear for moves between poses (…, axes)."""
    rules, watts = mechanism.site.planning, mechanism.site.planning.motor_power
    if watts is None:
        watts = min(_WATTS_PER_M2 * mechanism.area, _MOST_MOTOR_SHARE * mechanism.rated_watts)
    wear = watts * _WEAR_SECONDS / 3600 if rules.move_wear is None else rules.move_wear
    seconds = np.abs(goal - start) / mechanism.speed
    cost: Floats = (watts * seconds / 3600 + wear * (seconds > 0)).sum(axis=-1)
    return cost


def hot_seconds(mechanism: Mechanism, sky: Conditions, start: Floats, goal: Floats) -> Floats:
    """How long a cell is above its cap during each move (n, axes), every axis running at its own speed."""
    seconds = (np.abs(goal - start) / mechanism.speed).max(axis=1)
    elapsed = seconds[:, None] * (np.arange(_POINTS_ON_THE_WAY) + 0.5) / _POINTS_ON_THE_WAY
    run = elapsed[..., None] * mechanism.speed
    poses = start[:, None] + np.clip((goal - start)[:, None], -run, run)
    each = np.repeat(np.arange(len(start)), _POINTS_ON_THE_WAY)
    hot = mechanism.brightest(sky[each], poses.reshape(len(each), -1), mechanism.caps) > 1
    return np.asarray(hot.reshape(elapsed.shape).mean(axis=1) * seconds, dtype=float)


def best_route(mechanism: Mechanism, start: Floats, peaks: Peaks, hours: Floats, sky: Conditions) -> Floats:
    """Choose one of each step's whole poses. ``sky`` is the clear sky at the move into each step."""
    steps, count = peaks.scores.shape
    before = np.concatenate([np.broadcast_to(start, (1, count, len(start))), peaks.poses[:-1]])
    origin, goal = np.broadcast_arrays(before[:, :, None], peaks.poses[:, None])
    real = np.isfinite(peaks.scores)
    possible = np.vstack([np.arange(count) == 0, real[:-1]])[:, :, None] & real[:, None]
    seconds = (np.abs(goal - origin) / mechanism.speed).max(axis=3)
    output = np.maximum(peaks.scores.max(axis=1), 0) / hours
    cost = move_cost(mechanism, origin, goal) / (1000 * mechanism.area)
    cost += _LOST_ON_THE_WAY * output[:, None, None] * seconds / 3600
    # A daemon that starts in the beam has already used some of its time.
    allowed = HOT_SECONDS - _STARTING * (np.arange(steps) == 0)[:, None, None] + np.zeros(seconds.shape)
    slow = possible & (seconds > allowed / 2)
    if mechanism.caps and slow.any():
        used = hot_seconds(mechanism, sky[np.nonzero(slow)[0]], origin[slow], goal[slow]) / allowed[slow]
        cost[slow] += used * np.where(used > 1, BROKEN, _HOT_COST)
    if mechanism.can_collide:
        for move in map(tuple, np.argwhere(possible & (np.abs(goal - origin).max(axis=3) > _SHORT_MOVE))):
            if not reachable(mechanism, origin[move], goal[move]):
                cost[move] += BROKEN * 1e4
    cost[~possible] = np.inf

    total, came_from = np.zeros(count), []
    for step in range(steps):
        options = total[:, None] - cost[step]
        came_from.append(options.argmax(axis=0))
        total = options.max(axis=0) + peaks.scores[step]
    chosen = [int(total.argmax())]
    for links in reversed(came_from[1:]):
        chosen.append(int(links[chosen[-1]]))
    return peaks.poses[np.arange(steps), chosen[::-1]]


def reachable(mechanism: Mechanism, start: Floats, goal: Floats) -> bool:
    here, there = (dict(zip(mechanism.axes, pose.tolist(), strict=True)) for pose in (start, goal))
    return safe_order(mechanism.site, here, there) is not None
