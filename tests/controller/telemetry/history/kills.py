"""SIGKILL for a process that does nothing but write the history, and a look at what is left."""

import os
import signal
import sqlite3
import sys
import time
from contextlib import closing
from itertools import count

from controller.telemetry.history import HistoryWriter
from tests.controller.telemetry.history.records import ZONE, lines, state

BATCH = 50


def _write_for_ever(folder, first, pipe):
    writer = HistoryWriter(folder, ZONE, 200)
    for batch in count(first):
        minutes = range(batch * BATCH, (batch + 1) * BATCH)
        writer.write([*map(state, minutes), *map(lines, minutes)])
        os.write(pipe, b".")


def _kill_a_writer(folder, first, delay, once_writing):
    """Return how many batches it had confirmed."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            _write_for_ever(folder, first, writing)
        finally:
            os._exit(1)
    os.close(writing)
    with open(reading, "rb", buffering=0) as pipe:
        confirmed = len(pipe.read(1)) if once_writing else 0
        time.sleep(delay)
        os.kill(child, signal.SIGKILL)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
        return confirmed + len(pipe.read())


def _whole_batches(path):
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        if database.execute("PRAGMA user_version").fetchone() == (0,):
            return 0
        rolled_up = "SELECT total(count) FROM rollups WHERE series = 'wind' AND span = 'day'"
        queries = ("SELECT count(*) FROM states", "SELECT count(*) FROM lines", rolled_up)
        counts = {database.execute(query).fetchone()[0] for query in queries}
    assert len(counts) == 1 and min(counts) % BATCH == 0, f"part of a batch was kept: {counts}"
    return int(min(counts)) // BATCH


def kill_writers(folder, kills, random):
    """Every fourth kill falls while the file is being made or opened. Returns the batches that are kept."""
    kept = 0
    for kill in range(kills):
        once_writing = bool(kill % 4)
        delay = random.uniform(0, 0.05 if once_writing else 0.005)
        confirmed = kept + _kill_a_writer(folder, kept, delay, once_writing)
        kept = _whole_batches(folder / "history.sqlite")
        assert confirmed <= kept <= confirmed + 1, f"{confirmed} batches were confirmed, and {kept} are kept"
    return kept


if __name__ == "__main__":
    from pathlib import Path
    from random import Random

    print(kill_writers(Path(sys.argv[1]), int(sys.argv[2]), Random(1)))
