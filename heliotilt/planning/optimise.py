"""The best poses for axes on different schedules, within the site's limits.

The slowest axes are settled first, each trial of theirs judged by the best that the faster ones could make
of it. Searches run on thinned samples. The result is then checked on every sample and guard, and where it
breaks a limit, the worst moments join the search and that step is searched again.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heliotilt.planning.calendar import Level
from heliotilt.planning.job import Job
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.progress import OnWork
from heliotilt.planning.samples import PART_OF_SKY, Samples, number, strongest, thin
from heliotilt.planning.scouts import scouted
from heliotilt.planning.search import QUICK, THOROUGH, Effort, Floats, Indices, Mask, Peaks, rate

_FEW_STEPS = 40
_SKETCH, _DETAIL = 30, 180  # samples for each step: to find the hills, and to find their tops
# Power drops in a step as a shadow reaches a string, so merging suns moves the top further than for light.
_DETAIL_FOR_STRINGS = 480
_CONTENDER = 0.985
_ROUNDS, _NESTED_ROUNDS = 8, 3
_OUTER = Effort(spacing=7.5, grid=80, peaks=2, tolerance=1e-4, finest=0.25, stencils=2, contender=0.97)
_WEEK = 7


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
        samples = thin(samples, merged, _SKETCH)
    steps, step = np.unique(level.step[samples.row], return_inverse=True)
    if not inner:
        return Job(mechanism, samples, step, poses[samples.row], level.free), steps
    job = NestedJob(mechanism, samples, step, poses[samples.row], level.free)
    job.inner = np.any([faster.free for faster in inner], axis=0)
    job.inner_step = np.arange(len(samples)) if inner[-1].tracks else merged[job.samples.row]
    return job, steps


class Optimiser:
    """Fills in ``poses``, one for each row, which start out as what the axes that it does not set hold."""

    def __init__(self, mechanism: Mechanism, poses: Floats, on_work: OnWork = lambda pairs: None) -> None:
        self.mechanism, self.poses, self.on_work = mechanism, poses, on_work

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
        level = levels[0]
        few = len(np.unique(level.step[samples.row]))
        # A year's sun covers several times the sky that a month's does.
        breadth = max(1, 4 // few) if level.schedule in ("yearly", "seasonal") else 1
        job, steps = self._job(samples, levels, _SKETCH * breadth)
        if len(levels) > 1:
            angles = job.peaks(job.steps, _OUTER).best if few <= _FEW_STEPS else scouted(job)
        else:
            peaks = job.peaks(job.steps, THOROUGH) if few <= _FEW_STEPS else _as_peaks(scouted(job))
            if len(job.samples) < len(samples) and not level.tracks:
                each = _DETAIL_FOR_STRINGS if self.mechanism.mismatches else _DETAIL
                detail = self._job(samples, levels, each * breadth)[0]
                top = peaks.scores.max(axis=1, keepdims=True)
                starts = rate(
                    detail.surface,
                    job.steps,
                    peaks.poses,
                    peaks.scores >= top - np.abs(top) * (1 - _CONTENDER),
                )
                peaks = detail.refine(job.steps, starts, 1.5, THOROUGH if few <= _FEW_STEPS else QUICK)
            angles = peaks.best
        rows = np.flatnonzero(np.isin(level.step, steps))
        self.poses[np.ix_(rows, np.flatnonzero(level.free))] = angles[
            np.searchsorted(steps, level.step[rows])
        ]

    def _job(self, samples: Samples, levels: Sequence[Level], each: int) -> tuple[Job, Indices]:
        job, steps = level_job(self.mechanism, samples, self.poses, levels, each)
        job.on_work = self.on_work
        return job, steps


def _as_peaks(angles: Floats) -> Peaks:
    return Peaks(angles[:, None], np.zeros((len(angles), 1)))
