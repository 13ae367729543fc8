"""The bench's clock, and which events are under way."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass

from firmware_sim.events import Event

# A timer may fire this much before its time.
EARLY = 1e-4


@dataclass(eq=False)
class Span:
    event: Event
    begins: float
    ends: float


class Timeline:
    """Times are seconds since its start. Listeners are called whenever an event begins or ends."""

    def __init__(self, events: tuple[Event, ...]) -> None:
        self.spans: list[Span] = []
        self.listeners: list[Callable[[], None]] = []
        self._loop = asyncio.get_running_loop()
        self._origin = self._loop.time()
        self._active: dict[str, list[Event]] = {}
        self._timers: list[asyncio.TimerHandle] = []
        self._marks: list[float] | None = []
        for event in events:
            self.add(event, event.at)

    def start(self) -> None:
        """Count from now, however long the setting up took."""
        self._origin = self._loop.time()
        marks, self._marks = self._marks or [], None
        self.mark(*sorted(time for time in set(marks) if time > 0))
        self.update()

    def now(self) -> float:
        return self._loop.time() - self._origin

    def call_at(self, time: float, callback: Callable[[], object]) -> asyncio.TimerHandle:
        return self._loop.call_at(self._origin + time, callback)

    def add(self, event: Event, begins: float) -> Span:
        span = Span(event, begins, math.inf if event.lasts is None else begins + event.lasts)
        self.spans.append(span)
        self.mark(span.begins, span.ends)
        return span

    def mark(self, *times: float) -> None:
        """Have the listeners called at these times."""
        if self._marks is not None:
            self._marks += times
        else:
            self._timers += [self.call_at(time, self.update) for time in times if time < math.inf]

    def end(self, span: Span) -> None:
        span.ends = min(span.ends, self.now())
        self.update()

    def update(self) -> None:
        now = self.now() + EARLY
        self._active = {}
        for span in sorted((s for s in self.spans if s.begins <= now < s.ends), key=lambda s: s.begins):
            self._active.setdefault(span.event.kind, []).append(span.event)
        for listener in self.listeners:
            listener()

    def active(self, kind: str, **names: str | None) -> list[Event]:
        """The events of a kind that are under way and have these keys, the latest last."""
        events = self._active.get(kind, [])
        if not events or not names:
            return events
        return [e for e in events if all(getattr(e, key) == name for key, name in names.items())]

    def close(self) -> None:
        for timer in self._timers:
            timer.cancel()
