"""The best pose through the hours ahead, from the same search as a year's plan."""

from dataclasses import dataclass, replace

import numpy as np

from heliotilt.planning.calendar import HOUR, Level
from heliotilt.planning.day import Day
from heliotilt.planning.job import Job
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.optimise import Optimiser
from heliotilt.planning.route import best_route
from heliotilt.planning.samples import Samples
from heliotilt.planning.search import BRISK, THOROUGH, Floats, Indices, Mask, Peaks, rate

TICK = 5.0
_AHEAD = 3 * HOUR
_KNOT, _FINE = 900.0, 150.0  # seconds between full searches, and between the climbs that join them
_IN_AN_HOUR = 13
_JUMP = 0.03  # degrees a second; the sun's own pace is 0.004
_ASIDE, _LEVEL_GROUND = 1.0, 0.01  # degrees, and a share of the output too small to lean away from


@dataclass(frozen=True, eq=False)
class Track:
    """Poses every ``TICK`` seconds, and whether each is simply the one that faces the sun.

    ``lean`` says, from -1 to 1, to which side of each pose an axis had better err.
    """

    times: Floats
    poses: Floats
    facing: Mask
    lean: Floats
    end: float

    def index(self, now: float) -> int:
        return int(np.searchsorted(self.times, now, side="right")) - 1


