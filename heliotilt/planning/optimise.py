"""The best poses for axes on different schedules, within the site's limits.

The slowest axes are settled first, each trial of theirs judged by the best that the faster ones could make
of it. A step that holds many moments has its hills found on a few merged samples with rough models, and
their tops on more. The result is then checked on every sample and guard, and where it breaks a limit, the
worst moments join the search and that step is searched again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heliotilt.planning.calendar import Level
from heliotilt.planning.job import Job
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.progress import OnWork
from heliotilt.planning.samples import PART_OF_SKY, Samples, number, strongest, thin
from heliotilt.planning.scouts import scouted
from heliotilt.planning.search import QUICK, THOROUGH, Effort, Floats, Indices, Mask, Peaks, rate

_FEW_STEPS, _IN_AN_INNER_STEP = 40, 30
_CONTENDER = 0.985
_ROUNDS, _NESTED_ROUNDS = 8, 3
_OUTER = Effort(spacing=7.5, grid=80, peaks=2, tolerance=1e-4, finest=0.25, stencils=2, contender=0.97)
_WEEK = 7
_FEW_FOR_HASTE = 110  # steps, below which a quick scan of each costs less than scouting


@dataclass(frozen=True)
class Care:
    """How closely to look at steps that hold many moments: on how many samples each, and with what effort."""

    for_hills: int
    for_tops: int
    hills: Effort
    tops: Effort


_FOR_HILLS = Effort(spacing=4.0, grid=300, peaks=3, tolerance=2e-3, finest=0.5, stencils=3, contender=0.95)
CAREFUL = Care(16, 200, _FOR_HILLS, replace(THOROUGH, tolerance=4e-4))
HASTY = Care(
    6,
    1000,
    replace(QUICK, spacing=8.0, peaks=2, tolerance=0.1, contender=0.97),
    replace(QUICK, tolerance=4e-3),
)


class NestedJob(Job):
    """A job that scores each trial with its ``inner`` axes at their best for each of their own steps."""

    inner: Mask
    inner_step: Indices

    def _sum(self, trial: Indices, sample: Indices, poses: Floats) -> Floats:
        step = number(trial, self.inner_step[sample])
        job = Job(self.mechanism, self.samples[sample], step, poses, self.inner)
        job.on_work = self.on_work
        owner = np.zeros(len(job.steps), dtype=np.intp)
        owner[step] = trial
        return np.asarray(np.bincount(owner, job.peaks(job.steps, QUICK).scores[:, 0]), dtype=float)


def level_job(
    mechanism: Mechanism, samples: Samples, poses: Floats, levels: Sequence[Level], each: int
) -> tuple[Job, Indices]:
    """The search for the first of ``levels`` on about ``each`` samples a step, and the steps that it has."""
    level, inner = levels[0], levels[1:]
    if not inner or inner[-1].tracks:
        samples = thin(samples, level.step, each)
    else:
        # A week of days shares its best pose closely enough to judge a slower axis by.
        merged = number(level.step, inner[-1].step // (_WEEK if inner[-1].schedule == "daily" else 1))
        samples = thin(samples, merged, min(each, _IN_AN_INNER_STEP))
    steps, step = np.unique(level.step[samples.row], return_inverse=True)
    if not inner:
        return Job(mechanism, samples, step, poses[samples.row], level.free), steps
    job = NestedJob(mechanism, samples, step, poses[samples.row], level.free)
    job.inner = np.any([faster.free for faster in inner], axis=0)
    job.inner_step = np.arange(len(samples)) if inner[-1].tracks else merged[job.samples.row]
    return job, steps


class Optimiser:
    """Fills in ``poses``, one for each row, which start out as what the axes that it does not set hold."""

    def __init__(
        self, mechanism: Mechanism, poses: Floats, on_work: OnWork = lambda pairs: None, care: Care = CAREFUL
    ) -> None:
        self.mechanism, self.poses, self.on_work, self.care = mechanism, poses, on_work, care

    def settle(self, samples: Samples, levels: Sequence[Level], depth: int | None = None) -> None:
        """Set the axes of ``levels``; only of the first ``depth``, unless a limit needs the rest."""
        mechanism = self.mechanism
        limited = mechanism.limits_light or mechanism.can_collide
        if not levels or not len(samples) or (depth is not None and depth <= 0 and not limited):
            return
        level, inner = levels[0], levels[1:]
        pinned = self._first_pins(samples, level)
        for _ in range(_NESTED_ROUNDS if inner else _ROUNDS):
            counted = samples[(samples.weight > 0) & (samples.working | (not level.tracks))]
            guards = replace(samples[pinned], weight=np.zeros(int(pinned.sum())))
            self._decide(counted + guards, levels)
            self.settle(samples, inner, None if depth is None else depth - 1)
            worst = self._worst_breaches(samples, level, pinned) if limited else np.zeros(0, dtype=np.intp)
            if not len(worst):
                return
            pinned[worst] = True
            again = np.isin(level.step[samples.row], level.step[samples.row[worst]])
            samples, pinned = samples[again], pinned[again]

    def _first_pins(self, samples: Samples, level: Level) -> Mask:
        """Guards to start with: for a long step, the brightest in each part of the sky."""
        pinned = np.zeros(len(samples), dtype=bool)
        guards = np.flatnonzero((samples.weight == 0) & samples.lit)
        if self.mechanism.limits_light and not level.tracks and len(guards):
            parts = number(level.step[samples.row[guards]], *np.floor(samples[guards].suns / PART_OF_SKY).T)
            pinned[guards[strongest(parts, samples.conditions.dni[guards])]] = True
        return pinned

    def _worst_breaches(self, samples: Samples, level: Level, pinned: Mask) -> Indices:
        """The moments that break a limit most, in steps which the search did not already know to be lost."""
        poses = self.mechanism.as_worked(self.poses[samples.row], samples.working)
        excess = self.mechanism.judge(samples.conditions, poses, np.zeros(len(samples), dtype=bool))[1]
        self.on_work(int(samples.lit.sum()))
        step = level.step[samples.row]
        known = np.zeros(step.max() + 1)
        np.maximum.at(known, step[pinned], excess[pinned])
        movable = samples.working & samples.lit if level.tracks else True
        broken = np.flatnonzero((excess > known[step] * 1.05) & movable)
        if not len(broken) or level.tracks:
            return broken[strongest(step[broken], excess[broken], 2)]
        parts = number(step[broken], *np.floor(samples[broken].suns / 0.05).T)
        broken = broken[strongest(parts, excess[broken])]
        return broken[strongest(step[broken], excess[broken], 12)]

    def _decide(self, samples: Samples, levels: Sequence[Level]) -> None:
        if not len(samples):
            return
        level, mechanism, care = levels[0], self.mechanism, self.care
        count = len(np.unique(level.step[samples.row]))
        few = count <= _FEW_STEPS
        # A year's sun covers several times the sky that a month's does.
        breadth = max(1, 8 // count) if level.schedule in ("yearly", "seasonal") else 1
        if len(levels) > 1:
            job, steps = self._job(mechanism, samples, levels, 2 * care.for_hills * min(breadth, 4))
            angles = job.peaks(job.steps, _OUTER).best if few else scouted(job)
        elif level.tracks or np.count_nonzero(samples.weight) <= count * care.for_hills * breadth:
            job, steps = self._job(mechanism, samples, levels, _IN_AN_INNER_STEP * breadth)
            if care is HASTY and count <= _FEW_FOR_HASTE and level.free.sum() == 1:
                angles = job.peaks(job.steps, replace(QUICK, peaks=2, contender=0.95)).best
            else:
                angles = job.peaks(job.steps, THOROUGH).best if few else scouted(job)
        else:
            job, steps = self._job(mechanism.rough, samples, levels, care.for_hills * breadth)
            hills = job.peaks(job.steps, care.hills) if few else _as_peaks(scouted(job))
            job, top = (
                self._job(mechanism, samples, levels, care.for_tops * -(-breadth // 2))[0],
                hills.scores.max(axis=1)[:, None],
            )
            starts = rate(
                job.surface, job.steps, hills.poses, hills.scores >= top - np.abs(top) * (1 - _CONTENDER)
            )
            # Where light is all that counts, a pose costs little to judge and its hill is flat.
            effort = THOROUGH if care is CAREFUL and not mechanism.mismatches else care.tops
            angles = job.refine(job.steps, starts, care.hills.spacing * 0.375, effort if few else QUICK).best
        rows = np.flatnonzero(np.isin(level.step, steps))
        self.poses[np.ix_(rows, np.flatnonzero(level.free))] = angles[
            np.searchsorted(steps, level.step[rows])
        ]

    def _job(
        self, mechanism: Mechanism, samples: Samples, levels: Sequence[Level], each: int
    ) -> tuple[Job, Indices]:
        job, steps = level_job(mechanism, samples, self.poses, levels, each)
        job.on_work = self.on_work
        return job, steps


def _as_peaks(angles: Floats) -> Peaks:
    return Peaks(angles[:, None], np.zeros((len(angles), 1)))
