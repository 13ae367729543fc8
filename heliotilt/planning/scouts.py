"""Search thousands of steps for the price of a few hundred.

Steps with a like sun and sky have a like best pose. Scouts, spread over all the kinds of step, search
the whole box; the others start from what their nearest searched neighbours found, and have only a little way
to climb. A shadow on one string makes a narrow hill that exists for a few suns only, which every scout may
miss. So the others also probe a few poses of their own, and pass a new hill on to their neighbours.
"""

import numpy as np

from heliotilt.planning.job import Job
from heliotilt.planning.mechanism import BROKEN
from heliotilt.planning.samples import number, strongest
from heliotilt.planning.search import BRISK, QUICK, Floats, Indices, Mask, Peaks, rate

_SCOUT_SPACING = 0.25
# Radians between the steps of each wave, the stride in degrees with which it sets out, and its probes.
_WAVES = ((0.1, 2.0, 10), (0.04, 1.0, 3), (0.0, 1.0, 0))
# The edge of a beam on a module makes a cliff, with the best pose on its brink. A step that starts at the
# foot climbs away from it. So along a single axis, the sunny steps of each wave also try these shifts.
_COMBS = ((-12, -10, -8, -6, -4, 4, 6, 8, 10, 12), (-9, -6, -3, 3, 6, 9), ())
_SUNNY = 0.3  # in `Job.likeness`: a quarter of the light is beam
_NEIGHBOURS = 3
# Far outside the range of the beam's share, so that nearness in it counts for more than the sun's place.
_DULL_AND_SUNNY = (-2.0, 1.0)
_SAME_POSE, _SAME_HILL = 0.6, 4.0
_MANY_STEPS = 1000
_MOST_PAIRS = 100_000
_DIM = 0.3  # of the mean step's light
# How many times over a new hill is passed on, and to how many neighbours each time.
_MOST_PASSES, _NEIGHBOURS_TOLD = 3, 8