@dataclass(frozen=True, eq=False)
class Outlook:
    """What a track is made from."""

    mechanism: Mechanism
    day: Day
    base: Floats  # the angles of the axes that are neither `hourly` nor `continuous`
    hourly: Mask
    continuous: Mask
    overcast: bool

    @property
    def looks_far(self) -> bool:
        """Whether the way taken now decides what can be reached later in the day."""
        box = self.mechanism.box
        return self.mechanism.limits_light or bool((box.high - box.low > 360).any())

    def samples(self, times: Floats, hours: Floats | float) -> Samples:
        return self.day.samples(times, hours, overcast=self.overcast, guarded=self.mechanism.limits_light)

    def track(self, now: float, start: Floats) -> Track:
        """Plan from the pose ``start``, at a moment when the sun is up."""
        dusk = self.day.next_change(now)
        end = dusk if self.looks_far else min(dusk, self._hour_of(now) + _AHEAD)
        times = np.append(now, np.arange(now // TICK * TICK + TICK, end, TICK))
        poses, facing = np.tile(self.base, (len(times), 1)), np.zeros(len(times), dtype=bool)
        if self.hourly.any():
            hours = np.arange(self._hour_of(now), end, HOUR)
            poses = self._hourly(hours, now, dusk, start)[np.searchsorted(hours, times, side="right") - 1]
        track = Track(times, poses, facing, np.zeros(poses.shape), end)
        return self._continuous(track, start) if self.continuous.any() else track

    def _hour_of(self, now: float) -> float:
        return self.day.start + (now - self.day.start) // HOUR * HOUR

    def _hourly(self, hours: Floats, now: float, dusk: float, start: Floats) -> Floats:
        """Each whole hour is judged, not what is left of it, so that a restart finds the same pose."""
        times = hours[:, None] + np.linspace(0, HOUR, _IN_AN_HOUR)
        weights = np.tile(np.convolve(np.ones(_IN_AN_HOUR - 1), [0.5, 0.5]) / (_IN_AN_HOUR - 1), len(hours))
        awake = self.day.awake[[self.day.index(moment) for moment in times.ravel()]]
        # A moment before sunrise or after dusk stands in for the nearest one at which the axis is at work.
        times = np.where(awake, times.ravel(), np.clip(times.ravel(), now, dusk))
        samples = self.samples(times, np.where(awake, weights, 1e-6))
        hour = np.repeat(np.arange(len(hours)), _IN_AN_HOUR)
        poses = np.tile(self.base, (len(times), 1))
        if self.continuous.any():
            levels = [
                Level("hourly", self.hourly, hour),
                Level("continuous", self.continuous, np.arange(len(hour))),
            ]
            Optimiser(self.mechanism, poses).settle(samples, levels, depth=1)
            return poses[::_IN_AN_HOUR]
        job = Job(self.mechanism, samples, hour[samples.row], poses[samples.row], self.hourly)
        return self._route(job, start, np.ones(len(hours)), np.maximum(hours, now))

    def _continuous(self, frame: Track, start: Floats) -> Track:
        now, free = float(frame.times[0]), self.continuous
        knots = _spaced(now, frame.end, _KNOT * (2 if free.sum() > 1 else 0.5 if self.mechanism.caps else 1))
        hours = np.gradient(knots) / HOUR
        job = self._job(frame, knots, hours)
        route = self._route(job, start, hours, np.append(now, (knots[:-1] + knots[1:]) / 2))[:, free]
        times = _spaced(now, frame.end, _FINE)
        fine = self._job(frame, times, _FINE / HOUR)
        left, nearer, between = _bracket(knots, route, times)
        leads = np.stack([between, route[left], route[left + 1]], axis=1)
        wanted = np.zeros(leads.shape[:2], dtype=bool)
        # Across a jump the better side is taken, unless the route has already weighed when to cross.
        wanted[:, 0], wanted[:, 1:] = (
            True,
            (between == route[nearer]).all(axis=1)[:, None] & (not self.looks_far),
        )
        faces = np.zeros(len(times), dtype=bool)
        if fine.turns_mount:
            knot_faces = _faces(job, route)
            faces = knot_faces[left] & knot_faces[left + 1]
            leads = np.where(faces[:, None, None], fine.facing(fine.steps, leads), leads)
        found = rate(fine.surface, fine.steps, fine.box.snap(leads), wanted).highest(1)
        rest = np.flatnonzero(~faces | (found.scores[:, 0] < 0) | (free & ~self.mechanism.mounts).any())
        if len(rest):
            starts = Peaks(found.poses[rest], found.scores[rest])
            found.poses[rest] = fine.refine(rest, starts, 1.0, THOROUGH if free.sum() == 1 else BRISK).poses
        best, poses, lean = found.poses[:, 0], frame.poses.copy(), frame.lean.copy()
        _, nearer, poses[:, free] = _bracket(times, best, frame.times)
        faces = _faces(fine, best)
        lean[:, free] = _bracket(times, _leans(fine, best, ~faces), frame.times)[2]
        return Track(frame.times, poses, faces[nearer], lean, frame.end)

    def _job(self, frame: Track, times: Floats, hours: Floats | float) -> Job:
        samples = self.samples(times, hours)
        poses = frame.poses[np.searchsorted(frame.times, times, side="right") - 1]
        return Job(self.mechanism, samples, samples.row, poses[samples.row], self.continuous)

    def _route(self, job: Job, start: Floats, hours: Floats, moves_at: Floats) -> Floats:
        effort = THOROUGH if job.free.sum() == 1 else BRISK
        # A low hill may be the only one that can be reached.
        peaks = job.peaks(job.steps, replace(effort, peaks=4, contender=0) if self.looks_far else effort)
        each = np.repeat(job.steps, peaks.scores.shape[1])
        whole = job.whole(each, peaks.poses.reshape(len(each), -1)).reshape(*peaks.scores.shape, -1)
        return best_route(self.mechanism, start, Peaks(whole, peaks.scores), hours, self.day.sky(moves_at))


def _faces(job: Job, angles: Floats) -> Mask:
    faced = job.facing(job.steps, angles[:, None])[:, 0]
    return np.asarray((np.abs(faced - angles) < 0.11).all(axis=1) & job.turns_mount)


def _leans(job: Job, best: Floats, wanted: Mask) -> Floats:
    """A backtracking row loses ten times more in its neighbour's shadow than as far on the other side.

    The least is lost when the error is shared between the two sides in inverse proportion to their slopes.
    """
    count = best.shape[1]
    shifts = np.vstack([np.zeros(count), -np.eye(count), np.eye(count)]) * _ASIDE
    tried = np.clip(best[:, None] + shifts, job.box.low, job.box.high)
    scores = rate(job.surface, job.steps, tried, np.repeat(wanted[:, None], len(shifts), axis=1)).scores
    # Limits have margins of their own.
    scores = np.where((scores > 0).all(axis=1, keepdims=True), scores, 1.0)
    below, above = np.hsplit(np.maximum(1 - scores[:, 1:] / scores[:, :1], 0), 2)
    leans: Floats = (below - above) / (below + above + _LEVEL_GROUND)
    return leans


def _spaced(first: float, last: float, spacing: float) -> Floats:
    """Both ends, and the whole multiples of ``spacing`` between them."""
    return np.concatenate(
        [[first], np.arange((first + 1) // spacing * spacing + spacing, last - 1, spacing), [last]]
    )


def _bracket(knots: Floats, angles: Floats, times: Floats) -> tuple[Indices, Indices, Floats]:
    """For each time: the knot before it, the nearer knot, and the angles between; a jump is not smoothed."""
    left = np.clip(np.searchsorted(knots, times, side="right") - 1, 0, len(knots) - 2)
    span = knots[left + 1] - knots[left]
    share = (times - knots[left]) / span
    change = angles[left + 1] - angles[left]
    nearer = left + (share > 0.5)
    jump = np.abs(change).max(axis=1) > _JUMP * np.maximum(span, _FINE)
    return left, nearer, np.where(jump[:, None], angles[nearer], angles[left] + share[:, None] * change)
