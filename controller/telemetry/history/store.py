"""Writing the history: whole batches or nothing, within a size limit."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from controller.messages import Energy, Event, LineReading, Snapshot
from controller.telemetry.history.rows import Rows
from controller.telemetry.history.schema import FILE_NAME, RAW_TABLES, open_for_writing

_DAY = 86400
# Hourly roll-ups are given up only once raw rows are down to this.
_LEAST_RAW = 7 * _DAY


@dataclass(frozen=True)
class State:
    """A snapshot to keep, with the daylight seconds that each mode has had since the one before."""

    snapshot: Snapshot
    seconds_in_mode: Mapping[str, float]


Record = State | LineReading | Energy | Event


class HistoryWriter:
    """Blocking; for one thread at a time. Raises `sqlite3.Error` or `OSError` if the disk fails."""

    def __init__(self, state_dir: Path, zone: tzinfo, max_megabytes: float) -> None:
        self._database = open_for_writing(state_dir / FILE_NAME)
        self._rows = Rows(self._database, zone)
        self._limit = max_megabytes * 1e6

    def write(self, batch: Iterable[Record]) -> None:
        with self._transaction():
            for record in batch:
                if isinstance(record, State):
                    self._rows.state(record.snapshot, record.seconds_in_mode)
                elif isinstance(record, LineReading):
                    self._rows.lines(record)
                elif isinstance(record, Energy):
                    self._rows.energy(record)
                else:
                    self._rows.event(record)

    def add_logged(self, readings: Iterable[LineReading]) -> int:
        """Add a user's own readings, and return how many were new."""
        with self._transaction():
            return sum(self._rows.lines(reading, "import") for reading in readings)

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._database:
            self._database.execute("BEGIN IMMEDIATE")
            yield
            while self._bytes("page_count") - self._bytes("freelist_count") > self._limit and self._forget():
                pass
        # Freed pages are used again, so the file need only shrink when the limit has been lowered.
        if self._bytes("page_count") > self._limit * 1.05:
            self._database.executescript("PRAGMA incremental_vacuum")

    def _bytes(self, pages: str) -> int:
        return int(self._one(f"PRAGMA {pages}") or 0) * int(self._one("PRAGMA page_size") or 0)

    def _one(self, query: str) -> float | None:
        value: float | None = self._database.execute(query).fetchone()[0]
        return value

    def _forget(self) -> bool:
        """Drop the oldest day of raw rows, or else the oldest month of hours. False if there are none."""
        times = [
            self._one(f"SELECT {end}(time) FROM {table}") for table in RAW_TABLES for end in ("min", "max")
        ]
        raw = [moment for moment in times if moment is not None]
        if not raw or max(raw) - min(raw) <= _LEAST_RAW:
            hour = self._one("SELECT min(start) FROM rollups WHERE span = 'hour'")
            if hour is not None and (not raw or hour < min(raw) - _DAY):
                until = min([hour + 30 * _DAY, *raw])
                self._database.execute("DELETE FROM rollups WHERE span = 'hour' AND start < ?", (until,))
                return True
        if raw:
            for table in RAW_TABLES:
                self._database.execute(f"DELETE FROM {table} WHERE time < ?", (min(raw) + _DAY,))
        return bool(raw)