def scouted(job: Job) -> Floats:
    """Return the best angles of the free axes for every step."""
    best = _BestAngles(job)
    best.search(best.spread(_SCOUT_SPACING))
    modules = job.mechanism.mismatches and any(a.panel.has_modules for a in job.mechanism.arrays.values())
    combs = modules and len(job.box.low) == 1 and len(job.steps) > _MANY_STEPS
    for (spacing, stride, probes), comb in zip(_WAVES, _COMBS, strict=True):
        if len(steps := best.spread(spacing)):
            finders = best.follow(steps, stride, probes // 2 if combs else probes)
            best.pass_on(np.union1d(finders, best.comb(steps, comb)) if combs and comb else finders)
    if job.mechanism.mismatches and len(job.box.low) > 1:
        # Two mirrors on strings make a range of small hills, and a longer stride reaches the next one.
        best.climb(job.steps[best.worth > _DIM * best.worth.mean()], _SAME_HILL)
    if job.mechanism.limits_light:
        best.retreat(job.steps, job.poses[job.firsts][:, job.free])
    return best.angles


class _BestAngles:
    """The best angles found so far. A step that has not been searched has a score of NaN."""

    def __init__(self, job: Job) -> None:
        self.job, self.likeness = job, job.likeness()
        self.worth = np.bincount(job.step, job.samples.weight * job.samples.conditions.ghi).astype(float)
        self.angles = np.zeros((len(job.steps), len(job.box.low)))
        self.scores = np.full(len(job.steps), np.nan)
        # With several axes the peak often lies along a ridge, which few directions would miss.
        self.effort = QUICK if len(job.box.low) == 1 else BRISK

    @property
    def searched(self) -> Indices:
        return np.flatnonzero(~np.isnan(self.scores))

    def spread(self, spacing: float) -> Indices:
        """Steps about ``spacing`` apart that are still to be searched."""
        steps = self.job.steps
        if spacing:
            steps = strongest(number(*np.floor(self.likeness / spacing).T), self.worth)
        return np.extract(np.isnan(self.scores[steps]), steps)

    def search(self, steps: Indices) -> None:
        if len(steps):
            self._keep(steps, self.job.peaks(steps, BRISK))

    def follow(self, steps: Indices, stride: float, probes: int) -> Indices:
        """Start from the nearest searched steps, and return those that end on a hill new to them all."""
        job, done = self.job, self.searched
        near = done[_neighbours(self.likeness[done], self.likeness[steps])]
        candidates, faced = self._candidates(steps, near)
        rated = rate(job.surface, steps, candidates, _distinct(candidates))
        found = rated.highest(1)
        # Amid steps that all face the sun, with nothing else to set, there is nothing to search.
        settled = faced[:, :_NEIGHBOURS].all(axis=1) & job.mechanism.mounts[job.free].all()
        settled &= (found.poses[:, 0] == candidates[:, 0]).all(axis=1) & (found.scores[:, 0] >= 0)
        if probes:
            tried = job.box.scatter(steps, probes)
            found = found.joined(rate(job.surface, steps, tried, np.outer(~settled, np.ones(probes, bool))))
        self._keep(steps, found)
        self.climb(steps[~settled], stride)
        barred = np.isfinite(rated.scores) & (rated.scores < -BROKEN / 2) & (self.scores[near] > 0)
        barred &= _apart(candidates, self.angles[steps, None], _SAME_HILL)
        some = np.flatnonzero(barred.any(axis=1))
        self.retreat(steps[some], candidates[some, barred[some].argmax(axis=1)])
        # A step that is stuck beyond a limit which its neighbours keep is on the wrong hill.
        self.search(steps[(self.scores[steps] < -BROKEN / 2) & (self.scores[near] > -BROKEN / 2).any(axis=1)])
        return steps[_apart(candidates[:, :1], self.angles[steps, None], _SAME_HILL)[:, 0]]

    def comb(self, steps: Indices, shifts: tuple[int, ...]) -> Indices:
        """Try a single axis so many degrees aside in the sunny steps; return those that gain by it."""
        steps = steps[self.likeness[steps, 0] > _SUNNY]
        tried = self.job.box.snap(self.angles[steps, None] + np.array(shifts)[:, None])
        found = rate(self.job.surface, steps, tried, tried[..., 0] != self.angles[steps]).highest(1)
        better = found.scores[:, 0] > self.scores[steps]
        self._keep(steps[better], Peaks(found.poses[better], found.scores[better]))
        self.climb(steps[better], 1.0)
        return np.extract(better, steps)

    def pass_on(self, finders: Indices) -> None:
        """Let the neighbours of steps that found another hill try it, and pass it on if it is higher."""
        done = self.searched
        for _ in range(_MOST_PASSES):
            if not len(finders):
                return
            neighbours = done[_nearest(self.likeness[done], self.likeness[finders], _NEIGHBOURS_TOLD)]
            steps = neighbours.ravel()
            candidates = self._candidates(steps, np.repeat(finders, neighbours.shape[1])[:, None])[0]
            found = rate(
                self.job.surface, steps, candidates, _apart(candidates, self.angles[steps, None], _SAME_HILL)
            )
            best = strongest(steps, found.scores[:, 0])
            best = best[found.scores[best, 0] > self.scores[steps[best]]]
            finders = steps[best]
            self._keep(finders, Peaks(found.poses[best], found.scores[best]))
            self.climb(finders, 1.0)

    def retreat(self, steps: Indices, poses: Floats) -> None:
        """Back away from good poses that a limit bars: the best that is allowed is often just beside them."""
        apart = _apart(poses, self.angles[steps], _SAME_HILL)
        starts = rate(self.job.surface, steps, poses[:, None], apart[:, None])
        barred = np.isfinite(starts.scores[:, 0]) & (starts.scores[:, 0] < -BROKEN / 2)
        if barred.any():
            steps, starts = steps[barred], Peaks(starts.poses[barred], starts.scores[barred])
            found = self.job.refine(steps, starts, _SAME_HILL, self.effort)
            self._keep(steps, found.joined(Peaks(self.angles[steps, None], self.scores[steps, None])))

    def _candidates(self, steps: Indices, near: Indices) -> tuple[Floats, Mask]:
        """The angles of the ``near`` steps, and which face their own sun: those are turned to this step's."""
        job, candidates = self.job, self.angles[near]
        if not job.turns_mount:
            return candidates, np.zeros(near.shape, dtype=bool)
        own = job.facing(near.ravel(), candidates.reshape(near.size, 1, -1)).reshape(candidates.shape)
        faced: Mask = (own == candidates).all(axis=2)
        return np.where(faced[..., None], job.facing(steps, candidates), candidates), faced

    def climb(self, steps: Indices, stride: float) -> None:
        if len(steps):
            starts = Peaks(self.angles[steps, None], self.scores[steps, None])
            self._keep(steps, self.job.refine(steps, starts, stride, self.effort))

    def _keep(self, steps: Indices, peaks: Peaks) -> None:
        top = peaks.highest(1)
        self.angles[steps], self.scores[steps] = top.poses[:, 0], top.scores[:, 0]


def _neighbours(known: Floats, wanted: Floats) -> Indices:
    """The nearest known steps, then the nearest dull and sunny ones: the best hill may be theirs."""
    others = [np.column_stack([np.full(len(wanted), beam), wanted[:, 1:]]) for beam in _DULL_AND_SUNNY]
    return np.hstack([_nearest(known, wanted, _NEIGHBOURS), *(_nearest(known, each, 1) for each in others)])


def _nearest(known: Floats, wanted: Floats, count: int) -> Indices:
    """For each wanted point, the places of the `count` nearest known ones, nearest first."""
    count = min(count, len(known))
    if len(known) * len(wanted) <= _MOST_PAIRS:
        return np.argsort((known * known).sum(axis=1) - 2 * wanted @ known.T, axis=1)[:, :count]
    # scipy takes long to import, and much memory.
    from scipy.spatial import KDTree

    return np.asarray(KDTree(known).query(wanted, list(range(1, count + 1)))[1])


def _apart(poses: Floats, others: Floats, degrees: float) -> Mask:
    apart: Mask = np.abs(poses - others).max(axis=-1) > degrees
    return apart


def _distinct(candidates: Floats) -> Mask:
    """The candidates (steps, n, axes) that differ from all those before them."""
    apart = _apart(candidates[:, :, None], candidates[:, None], _SAME_POSE)
    return np.asarray((apart | ~np.tri(candidates.shape[1], k=-1, dtype=bool)).all(axis=2))
