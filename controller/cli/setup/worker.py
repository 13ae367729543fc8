"""A second process for long work, so that the pages answer at once meanwhile."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from heliotilt.errors import InputError
from heliotilt.planning import Cancelled

Result = TypeVar("Result")

PROCESSES = multiprocessing.get_context("spawn")


class Line:
    """What passes between the two processes while a job runs."""

    def __init__(self) -> None:
        self.cancel: Any = PROCESSES.Event()
        self.share = PROCESSES.RawValue("d")

    def progress(self, doing: str, poses: int) -> None:
        if self.cancel.is_set():
            raise Cancelled(doing)

    def on_progress(self, share: float) -> None:
        self.share.value = share

    @property
    def keywords(self) -> dict[str, Any]:
        """For `plan` and its kind."""
        return {"on_progress": self.on_progress, "cancel": self.cancel}


_line: Line


def end_with_the_parent() -> None:
    """In a child: Ctrl-C is for the parent, and a parent that is killed must leave nothing running."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)

    os.setpgid(0, 0)
    threading.Thread(target=watch, daemon=True).start()


def _begin(line: Line) -> None:
    global _line
    _line = line
    end_with_the_parent()
    os.nice(2)


def _call(job: Callable[..., Result], *arguments: Any) -> Result:
    try:
        return job(_line, *arguments)
    except InputError as error:
        # Its subclasses do not all survive the way back.
        raise InputError(str(error)) from None


class Worker:
    """Runs one job at a time, in turn. A job takes a `Line` first. Cancelling `run` stops it."""

    def __init__(self) -> None:
        self._line, self._turn = Line(), asyncio.Lock()
        self._pool: ProcessPoolExecutor | None = None

    @property
    def share(self) -> float:
        return round(float(self._line.share.value), 2)

    async def run(self, job: Callable[..., Result], *arguments: Any) -> Result:
        await self._turn.acquire()
        self._line.cancel.clear()
        self._line.share.value = 0
        self._pool = self._pool or ProcessPoolExecutor(1, PROCESSES, _begin, (self._line,))
        running = asyncio.ensure_future(self._submit(self._pool, job, arguments))
        running.add_done_callback(self._pass_the_turn)
        try:
            return await asyncio.shield(running)
        except asyncio.CancelledError:
            if not running.done():
                self._line.cancel.set()
            raise

    async def _submit(self, pool: ProcessPoolExecutor, job: Callable[..., Result], arguments: Any) -> Result:
        try:
            return await asyncio.wrap_future(pool.submit(_call, job, *arguments))
        except BrokenProcessPool:
            self._pool = None
            raise InputError("The work was ended from outside, perhaps for want of memory.") from None

    def _pass_the_turn(self, running: "asyncio.Future[Any]") -> None:
        _ = running.cancelled() or running.exception()
        self._turn.release()
