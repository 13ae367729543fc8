"""Where an axis rests, from readings that sway and noise scatter; and its noise, speed and coast. Pure."""

from collections import deque
from itertools import takewhile
from math import exp, inf
from statistics import median
from typing import Literal, NamedTuple

from controller.control.fitting import Line, fit, halves
from controller.control.runs import RunLog
from drivers.capabilities import Reading
from heliotilt.linkage import speed_at
from heliotilt.site import Axis

# Longer than the slowest sway, so that a mean over it is the angle at rest.
SWAY_WINDOW = 7.0
_QUIET_WINDOW, _REST_WINDOW = 1.5, 40.0
_FEWEST_POINTS = 4
_NOISE_MEMORY = 40.0
# The most readings that show where a stalled axis stands, and how far from the last one they may lie.
_STANDING_READINGS, _STANDING_BAND = 9, 0.5
# With less noise than this share of the tolerance, the last reading is better than any mean.
_QUIET = 0.4
_LEAST_SURPRISE, _SURPRISING_SIGMAS = 0.35, 3.5
_RUN_UP = 1.2
_SHORTEST_SETTLE, _LONGEST_SETTLE, _TIME_CONSTANTS = 0.6, 12.0, 4.0
_LONGEST_COAST = 5.0
# A coast is learnt only from a cut with readings this close on both sides.
_WATCHED = 1.5
# A loaded motor on a low battery is slow, but not this slow.
_SLOWEST, _FASTEST = 0.3, 4.0
# A line's rise over its scatter: sway alone stays below the first, and a steady run is above the second.
_TREND, _CLEAN = 4.5, 25.0
# The share of each new measurement that is taken up.
_PACE_GAIN, _NOISY_PACE_GAIN, _COAST_GAIN, _NOISY_COAST_GAIN = 0.15, 0.02, 0.8, 0.4

Outcome = Literal["taken", "doubted", "surprise"]


class Sample(NamedTuple):
    """`driven` counts the motor's seconds up to then, those towards `min` as negative."""

    time: float
    angle: float
    driven: float


