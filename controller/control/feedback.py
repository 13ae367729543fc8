"""An axis's angle: read, doubted, and carried forward between readings."""

import asyncio
from collections import deque
from collections.abc import Callable
from math import inf
from statistics import median
from typing import Protocol

from controller.control.runs import RunLog
from controller.control.symptoms import LARGEST_SLIP, Flicker, Pace, Progress, unrest
from controller.control.waiting import Doorbell
from controller.safety import RUNAWAY, UNSEEN_SECONDS
from drivers.capabilities import DeviceError, Priority, Reading, Sensor, priority
from heliotilt.linkage import speed_at
from heliotilt.site import Axis

_POLL_MOVING, _POLL_DOUBTFUL, _POLL_IDLE = 0.4, 1.0, 5.0
_LOST_AFTER, _LOST_AFTER_FAILURES = 15.0, 3
_SAMPLES = 5
# How much faster than its stated speed a motor may turn out to be.
_FASTEST = 3.0
_FAR_OUTSIDE_LIMITS = 20.0
_SLIP_WORTH_TELLING = 1.5


class Listener(Protocol):
    def trouble(self, kind: str, message: str) -> None: ...

    def stalled(self, kind: str) -> None: ...

    def slipped(self, degrees: float) -> None: ...

    def sensor_works(self) -> None: ...

    async def stand_still(self) -> None: ...


