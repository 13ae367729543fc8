"""The service that gathers the daemon's messages and writes them in batches."""

import asyncio
import sqlite3
import threading
from collections import defaultdict, deque
from contextlib import suppress

from controller.context import Context
from controller.messages import Message, Snapshot
from controller.telemetry.history.schema import FILE_NAME
from controller.telemetry.history.store import HistoryWriter, Record, State
from heliotilt.errors import InputError

# What waits in memory while the disk fails: about a day's worth.
MOST_WAITING = 3000
_FULL_BATCH = 300
_LONGEST_TICK = 120.0
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Recorder:
    """`offer` is quick and may be called from any thread; `flush` blocks."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._settings = context.site.history
        self.waiting: deque[Record] = deque(maxlen=MOST_WAITING)
        self._unwritten: list[Record] = []
        self._seen: Snapshot | None = None
        self._kept: Snapshot | None = None
        self._seconds: defaultdict[str, float] = defaultdict(float)
        self._writer: HistoryWriter | None = None
        self._flushing = threading.Lock()
        self._failing = False

    def offer(self, message: Message) -> None:
        if not isinstance(message, Snapshot):
            self.waiting.append(message)
            return
        seen, kept, self._seen = self._seen, self._kept, message
        if not message.clock_trusted:
            return
        if seen is not None and seen.sun_altitude > 0:
            self._seconds[seen.mode] += min(message.monotonic - seen.monotonic, _LONGEST_TICK)
        if (
            not kept
            or kept.mode != message.mode
            or message.monotonic - kept.monotonic >= self._settings.every
        ):
            self.waiting.append(State(message, self._seconds))
            self._kept, self._seconds = message, defaultdict(float)

    def flush(self, *, close: bool = False) -> None:
        with self._flushing:
            self._unwritten += [self.waiting.popleft() for _ in range(len(self.waiting))]
            del self._unwritten[:-MOST_WAITING]
            try:
                self._write()
            except (sqlite3.Error, OSError, InputError) as error:
                self._close()
                self._report(error)
            if close:
                self._close()

    def _close(self) -> None:
        if self._writer:
            self._writer.close()
            self._writer = None

    def _write(self) -> None:
        site = self._context.site
        if self._writer is None:
            self._writer = HistoryWriter(self._context.state_dir, site.place.zone, site.history.max_megabytes)
        if self._unwritten:
            self._writer.write(self._unwritten)
        self._unwritten, self._failing = [], False

    def _report(self, error: Exception) -> None:
        path, hub = self._context.state_dir / FILE_NAME, self._context.hub
        if getattr(error, "sqlite_errorcode", None) in _DAMAGED:
            with suppress(OSError):
                for ending in ("", "-wal"):
                    if (part := path.with_name(FILE_NAME + ending)).exists():
                        part.replace(path.with_name(f"{FILE_NAME}.damaged{ending}"))
                hub.emit(
                    "warning", f"{path} is damaged. It is kept as {FILE_NAME}.damaged; a new one begins."
                )
                return
        if not self._failing:
            hub.emit("warning", f"The history cannot be written to {path}: {error}. Control goes on.")
        self._failing = True


async def serve(context: Context) -> None:
    """Keep the history until cancelled."""
    if not context.site.history.enabled:
        return
    recorder, now = Recorder(context), asyncio.get_running_loop().time
    stop_listening = context.hub.listen(recorder.offer)
    # The totals as they stand are where the first row of energy counts from.
    for energy in context.hub.energy.values():
        recorder.offer(energy)
    try:
        while True:
            await asyncio.to_thread(recorder.flush)
            written, told = now(), context.clock.now()
            while True:
                await asyncio.sleep(1)
                # A simulation's clock runs faster than this loop's, and its dashboard must keep up.
                waited = max(now() - written, context.clock.now() - told)
                if waited >= context.site.history.batch or len(recorder.waiting) >= _FULL_BATCH:
                    break
    finally:
        stop_listening()
        recorder.flush(close=True)
