"""Search thousands of steps for the price of a few hundred.

Steps with a like sun and sky have a like best pose. Scouts, spread over all the kinds of step, search
the whole box; the others start from what their nearest scouts found, and have only a little way to climb.
"""

import numpy as np
from scipy.spatial import KDTree

from heliotilt.planning.job import Job
from heliotilt.planning.mechanism import BROKEN
from heliotilt.planning.samples import number, strongest
from heliotilt.planning.search import BRISK, QUICK, Floats, Indices, Peaks, rate

# Radians between the steps of each wave, and the stride in degrees with which that wave sets out.
_SCOUT_SPACING = 0.25
_WAVES = ((0.1, 2.0), (0.0, 1.0))
_NEIGHBOURS = 3
# Far outside the range of the beam's share, so that nearness in it counts for more than the sun's place.
_DULL_AND_SUNNY = (-2.0, 1.0)
_SAME_POSE = 0.6


def scouted(job: Job) -> Floats:
    """Return the best angles of the free axes for every step."""
    likeness = job.likeness()
    worth = np.bincount(job.step, job.samples.weight * job.samples.conditions.ghi).astype(float)
    angles, scores = np.zeros((len(job.steps), len(job.box.low))), np.full(len(job.steps), np.nan)

    def spread(spacing: float) -> Indices:
        steps = strongest(number(*np.floor(likeness / spacing).T), worth) if spacing else job.steps
        return steps[np.isnan(scores[steps])]

    def keep(steps: Indices, peaks: Peaks) -> None:
        top = peaks.highest(1)
        angles[steps], scores[steps] = top.poses[:, 0], top.scores[:, 0]

    scouts = spread(_SCOUT_SPACING)
    keep(scouts, job.peaks(scouts, BRISK))
    for spacing, stride in _WAVES:
        done, steps = np.flatnonzero(~np.isnan(scores)), spread(spacing)
        if not len(steps):
            continue
        near = done[_neighbours(likeness[done], likeness[steps])]
        keep(steps, _follow(job, steps, near, angles[near], stride))
        # A step that is stuck beyond a limit which its neighbours keep is on the wrong hill.
        lost = steps[(scores[steps] < -BROKEN / 2) & (scores[near] > -BROKEN / 2).any(axis=1)]
        if len(lost):
            keep(lost, job.peaks(lost, BRISK))
    return angles


def _neighbours(known: Floats, wanted: Floats) -> Indices:
    """The nearest known steps, then the nearest dull and sunny ones: the best hill may be theirs."""
    tree = KDTree(known)
    found = [tree.query(wanted, list(range(1, min(_NEIGHBOURS, len(known)) + 1)))[1]]
    for beam in _DULL_AND_SUNNY:
        found.append(tree.query(np.column_stack([np.full(len(wanted), beam), wanted[:, 1:]]), [1])[1])
    return np.hstack(found)


def _follow(job: Job, steps: Indices, near: Indices, leads: Floats, stride: float) -> Peaks:
    settled = np.zeros(len(steps), dtype=bool)
    if job.turns_mount:
        faced = (job.facing(near.ravel(), leads.reshape(near.size, 1, -1)).reshape(leads.shape) == leads).all(
            2
        )
        leads = np.where(faced[..., None], job.facing(steps, leads), leads)
        # Amid steps that all face the sun, with nothing else to set, there is nothing to search.
        settled = faced[:, :_NEIGHBOURS].all(axis=1) & job.mechanism.mounts[job.free].all()
    apart = np.abs(leads[:, :, None] - leads[:, None]).max(axis=3) > _SAME_POSE
    distinct = (apart | ~np.tri(leads.shape[1], k=-1, dtype=bool)).all(axis=2)
    found = rate(job.surface, steps, leads, distinct).highest(1)
    settled &= (found.poses[:, 0] == leads[:, 0]).all(axis=1) & (found.scores[:, 0] >= 0)
    # With several axes the peak often lies along a ridge, which few directions would miss.
    effort = QUICK if leads.shape[2] == 1 else BRISK
    rest = np.flatnonzero(~settled)
    if len(rest):
        climbed = job.refine(steps[rest], Peaks(found.poses[rest], found.scores[rest]), stride, effort)
        found.poses[rest], found.scores[rest] = climbed.poses, climbed.scores
    return found
