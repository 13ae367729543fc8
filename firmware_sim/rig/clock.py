"""As much of an event loop as the bench uses, with a time that moves only when it is told to."""

import asyncio
import heapq
import itertools
import math
import select
from collections.abc import Callable, Iterable
from typing import Any, cast


class _Timer:
    __slots__ = ("arguments", "callback")

    def __init__(self, callback: Callable[..., object] | None, arguments: tuple[Any, ...]) -> None:
        self.callback, self.arguments = callback, arguments

    def cancel(self) -> None:
        self.callback = None


class Clock:
    """Inside `with` it is the running loop. It does not mind a real one, so async tests can step it too.

    An error in a callback goes to whoever moved the time.
    """

    def __init__(self) -> None:
        self.readers: dict[int, Callable[[], object]] = {}
        self._now = 0.0
        self._timers: list[tuple[float, int, _Timer]] = []
        self._order = itertools.count()
        self._outer: list[asyncio.AbstractEventLoop | None] = []

    def __enter__(self) -> None:
        self._outer.append(asyncio._get_running_loop())
        asyncio._set_running_loop(cast(asyncio.AbstractEventLoop, self))

    def __exit__(self, *exception: object) -> None:
        asyncio._set_running_loop(self._outer.pop())

    def time(self) -> float:
        return self._now

    def call_at(self, when: float, callback: Callable[..., object], *arguments: Any) -> _Timer:
        timer = _Timer(callback, arguments)
        heapq.heappush(self._timers, (when, next(self._order), timer))
        return timer

    def call_later(self, delay: float, callback: Callable[..., object], *arguments: Any) -> _Timer:
        return self.call_at(self._now + delay, callback, *arguments)

    def call_soon(self, callback: Callable[..., object], *arguments: Any) -> _Timer:
        return self.call_at(self._now, callback, *arguments)

    def add_reader(self, file: int, callback: Callable[[], object]) -> None:
        self.readers[file] = callback

    def remove_reader(self, file: int) -> None:
        self.readers.pop(file, None)

    @property
    def next_due(self) -> float:
        return self._timers[0][0] if self._timers else math.inf

    def advance(self, until: float) -> None:
        timers = self._timers
        while timers and timers[0][0] <= until:
            when, _, timer = heapq.heappop(timers)
            if timer.callback:
                self._now = max(self._now, when)
                timer.callback(*timer.arguments)
        self._now = max(self._now, until)

    def read(self) -> None:
        """Hand on the bytes that are waiting."""
        for file in readable(self.readers, 0):
            if callback := self.readers.get(file):
                callback()


def readable(files: Iterable[int], seconds: float) -> list[int]:
    """Wait for bytes on any of them, or for one to be closed."""
    watched = select.poll()
    for file in files:
        watched.register(file, select.POLLIN)
    return [file for file, _ in watched.poll(max(seconds, 0) * 1000)]
