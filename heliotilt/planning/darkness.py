"""Nobody goes out in the polar night to set a mirror that has no sun."""

import numpy as np

from heliotilt.planning.calendar import DAY, Level
from heliotilt.planning.limits import colliding
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.samples import Samples
from heliotilt.planning.search import Floats, Indices


def last_sunny(level: Level, rows: Samples, samples: Samples) -> Indices:
    """For each row, the latest that lies in a step with a sunrise. Twilight does not count."""
    sunny = np.isin(level.step, level.step[samples.row[samples.conditions.altitude > 0]])
    if not sunny.any():
        return rows.row
    # A whole year that begins in the dark goes on from its own end.
    first = np.flatnonzero(sunny)[-1 if rows.time[-1] - rows.time[0] > 364 * DAY else 0]
    latest = np.maximum.accumulate(np.where(sunny, rows.row, -1))
    return np.where(latest < 0, first, latest)


def rest_in_the_dark(
    mechanism: Mechanism, poses: Floats, rows: Samples, samples: Samples, levels: list[Level]
) -> None:
    """In a step with no sunrise, leave the axes that are set by hand as they were, unless parts collide."""
    rested = poses.copy()
    for level in levels:
        if len(by_hand := np.flatnonzero(level.free & ~mechanism.parks)):
            rested[:, by_hand] = poses[last_sunny(level, rows, samples)][:, by_hand]
    changed = np.flatnonzero((rested != poses).any(axis=1))
    if len(changed) and mechanism.can_collide:
        site, hit = mechanism.site, np.zeros(len(changed), dtype=bool)
        for working in (True, False):
            worked = mechanism.as_worked(rested[changed], np.full(len(changed), working))
            hit |= colliding(site, mechanism.axes, worked, site.planning.clearance)
        step = next(level for level in levels if (rested != poses)[:, level.free].any()).step[changed]
        changed = changed[~np.isin(step, step[hit])]
    poses[changed] = rested[changed]
