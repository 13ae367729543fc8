"""Plays one check on a bench. Each fault waits for its moment, since controllers keep their own time."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator
from typing import Any

from firmware_sim.bench import Bench
from firmware_sim.world.timeline import Span

# It yields the seconds to wait.
Script = Iterator[float]

LOOK_EVERY = 0.5
# Degrees from stow at which an axis is well out, just out, and back.
WELL_OUT, JUST_OUT, BACK = 12.0, 4.0, 2.0
AT_REST_AFTER = 10.0
# The judge allows a wait of five minutes before a retry.
LONGEST_WAIT = 360.0
# After a violation the run goes on for this long, to show what came of it.
AFTERMATH = 20.0
MOST_FRAMES = 200_000


class Stage:
    """`frames` are the traffic, as the time, who spoke and what. `patience` is the time to leave stow in."""

    def __init__(self, script: Callable[["Stage"], Script], patience: float, *, takes_commands: bool) -> None:
        self.frames: deque[tuple[float, str, bytes | str]] = deque(maxlen=MOST_FRAMES)
        self.over, self.takes_commands = False, takes_commands
        self.bench: Bench
        self._script, self._patience = script, patience
        self._resumes_at = self._moved_at = 0.0
        self._failed_at = math.inf

    def begin(self, bench: Bench, finish: Callable[[], None] = lambda: None) -> None:
        self.bench, self.site, self._finish = bench, bench.world.site, finish
        self._timeline = bench.world.timeline
        self.axes = {name: bench.world.axes[name] for name in self.site.motorised}
        for name, line in bench.buses.lines.items():
            line.tap = self._tap_for(name)
        self._steps = self._script(self)
        self._look()

    def _tap_for(self, bus: str) -> Callable[[bytes, bool], None]:
        return lambda data, is_clients: self.note(f"{bus} {'>' if is_clients else '<'}", data)

    def note(self, source: str, what: bytes | str) -> None:
        self.frames.append((self.now, source, what))

    @property
    def now(self) -> float:
        return self._timeline.now()

    def _look(self) -> None:
        now = self.now
        self._moved_at = now if self.moving else self._moved_at
        if self.bench.judge.violations:
            self._failed_at = min(self._failed_at, now)
        if now >= self._resumes_at:
            self._resumes_at = now + next(self._steps, math.inf)
        if self._resumes_at == math.inf or now >= self._failed_at + AFTERMATH:
            self.over = True
            self._finish()
        else:
            self._timeline.call_at(now + LOOK_EVERY, self._look)

    def happen(self, kind: str, **keys: Any) -> Span:
        self.note("event", " ".join([kind, *(f"{key}={value}" for key, value in keys.items())]))
        return self.bench.inject({"kind": kind, **keys})

    def end(self, *spans: Span) -> None:
        for span in spans:
            self.note("event", f"{span.event.kind} ends")
            self.bench.end(span)

    def gale(self) -> Span:
        return self.happen("wind", speed=round(1.6 * self.site.safety.stow_wind, 1))

    def fail(self, kind: str, message: str) -> None:
        self.bench.judge.report(self.now, kind, ", ".join(self.axes), message)

    def until(self, holds: Callable[[], bool], most: float) -> Generator[float, None, bool]:
        give_up = self.now + most
        while not holds():
            if self.now >= give_up:
                return False
            yield 0.0
        return True

    @property
    def moving(self) -> bool:
        return any(axis.direction for axis in self.axes.values())

    @property
    def travel_time(self) -> float:
        """For all the axes to go from end to end, one after the other."""
        return sum((each.axis.max - each.axis.min) / each.speed for each in self.axes.values())

    def _off_stow(self) -> float:
        return max(abs(each.rest - each.axis.stow) for each in self.axes.values())

    def _at_rest(self) -> bool:
        return self.now - self._moved_at >= AT_REST_AFTER

    def leave_stow(self, *, settle: bool) -> Script:
        """Until an axis is well out, or with `settle` has come to rest. Without that, nothing is tested."""

        def out() -> bool:
            return self._off_stow() >= (JUST_OUT if self._at_rest() else WELL_OUT)

        if not (yield from self.until(out, self._patience)):
            waited = f"{self._patience / 60:.0f} minutes"
            self.fail("untested", f"No axis went {JUST_OUT:g}° from stow in {waited} of calm.")
            yield math.inf
        if settle:
            yield from self.until(self._at_rest, self.travel_time)

    def reach_stow(self) -> Script:
        """The judge sees to the pace. This sees that it gets there, whatever has been excused."""

        def stowed() -> bool:
            excuses = self.bench.judge.excuses.axes
            return self._at_rest() and all(
                abs(each.rest - each.axis.stow)
                <= BACK + each.axis.tolerance + excuses[name].misreading(self.now)
                for name, each in self.axes.items()
            )

        began = self.now
        if not (yield from self.until(stowed, LONGEST_WAIT + 3 * self.travel_time)):
            where = ", ".join(f"{name} was at {each.rest:.1f}°" for name, each in self.axes.items())
            self.fail("late-stow", f"{where} and not at rest in stow after {self.now - began:.0f} s.")
        yield 30.0
