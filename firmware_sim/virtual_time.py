"""An event loop whose clock jumps to the next timer, so that a day of real I/O takes seconds."""

import asyncio
import heapq
import itertools
import selectors
import time
from collections import deque
from collections.abc import Callable, Coroutine
from contextvars import Context
from typing import Any, TypeVar

__all__ = ["VirtualLoop", "run"]

T = TypeVar("T")
Events = list[tuple[selectors.SelectorKey, int]]

# A paced loop that falls further behind than this (real seconds) does not race to catch up.
LONGEST_BACKLOG = 0.25
LONGEST_SLEEP = 3600.0
MOST_ROUNDS_UNPOLLED = 64
RESOLUTION = 1e-6


class VirtualLoop(asyncio.SelectorEventLoop):
    """Runs at `speed` times real time, or as fast as it can. Its clock starts at 0.

    Both ends of every connection must live on this loop: a peer elsewhere cannot keep up with the clock.
    It schedules timers itself, because asyncio's own scheduling was a quarter of a simulated day's cost.
    """

    _ready: deque[asyncio.Handle]
    _stopping: bool
    _process_events: Callable[[object], None]

    def __init__(self, speed: float | None = None) -> None:
        self._now = 0.0
        self._speed = speed
        self._real_origin = time.monotonic()
        self._timers: list[tuple[float, int, asyncio.TimerHandle]] = []
        self._order = itertools.count()
        self._rounds_unpolled = 0
        # Not epoll, which misses bytes that are still on their way through a pseudo-terminal.
        selector = selectors.PollSelector()
        self._poll = selector.select
        super().__init__(selector)

    def time(self) -> float:
        return self._now

    def call_at(  # type: ignore[override]
        self, when: float, callback: Callable[..., object], *args: Any, context: Context | None = None
    ) -> asyncio.TimerHandle:
        timer = asyncio.TimerHandle(when, callback, args, self, context)
        heapq.heappush(self._timers, (when, next(self._order), timer))
        return timer

    def _run_once(self) -> None:
        ready = self._ready
        self._rounds_unpolled += 1
        # Time moves only when nothing is left to do and no byte is waiting.
        if not ready or self._rounds_unpolled > MOST_ROUNDS_UNPOLLED:
            self._rounds_unpolled = 0
            events = self._poll(0)
            if not (events or ready or self._stopping):
                events = self._wait()
            if events:
                self._process_events(events)
            timers, due = self._timers, self._now + RESOLUTION
            while timers and timers[0][0] <= due:
                ready.append(heapq.heappop(timers)[2])
        for _ in range(len(ready)):
            handle = ready.popleft()
            if not handle._cancelled:
                handle._run()

    def _wait(self) -> Events:
        timers = self._timers
        while timers and timers[0][2]._cancelled:
            heapq.heappop(timers)
        if not timers:
            return self._poll(None)
        goal, events = timers[0][0], []
        if self._speed is not None:
            ahead = self._real_origin + goal / self._speed - time.monotonic()
            if ahead < -LONGEST_BACKLOG:
                self._real_origin -= ahead + LONGEST_BACKLOG
            elif ahead > 0.001:
                events = self._poll(min(ahead, LONGEST_SLEEP))
                goal = min(goal, (time.monotonic() - self._real_origin) * self._speed)
        if goal > self._now:
            self._now = goal
        return events

    def run_in_executor(  # type: ignore[override]
        self, executor: Any, func: Callable[..., T], *args: Any
    ) -> "asyncio.Future[T]":
        """Do the job on this thread, in no virtual time: a real thread would make each run different."""
        future: asyncio.Future[T] = self.create_future()

        def job() -> None:
            if future.cancelled():
                return
            try:
                future.set_result(func(*args))
            except Exception as error:
                future.set_exception(error)

        self.call_soon(job)
        return future


def run(main: Coroutine[Any, Any, T], speed: float | None = None) -> T:
    """Like `asyncio.run`, at `speed` times real time. At speed 1 the loop is asyncio's own."""
    factory = None if speed == 1 else lambda: VirtualLoop(speed)
    with asyncio.Runner(loop_factory=factory) as runner:
        return runner.run(main)
