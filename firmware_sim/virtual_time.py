"""An event loop whose clock jumps to the next timer, so that a day of real I/O takes seconds."""

import asyncio
import select
import selectors
import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

__all__ = ["VirtualLoop", "run"]

T = TypeVar("T")

# A paced loop that falls further behind than this (real seconds) does not race to catch up.
LONGEST_BACKLOG = 0.25


class _JumpingSelector(selectors.PollSelector):
    """Built on poll, because epoll misses bytes that are still on their way through a pseudo-terminal."""

    _selector: "select.poll"

    def __init__(self, speed: float | None) -> None:
        super().__init__()
        self.now = 0.0
        self._speed = speed
        self._real_origin = time.monotonic()

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if self._selector.poll(0):
            return super().select(0)
        if timeout is None:
            return super().select(None)
        if self._speed is not None and timeout > 0:
            return self._pace(self.now + timeout, self._speed)
        self.now += timeout
        return []

    def _pace(self, goal: float, speed: float) -> list[tuple[selectors.SelectorKey, int]]:
        ahead = self._real_origin + goal / speed - time.monotonic()
        if ahead < -LONGEST_BACKLOG:
            self._real_origin -= ahead + LONGEST_BACKLOG
        ready = super().select(ahead) if ahead > 0.001 else []
        if ready:
            goal = min(goal, max(self.now, (time.monotonic() - self._real_origin) * speed))
        self.now = goal
        return ready


class VirtualLoop(asyncio.SelectorEventLoop):
    """Runs at `speed` times real time, or as fast as it can. Its clock starts at 0.

    Both ends of every connection must live on this loop: a peer elsewhere cannot keep up with the clock.
    """

    def __init__(self, speed: float | None = None) -> None:
        self._jumping = _JumpingSelector(speed)
        super().__init__(self._jumping)
        # The default of 1 ns is lost in float rounding after some months, and sleep() then spins.
        self._clock_resolution = 1e-6

    def time(self) -> float:
        return self._jumping.now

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
