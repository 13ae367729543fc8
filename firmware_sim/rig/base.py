"""What the plant and the twins share: a clock to step, events, the record and the verdict."""

import math
import tempfile
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from datetime import datetime
from numbers import Real
from pathlib import Path
from typing import Any, Self

import pandas as pd

from firmware_sim.bench import Bench, Summary, Violation
from firmware_sim.events import Event, event_from_dict
from firmware_sim.record.recorder import TICK
from firmware_sim.rig.clock import Clock
from firmware_sim.rig.effects import futile_events
from firmware_sim.rig.tables import energy_table, trace_table
from firmware_sim.scenario import CLEAR, LONGEST_RUN, Scenario
from firmware_sim.world.timeline import EARLY, Span
from heliotilt.errors import InputError
from heliotilt.site import Site
from heliotilt.timing import parse_duration

MOST_TOLD = 10


class ViolationError(AssertionError):
    """The judge has failed the controller."""

    def __init__(self, violations: Iterable[Violation], grace: float) -> None:
        self.violations = tuple(violations)
        lines = [f"{each.time:%H:%M:%S} {each.kind}: {each.message}" for each in self.violations]
        if len(lines) > MOST_TOLD:
            lines[MOST_TOLD:] = [f"And {len(lines) - MOST_TOLD} more."]
        lines += [f"No stow was due in the first {grace:g} s, which are the grace."] * (grace > 0)
        super().__init__("\n".join(lines))


def in_seconds(name: str, given: float | str) -> float:
    seconds = parse_duration(given) if isinstance(given, str) else given
    if not isinstance(seconds, Real) or not 0 <= float(seconds) <= LONGEST_RUN:
        raise InputError(f'{name} is {given!r}, but must be seconds or text such as "5min", up to 400 days.')
    return float(seconds)


