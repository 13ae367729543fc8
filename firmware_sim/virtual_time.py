"""An event loop whose clock jumps to the next timer, so that a day of real I/O takes seconds."""

import asyncio
import itertools
import select
import selectors
import time
from collections import deque
from collections.abc import Callable, Coroutine
from contextvars import Context, copy_context
from functools import partial
from heapq import heappop, heappush
from typing import Any, TypeVar

__all__ = ["VirtualLoop", "run"]

T = TypeVar("T")
Events = list[tuple[selectors.SelectorKey, int]]

# A paced loop that falls further behind than this (real seconds) does not race to catch up.
LONGEST_BACKLOG = 0.25
LONGEST_SLEEP = 3600.0
MOST_ROUNDS_UNPOLLED = 64
RESOLUTION = 1e-6


class _Callback:
    """What the loop uses of asyncio's handles, at a third of their cost."""

    __slots__ = ("_args", "_callback", "_cancelled", "_context")

    def __init__(
        self, callback: Callable[..., object], args: tuple[Any, ...], context: Context | None
    ) -> None:
        self._callback, self._args, self._cancelled = callback, args, False
        self._context = copy_context() if context is None else context

    def cancel(self) -> None:
        self._cancelled, self._args = True, ()

    def cancelled(self) -> bool:
        return self._cancelled


class _Timer(_Callback):
    __slots__ = ("due",)
    due: float

    def when(self) -> float:
        return self.due


class _Selector(selectors.PollSelector):
    """Not epoll, which misses bytes that are still on their way through a pseudo-terminal."""

    _selector: "select.poll"
    _fd_to_key: dict[int, selectors.SelectorKey]

    def __init__(self) -> None:
        super().__init__()
        self.poll, self.keys = self._selector.poll, self._fd_to_key


class VirtualLoop(asyncio.SelectorEventLoop):
    """Runs at `speed` times real time, or as fast as it can. Its clock starts at 0.

    Both ends of every connection must live on this loop: a peer elsewhere cannot keep up with the clock.
    It schedules timers itself, because asyncio's own scheduling was a quarter of a simulated day's cost.
    """

    _ready: deque[_Callback]
    _stopping: bool
    _process_events: Callable[[object], None]

    def __init__(self, speed: float | None = None) -> None:
        # Serial ports that exist only on this loop: for each name, what opens it at a baud rate.
        self.ports: dict[str, Callable[[int], object]] = {}
        self._now = 0.0
        self._speed = speed
        self._real_origin: float | None = None
        self._timers: list[tuple[float, int, _Timer]] = []
        self._order = itertools.count()
        selector = _Selector()
        self._select, self._poll, self._keys = selector.select, selector.poll, selector.keys
        super().__init__(selector)
        # Each future asks for both. As methods in Python they cost a fiftieth of a run.
        vars(self).update(create_future=partial(asyncio.Future, loop=self), get_debug=bool)

    def time(self) -> float:
        return self._now

    def call_soon(  # type: ignore[override]
        self, callback: Callable[..., object], *args: Any, context: Context | None = None
    ) -> _Callback:
        self._ready.append(soon := _Callback(callback, args, context))
        return soon

    def call_later(  # type: ignore[override]
        self, delay: float, callback: Callable[..., object], *args: Any, context: Context | None = None
    ) -> _Timer:
        timer = _Timer(callback, args, context)
        timer.due = when = self._now + delay
        heappush(self._timers, (when, next(self._order), timer))
        return timer

    def call_at(  # type: ignore[override]
        self, when: float, callback: Callable[..., object], *args: Any, context: Context | None = None
    ) -> _Timer:
        timer = _Timer(callback, args, context)
        timer.due = when
        heappush(self._timers, (when, next(self._order), timer))
        return timer

    def _run_once(self) -> None:
        """Run one round of jobs, or with no file but the loop's own wake-up pipe, many."""
        ready, timers, take = self._ready, self._timers, self._ready.popleft
        self._look_at_files()
        for _ in range(MOST_ROUNDS_UNPOLLED):
            if not ready:
                # Time moves only when nothing is left to do and no byte is waiting.
                while timers and timers[0][2]._cancelled:
                    heappop(timers)
                if self._stopping:
                    return
                if self._speed is not None or not timers:
                    self._process_events(self._wait())
                elif timers[0][0] > self._now:
                    self._now = timers[0][0]
                self._take_due_timers()
            for _ in range(len(ready)):
                job = take()
                if not job._cancelled:
                    try:
                        job._context.run(job._callback, *job._args)
                    except (Exception, asyncio.CancelledError) as error:
                        self.call_exception_handler(
                            {"message": f"{job._callback} failed", "exception": error}
                        )
            if self._stopping or (not ready and len(self._keys) > 1):
                return
        self._take_due_timers()

    def _take_due_timers(self) -> None:
        timers, due = self._timers, self._now + RESOLUTION
        while timers and timers[0][0] <= due:
            self._ready.append(heappop(timers)[2])

    def _look_at_files(self) -> None:
        if not (stirred := self._poll(0)):
            return
        if len(stirred) == 1 and stirred[0][1] == select.POLLIN:
            # Nearly always: one reader has bytes.
            self._ready.append(self._keys[stirred[0][0]].data[0])
        else:
            self._process_events(self._select(0))
        self._take_due_timers()

    def _wait(self) -> Events:
        timers = self._timers
        if not timers:
            return self._select(None)
        goal, events = timers[0][0], []
        if self._speed is not None:
            if self._real_origin is None:
                # The time that it took to set up is not owed to the clock.
                self._real_origin = time.monotonic()
            ahead = self._real_origin + goal / self._speed - time.monotonic()
            if ahead < -LONGEST_BACKLOG:
                self._real_origin -= ahead + LONGEST_BACKLOG
            elif ahead > 0.001:
                events = self._select(min(ahead, LONGEST_SLEEP))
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