class Estimator:
    """`noise` is the standard deviation of one reading, by sway and by the sensor together.

    A reading that neither explains is a surprise. It may be a push, the start of sway or a runaway, so the
    estimator starts afresh and is `alert` until the readings since have held still.
    """

    def __init__(self, axis: Axis, runs: RunLog, *, resolution: float, coasts: bool) -> None:
        self._axis, self._runs, self._resolution, self._coasts = axis, runs, resolution, coasts
        self.noise, self.coast = 0.0, axis.coast
        self.alert = True
        self._pace, self.stated_speed = 1.0, axis.speed
        # The readings that the estimate is made of.
        self._samples: deque[Sample] = deque(maxlen=120)
        self._latest: deque[float] = deque(maxlen=_STANDING_READINGS)
        self._outdated = False
        self._odd: Sample | None = None
        self._first_alike: Sample | None = None
        # The estimate when the motor was last cut, until the coast from there has been learnt.
        self._cut_at: float | None = None
        self._overrun = 0.0

    @property
    def last(self) -> Sample | None:
        return self._samples[-1] if self._samples else None

    @property
    def noisy(self) -> bool:
        return self.noise > _QUIET * max(self._axis.tolerance, self._resolution)

    @property
    def doubting(self) -> bool:
        """Whether an odd reading waits for the next to bear it out."""
        return self._odd is not None

    @property
    def speed(self) -> float:
        return self.stated_speed * self._pace

    @property
    def rests_from(self) -> float:
        """When the last run's coast is over."""
        run_down = _TIME_CONSTANTS * max(self.coast, self._overrun) / self.speed
        return self._runs.last_end + min(_SHORTEST_SETTLE + run_down, _LONGEST_SETTLE)

    @property
    def watched_at_rest(self) -> float:
        """For how long the readings have been taken at rest."""
        return self._samples[-1].time - self.rests_from if self._samples else -inf

    @property
    def settled(self) -> bool:
        """Whether the estimate is as good as it will get."""
        enough = SWAY_WINDOW if self.noisy else _QUIET_WINDOW
        return not (self.alert or self.doubting) and self.watched_at_rest >= enough

    def angle(self, now: float) -> float | None:
        """The angle at rest, carried forward by the motor's time."""
        if not self._samples:
            return None
        last, speed = self._samples[-1], self.speed
        moved = self._runs.seconds(last.time, now, signed=True)
        if not (self.noisy or self.alert):
            return last.angle + speed * moved
        driven, used = last.driven + moved, self._samples
        return sum([sample.angle + speed * (driven - sample.driven) for sample in used]) / len(used)

    def standing(self) -> float:
        """Where it stands if its motor has had no effect: the middle of its sway."""
        last = self._samples[-1]
        if self.noisy:
            return median(sample.angle for sample in self._samples if sample.time >= last.time - SWAY_WINDOW)
        # Readings that come seldom have not yet shown their noise, so the last alone is not trusted.
        return median(
            takewhile(lambda angle: abs(angle - last.angle) < _STANDING_BAND, reversed(self._latest))
        )

    def angle_if_frozen(self, now: float) -> float | None:
        """Where it would be, had the sensor been frozen ever since it first gave its present number."""
        first = self._first_alike
        return None if first is None else first.angle + self.speed * (self._driven(now) - first.driven)

    def take_as_frozen(self) -> None:
        """Reckon from the last reading that can have been true."""
        if self._first_alike is not None:
            time = self._samples[-1].time
            reckoned = Sample(time, self.angle_if_frozen(time) or 0.0, self._driven(time))
            self._samples.clear()
            self._keep(reckoned)
            self._first_alike, self._odd, self._cut_at = reckoned, None, None

    def start_afresh(self) -> None:
        """The axis may have moved with no motor: go by the readings from now on."""
        self.alert = self._outdated = True
        self._odd = self._cut_at = None

    def clear(self) -> None:
        self._samples.clear()

    def add(self, reading: Reading) -> Outcome:
        last, sample = self.last, Sample(reading.time, reading.value, self._driven(reading.time))
        outcome: Outcome = "taken"
        if last is not None and not self.alert and self._surprises(last, sample):
            if self._odd is None:
                # One garbled reply must change nothing.
                self._odd = sample
                return "doubted"
            self.start_afresh()
            outcome = "surprise"
        self._odd = None
        if last is None or sample.angle != last.angle:
            self._first_alike = sample
        if self._outdated:
            self._samples.clear()
            self._outdated = False
        self._watch_coast(sample)
        self._keep(sample)
        self._prune(sample.time)
        self._learn(sample.time - last.time if last else 0.0)
        return outcome

    def _keep(self, sample: Sample) -> None:
        self._samples.append(sample)
        self._latest.append(sample.angle)
        self.stated_speed = speed_at(self._axis, sample.angle)

    def _driven(self, time: float) -> float:
        last = self.last
        return last.driven + self._runs.seconds(last.time, time, signed=True) if last else 0.0

    def _surprises(self, last: Sample, sample: Sample) -> bool:
        allowed = _LEAST_SURPRISE + 2 * self._resolution + _SURPRISING_SIGMAS * self.noise
        if last.time >= self.rests_from:
            # Having doubted one reading, it takes less to bear that out.
            return abs(sample.angle - (self.angle(sample.time) or 0.0)) > allowed / (1 + self.doubting / 2)
        # On the move, or coasting, two readings are compared: each has its noise, and the speed is unsure.
        travel = 2 * self.speed * (sample.time - last.time)
        return abs(sample.angle - last.angle) > allowed + travel + 2 * self.noise

    def _watch_coast(self, sample: Sample) -> None:
        runs, last = self._runs, self.last
        if sample.time < runs.last_end or not self._coasts:
            self._cut_at, self._overrun = None, 0.0
        elif last is not None and sample.time - _WATCHED < last.time < runs.last_end:
            up_to_speed = runs.last_end - runs.last_start >= _RUN_UP
            self._cut_at = self.angle(runs.last_end) if up_to_speed else None
        if self._cut_at is not None and not self.noisy:
            self._overrun = (sample.angle - self._cut_at) * runs.last_direction

    def _prune(self, now: float) -> None:
        samples, rests_from = self._samples, self.rests_from
        window = SWAY_WINDOW if self.alert else _REST_WINDOW
        while len(samples) > 2 and (
            now - samples[1].time >= window
            or (samples[0].time < rests_from <= now - _QUIET_WINDOW)
            or (
                samples[1].time < self._runs.last_end
                and self._runs.seconds(samples[1].time, now) >= SWAY_WINDOW
            )
        ):
            samples.popleft()

    def _learn(self, elapsed: float) -> None:
        """From the readings since the motor got up to speed, or since the axis came to rest."""
        now = self._samples[-1].time
        running = now < self._runs.last_end
        since = self._runs.last_start + _RUN_UP if running else self.rests_from
        points = [(sample.time, sample.angle) for sample in self._samples if sample.time >= since]
        line, seen = fit(points), points[-1][0] - points[0][0] if points else 0.0
        self.noise *= exp(-elapsed / _NOISE_MEMORY)
        if not running and len(points) >= _FEWEST_POINTS:
            self.noise = max(self.noise, line.scatter)
        if running and line.scatter > self.noise and len(points) >= 3 * _FEWEST_POINTS:
            # The kink where a jam begins, or a drive ramps, is no noise.
            self.noise = max(self.noise, min(half.scatter for half in halves(points)))
        if running:
            self._learn_pace(line, seen)
        if self.alert and seen >= SWAY_WINDOW - 1 and (running or not trends(line)):
            self.alert = False
        if self._cut_at is not None and self.settled:
            overrun = ((self.angle(now) or 0.0) - self._cut_at) * self._runs.last_direction
            gain = _NOISY_COAST_GAIN if self.noisy else _COAST_GAIN
            self.coast += gain * (min(max(overrun, 0.0), _LONGEST_COAST) - self.coast)
            self._cut_at, self._overrun = None, 0.0

    def _learn_pace(self, line: Line, seen: float) -> None:
        pace = line.slope * self._runs.last_direction / self.stated_speed
        if line.points < _FEWEST_POINTS or not _SLOWEST < pace < _FASTEST:
            return
        if not self.noisy and abs(line.rise) > _CLEAN * line.scatter:
            self._pace += _PACE_GAIN * (pace - self._pace)
        elif seen >= SWAY_WINDOW - 2:
            self._pace += _NOISY_PACE_GAIN * (pace - self._pace)


def trends(line: Line) -> bool:
    """Whether readings taken with the motor off rise or fall by more than sway could make them."""
    return abs(line.rise) > max(_LEAST_SURPRISE, _TREND * line.scatter)