class Rig(ABC):
    """Unless `allow_violations`, a violation raises `ViolationError` from `step`, or at the end of `with`."""

    # Otherwise, as in the first release, an event with no effect is let through, and no button is judged.
    _strict = True

    def __init__(
        self,
        site: Site,
        scenario: Scenario,
        *,
        grace: float | str | None,
        allow_violations: bool,
        trace: str | Path | None,
        **options: Any,
    ) -> None:
        if grace is not None:
            scenario = replace(scenario, grace=in_seconds("grace", grace))
        self.scenario, self.allow_violations = scenario, allow_violations
        self._clock = Clock()
        self._closed = self._concluded = False
        with self._clock, ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="heliotilt-"))
            self.trace_file = Path(trace or Path(folder, "trace.csv"))
            # A test may step past the end, and the sun then goes on too.
            endless = replace(scenario, duration=None) if scenario.weather == CLEAR else scenario
            self.bench = stack.enter_context(Bench(site, endless, trace=self.trace_file, **options))
            self._object([*futile_events(scenario, self._futile), *scenario.warnings])
            self._stack = stack.pop_all()
            self._world, self._timeline = self.bench.world, self.bench.world.timeline
            if self._strict:
                self.bench.judge_the_button()
        self._event_site = self._world.site
        self._last_trace: pd.DataFrame | None = None
        self.grace = self.bench.judge.excuses.grace

    @abstractmethod
    def _futile(self, event: Event) -> str | None:
        """Why this event could have no effect here, if so."""

    @abstractmethod
    def _held(self) -> AbstractContextManager[object]:
        """Inside it, the bench is this thread's to use."""

    @abstractmethod
    def _pass(self, seconds: float) -> None: ...

    def _object(self, objections: list[str]) -> None:
        if objections and self._strict:
            raise InputError("\n".join(objections))
        for objection in objections:
            warnings.warn(objection, stacklevel=3)

    @property
    def seconds(self) -> float:
        """Since the start."""
        with self._held():
            return self._timeline.now()

    @property
    def running(self) -> bool:
        """Whether the scenario has time left."""
        return self.seconds < (self.scenario.duration or math.inf) - EARLY

    @property
    def time(self) -> datetime:
        """The site's local time, as wrong as a `clock` event makes it."""
        with self._held():
            wrong = self._timeline.active("clock")
            return self._world.time(self._timeline.now() + (wrong[-1].offset if wrong else 0.0))

    @property
    def powered(self) -> bool:
        """False during a power cut, when your controller too is meant to be off."""
        with self._held():
            return not self._timeline.active("power-cut")

    def step(self, seconds: float | str = 1.0) -> None:
        __tracebackhide__ = True
        if self._closed:
            raise InputError("The run is over, so it cannot be stepped.")
        self._pass(in_seconds("The step", seconds))
        if self.bench.judge.violations and not self.allow_violations:
            raise ViolationError(self.violations(), self.grace)

    def inject(self, event: Event | Mapping[str, Any]) -> Span:
        """Start an event, given as in a scenario, with its `at` counted from now. `end` takes the result."""
        event = event if isinstance(event, Event) else event_from_dict(event, self._event_site)
        if reason := self._futile(event):
            self._object([f'An event of kind "{event.kind}" can have no effect: {reason}.'])
        with self._held():
            return self.bench.inject(event)

    def end(self, event: Span) -> None:
        with self._held():
            self.bench.end(event)

    def tell(self, mode: str) -> None:
        """Give your controller's mode, for the trace and for `[[expect]]`. It excuses nothing."""
        with self._held():
            self.bench.tell(mode)

    def angles(self) -> dict[str, float]:
        """Every axis's true angle."""
        with self._held():
            return self._world.angles()

    def violations(self) -> tuple[Violation, ...]:
        with self._held():
            return self.bench.violations

    def _catch_up_the_record(self) -> None:
        if self.bench.recorder.seconds < self._timeline.now() - TICK:
            self.bench.recorder.record()
        self.bench.recorder.flush()

    def trace(self) -> pd.DataFrame:
        """What has happened so far, indexed by the seconds since the start."""
        if self._last_trace is not None:
            return self._last_trace.copy()
        with self._held():
            self._catch_up_the_record()
            return trace_table(self.trace_file, self._world.site)

    def energy(self, every: float | str = "1h") -> pd.DataFrame:
        """`energy_wh`, `ideal_wh` and `share_of_ideal`, for each such stretch from the start."""
        if (seconds := in_seconds("every", every)) < 1:
            raise InputError(f"every is {every!r}, but must be a second or more.")
        with self._held():
            return energy_table(self.trace(), self._world, seconds)

    def summary(self) -> Summary:
        """The totals so far, as `heliotilt bench` gives them."""
        with self._held():
            self._catch_up_the_record()
            return self.bench.so_far(ideal=True)

    def check(self, *, whole: bool = True) -> None:
        """Raise `ViolationError` if there has been one. With `whole`, also what holds only at the end."""
        __tracebackhide__ = True
        with self._held():
            self._catch_up_the_record()
            if whole and not self._concluded:
                self._concluded = True
                self._conclude()
        if violations := self.violations():
            raise ViolationError(violations, self.grace)

    def _conclude(self) -> None:
        now, expectations = self._timeline.now(), self.scenario.expectations
        ideal = any(each.share_of_ideal is not None for each in expectations)
        self.bench.recorder.expectations.close(self.bench.so_far(ideal=ideal))
        for number, each in enumerate(expectations, 1):
            if each.at > now + EARLY:
                message = f"The run ended after {now:.0f} s, before this was due at {each.at:g} s."
                self.bench.judge.report(now, "expectation", f"expect[{number}]", message)
        if missed := [span.event.kind for span in self._timeline.spans if span.begins > now + EARLY]:
            warnings.warn(f"The run ended after {now:.0f} s, before: {', '.join(missed)}.", stacklevel=3)
        elif now < self.grace and self.bench.judge.duty.overdue(now, self._world.sky.wind(), 0.0):
            text = f"The run ended after {now:.0f} s, within its {self.grace:g} s of grace: no stow was due."
            warnings.warn(text, stacklevel=3)

    def close(self) -> None:
        """End the run, with no verdict. Its record can still be read."""
        if not self._closed:
            self._closed = True
            with self._held(), self._stack:
                self._catch_up_the_record()
                self._last_trace = trace_table(self.trace_file, self._world.site)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *exception: object) -> None:
        __tracebackhide__ = True
        try:
            if error is None and not self.allow_violations:
                self.check()
        finally:
            self.close()