class Feedback:
    """`suspect` is the kind and message of the sensor's fault, for as long as its readings bear that out."""

    def __init__(
        self,
        axis: Axis,
        sensor: Sensor,
        runs: RunLog,
        listener: Listener,
        *,
        resolution: float,
        patience: float,
    ) -> None:
        self._axis, self._sensor, self._runs, self._listener = axis, sensor, runs, listener
        self._now: Callable[[], float] = asyncio.get_running_loop().time
        self._bell = Doorbell()
        self._slack = 0.35 + axis.backlash + 2 * resolution
        self._started = self._now()
        self._failures = 0
        self._doubting = False
        self._moved_unseen = False
        self._glitches: deque[bool] = deque(maxlen=12)
        self.flicker = Flicker()
        self._pace = Pace(runs)
        self.progress = Progress(runs, patience)
        self.reading: Reading | None = None
        self.suspect: tuple[str, str] | None = None
        self._goal: float | None = None
        self._halted_at = inf
        self.on_reading: Callable[[], None] = lambda: None

    @property
    def speed(self) -> float:
        return self._stated_speed * self._pace.factor

    @property
    def _stated_speed(self) -> float:
        return speed_at(self._axis, self.reading.value) if self.reading else self._axis.speed

    def estimate(self) -> float | None:
        if self.reading is None:
            return None
        return self.reading.value + self.speed * self._runs.seconds(
            self.reading.time, self._now(), signed=True
        )

    def unseen(self) -> float:
        """Motor seconds since the last trusted reading."""
        if self.reading is None or self._doubting:
            return inf
        return self._runs.seconds(self.reading.time, self._now())

    def lost(self) -> bool:
        age = self._now() - (self.reading.time if self.reading else self._started)
        failing = self._failures >= _LOST_AFTER_FAILURES
        return age > _LOST_AFTER * (1 if failing else 3) or (failing and self.unseen() > 2 * UNSEEN_SECONDS)

    def expect_a_step(self) -> None:
        """The axis is about to move with nothing watching it."""
        self._moved_unseen = True

    def heading_for(self, goal: float) -> None:
        """A position drive goes there at a speed of its own, also while it cannot be reached."""
        self._goal, self._halted_at = goal, inf

    def halted(self) -> None:
        self._halted_at = min(self._halted_at, self._now())

    def hurry(self) -> None:
        self._bell.ring()

    def forget(self) -> None:
        """Believe the next reading, whatever it is."""
        self.reading, self.suspect, self._doubting = None, None, False
        self._started = self._now()
        self._glitches.clear()
        self.progress.restart()
        self.hurry()

    async def watch(self) -> None:
        while True:
            reading = await self._read()
            if reading is not None and not self._plausible(reading):
                # One garbled reply must move nothing, so it takes a second to raise a doubt.
                odd, reading = reading, await self._read()
                if reading is not None and self._plausible(reading):
                    self._glitches.append(True)
                elif reading is not None and not (self._on_the_way(odd) and self._on_the_way(reading)):
                    reading = await self._investigate()
            if reading is not None:
                self._accept(reading)
            idle = _POLL_IDLE if reading is not None else _POLL_DOUBTFUL
            await self._bell.nap(_POLL_MOVING if self._busy() else idle)

    def _busy(self) -> bool:
        return self._now() < self._runs.last_end + 2

    async def _read(self) -> Reading | None:
        try:
            with priority(Priority.MOTION if self._busy() else Priority.POLL):
                reading = await self._sensor.read()
        except DeviceError:
            self._failures += 1
            self._moved_unseen |= self.lost()
            return None
        self._failures = 0
        return reading

    def _plausible(self, reading: Reading) -> bool:
        if abs(reading.value - self._axis.clamp(reading.value)) > _FAR_OUTSIDE_LIMITS:
            return False
        if self.reading is None:
            return True
        slack = self._slack
        # The second before counts too: an axis coasts, and a sensor lags.
        driven = self._runs.seconds(self.reading.time - 1, self._now())
        if driven or self._goal is not None:
            slack += _FASTEST * max(self.speed, self._stated_speed) * driven + self._axis.coast + 0.5
        return abs(reading.value - self.reading.value) <= slack

    def _on_the_way(self, reading: Reading) -> bool:
        if self._goal is None or self.reading is None:
            return False
        low, high = sorted((self.reading.value, self._goal))
        slack = self._slack + self._axis.coast + 0.5
        return low - slack <= reading.value <= high + slack

    def _accept(self, reading: Reading) -> None:
        last, self.reading, self._doubting = self.reading, reading, False
        self._glitches.append(False)
        if reading.time > self._halted_at:
            self._goal = None
        self._moved_unseen &= last is not None and reading.value == last.value
        if last is not None and not self._busy() and not self.suspect:
            self.flicker.note(reading.value != last.value)
        if last is not None:
            self._pace.learn(last, reading, self._stated_speed)
        if sum(self._glitches) >= 4:
            self.fail("jump", "its sensor's readings jump about")
        elif (
            self.suspect and last is not None and reading.value == last.value and self.suspect[0] == "freeze"
        ):
            self.fail(*self.suspect)
        elif self.suspect and last is not None and not any(self._glitches):
            self.suspect = None
            self._listener.sensor_works()
        if stall := self.progress.check(reading, min(self.speed, self._stated_speed)):
            # If the sensor is frozen, the axis has moved on, and the next true reading will be a step.
            self._moved_unseen |= stall == "unchanged"
            self._listener.stalled(stall)
        self.on_reading()

    def fail(self, kind: str, message: str) -> None:
        self.suspect = (kind, message)
        self._listener.trouble(kind, message)

    async def _investigate(self) -> Reading | None:
        """With the motor off, tell apart a slipped sensor, a broken one and a motor that runs by itself."""
        self._doubting = True
        self.on_reading()
        await self._listener.stand_still()
        samples: list[Reading] = []
        while len(samples) < _SAMPLES:
            await asyncio.sleep(min(max(0.15 / self.speed, 0.25), 2))
            if (reading := await self._read()) is None:
                return None
            samples = [*samples, reading] if reading.time > self._runs.last_end + 0.3 else []
        last, verdict = samples[-1], unrest(samples, self.speed)
        angle = median(sample.value for sample in samples)
        before = self.estimate()
        step = 0.0 if before is None else angle - before
        self.progress.restart()
        if verdict == "drifting":
            self._listener.trouble(RUNAWAY, "it moves with no command")
            return last
        if verdict == "scattered" or abs(angle - self._axis.clamp(angle)) > _FAR_OUTSIDE_LIMITS:
            self.fail("jump", f"its sensor's readings cannot be true ({last.value:.0f}°)")
            return None
        if abs(step) > LARGEST_SLIP and not self._moved_unseen:
            self.fail("jump", f"its sensor jumped by {step:+.0f}°")
            return None
        if abs(step) > _SLIP_WORTH_TELLING:
            self._listener.slipped(step)
        return Reading(angle, last.time)
