"""One search: some axes of a mechanism, set anew for each of many steps."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from heliotilt.optics.vectors import positions_within
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.samples import Samples, mean_by, mean_sun
from heliotilt.planning.search import Box, Effort, Floats, Indices, Mask, Peaks, climb, rate, scan, sweep

# Owners expect a mount to face the sun, so that pose wins unless it costs this share.
FACING_PREFERENCE = 2e-3
_PAIRS_AT_ONCE = 50_000


class Job:
    """``step`` numbers each sample's step from 0; ``poses`` holds its axes that are not ``free``."""

    def __init__(
        self, mechanism: Mechanism, samples: Samples, step: Indices, poses: Floats, free: Mask
    ) -> None:
        order = np.argsort(step, kind="stable")
        self.mechanism, self.free = mechanism, free
        self.samples, self.step, self.poses = samples[order], step[order], poses[order]
        self.sizes = np.bincount(step)
        self.firsts = np.cumsum(self.sizes) - self.sizes
        self.steps = np.arange(len(self.sizes))
        self.box = Box(mechanism.box.low[free], mechanism.box.high[free])
        self.turns_mount = bool((free & mechanism.mounts).any())
        self.on_work: Callable[[int], None] = lambda pairs: None

    @cached_property
    def suns(self) -> Floats:
        return mean_sun(self.samples, self.step)

    def likeness(self) -> Floats:
        """Coordinates, roughly in radians and the beam's share first, in which near steps have like poses."""
        sky = self.samples.conditions
        beam = mean_by(self.step, sky.dni / (sky.dni + 2 * sky.dhi + 1), self.samples.weight)
        # Roots spread out the faint beams and the low suns, among which the best pose changes fastest.
        east, north, up = self.suns.T
        others = np.radians(self.poses[self.firsts][:, ~self.free])
        return np.column_stack([np.sqrt(beam) * 0.6, east, north, np.sqrt(np.maximum(up, 0)), others])

    def whole(self, steps: Indices, angles: Floats) -> Floats:
        """Complete the free axes' angles to poses."""
        poses: Floats = self.poses[self.firsts[steps]]
        poses[:, self.free] = angles
        return poses

    def surface(self, steps: Indices, angles: Floats) -> Floats:
        """The score of each step with its free axes at the given angles."""
        ends = np.cumsum(self.sizes[steps])
        cuts = np.flatnonzero(np.diff(ends // _PAIRS_AT_ONCE)) + 1
        scores = []
        for some, their in zip(np.split(steps, cuts), np.split(angles, cuts), strict=True):
            sizes = self.sizes[some]
            trial = np.repeat(np.arange(len(some)), sizes)
            sample = self.firsts[some][trial] + positions_within(sizes)
            poses = self.poses[sample]
            poses[:, self.free] = their[trial]
            scores.append(self._sum(trial, sample, poses))
            self.on_work(len(trial))
        return np.concatenate(scores)

    def _sum(self, trial: Indices, sample: Indices, poses: Floats) -> Floats:
        return np.asarray(np.bincount(trial, self.mechanism.score(self.samples[sample], poses)), dtype=float)

    def facing(self, steps: Indices, angles: Floats) -> Floats:
        """The nearest angles (steps, n, free axes) at which the mounts face each step's sun."""
        each = np.repeat(steps, angles.shape[1])
        poses = self.whole(each, angles.reshape(len(each), -1))
        turned = self.mechanism.facing(self.suns[each], poses, self.free)
        return self.box.snap(turned[:, self.free]).reshape(angles.shape)

    def prefer_facing(self, steps: Indices, peaks: Peaks) -> Peaks:
        """Move each peak to the pose that faces the sun, where that is as good."""
        if not self.turns_mount:
            return peaks
        faced = self.facing(steps, peaks.poses)
        other = np.isfinite(peaks.scores) & (faced != peaks.poses).any(axis=2)
        scores = rate(self.surface, steps, faced, other).scores
        take = other & (scores >= peaks.scores * np.where(peaks.scores > 0, 1 - FACING_PREFERENCE, 1))
        return Peaks(np.where(take[..., None], faced, peaks.poses), np.where(take, scores, peaks.scores))

    def peaks(self, steps: Indices, effort: Effort) -> Peaks:
        """Search the whole box for each step's highest hills."""
        starts, stride = scan(self.surface, steps, self.box, effort)
        if self.turns_mount:
            faced = rate(self.surface, steps, self.facing(steps, starts.poses[:, :1]))
            # A narrow peak at the sun can fall between the grid's points.
            better = faced.scores[:, 0] > starts.scores[:, 0]
            starts.poses[better, 0], starts.scores[better, 0] = (
                faced.poses[better, 0],
                faced.scores[better, 0],
            )
        if self.free.sum() > 2:
            starts = sweep(self.surface, steps, starts, self.box, effort)
        top = starts.scores[:, :1]
        hopeless = (top > 0) & (starts.scores < top * effort.contender)
        starts = Peaks(starts.poses, np.where(hopeless, -np.inf, starts.scores))
        return self.prefer_facing(steps, climb(self.surface, steps, starts, self.box, stride, effort))

    def refine(self, steps: Indices, starts: Peaks, stride: float, effort: Effort) -> Peaks:
        """Climb from poses that are already near their peaks."""
        return self.prefer_facing(steps, climb(self.surface, steps, starts, self.box, stride, effort))
