"""Messages that the broker has not yet acknowledged: bounded, in order, and kept across a restart."""

import asyncio
import contextlib
import logging
import sqlite3
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

FILE_NAME = "mqtt-outbox.sqlite"
FORMAT_VERSION = 1

log = logging.getLogger(__name__)


class Letter(NamedTuple):
    number: int
    topic: str
    payload: str


class Outbox:
    """Lives in memory. The disk is written only while letters wait, so a healthy link wears no SD card."""

    def __init__(self, state_dir: Path, limit: int) -> None:
        self._path = state_dir / FILE_NAME
        self._letters: deque[Letter] = deque(maxlen=limit)
        self._next_number = 0
        self._on_disk = range(0)
        self._disk_failed = False
        self.dropped = 0

    def __len__(self) -> int:
        return len(self._letters)

    def put(self, topic: str, payload: str) -> None:
        """Add a letter; when full, the oldest gives way."""
        self.dropped += len(self._letters) == self._letters.maxlen
        self._letters.append(Letter(self._next_number, topic, payload))
        self._next_number += 1

    def oldest(self) -> Letter:
        return self._letters[0]

    def delivered(self, letter: Letter) -> None:
        if self._letters and self._letters[0] is letter:
            self._letters.popleft()

    async def load(self) -> None:
        """Take up what an earlier run left undelivered. Call it before the first `put`."""
        stored = await asyncio.to_thread(self._read)
        if stored:
            self._letters.extend(stored)
            self._next_number = stored[-1].number + 1
            self._on_disk = range(stored[0].number, self._next_number)

    async def save(self) -> None:
        """Bring the file up to date. A disk that is full or read-only costs only the copy on disk."""
        waiting = range(self._letters[0].number, self._next_number) if self._letters else range(0)
        if waiting == self._on_disk:
            return
        new = [letter for letter in self._letters if letter.number not in self._on_disk]
        try:
            await asyncio.to_thread(self._write, waiting, new)
        except (OSError, sqlite3.Error) as error:
            if not self._disk_failed:
                log.warning("%s: %s; undelivered readings are kept in memory only", self._path, error)
            self._disk_failed = True
        else:
            self._on_disk, self._disk_failed = waiting, False

    @contextlib.contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        with contextlib.closing(sqlite3.connect(self._path)) as database, database:
            yield database

    def _read(self) -> list[Letter]:
        try:
            if not self._path.exists():
                return []
            with self._database() as database:
                version = database.execute("PRAGMA user_version").fetchone()[0]
                if version != FORMAT_VERSION:
                    raise sqlite3.DatabaseError(f"its format is {version}, not {FORMAT_VERSION}")
                rows = database.execute("SELECT number, topic, payload FROM letter ORDER BY number")
                return [Letter(*row) for row in rows]
        except (OSError, sqlite3.Error) as error:
            log.warning("%s cannot be read (%s); the readings in it are lost", self._path, error)
            with contextlib.suppress(OSError):
                self._path.unlink()
            return []

    def _write(self, waiting: range, new: Sequence[Letter]) -> None:
        if not waiting:
            self._path.unlink(missing_ok=True)
            return
        with self._database() as database:
            database.execute("BEGIN")
            database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            database.execute("CREATE TABLE IF NOT EXISTS letter (number INTEGER PRIMARY KEY, topic, payload)")
            database.execute("DELETE FROM letter WHERE number < ?", (waiting.start,))
            database.executemany("INSERT OR REPLACE INTO letter VALUES (?, ?, ?)", new)
