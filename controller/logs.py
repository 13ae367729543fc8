"""Logging that suits journald and cannot hold up control."""

import atexit
import logging
import os
import queue
import threading
from contextlib import suppress

_BACKLOG = 1000
_SYSLOG_LEVELS = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4}


class JournalFormatter(logging.Formatter):
    """The journal adds the time itself, and reads each line's level from a prefix."""

    def format(self, record: logging.LogRecord) -> str:
        level = _SYSLOG_LEVELS.get(record.levelno, 3)
        return "\n".join(f"<{level}>{line}" for line in super().format(record).splitlines())


class UnblockingHandler(logging.Handler):
    """Writes to standard error from a thread. While nothing reads that, lines are dropped."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str] = queue.Queue(_BACKLOG)
        threading.Thread(target=self._write, name="log", daemon=True).start()
        atexit.register(self._finish)

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(self.format(record))

    def _write(self) -> None:
        while True:
            line = self._lines.get()
            with suppress(OSError):
                os.write(2, f"{line}\n".encode(errors="replace"))
            self._lines.task_done()

    def _finish(self) -> None:
        with self._lines.all_tasks_done:
            self._lines.all_tasks_done.wait_for(lambda: not self._lines.unfinished_tasks, timeout=1)


def start_logging(*, verbose: bool = False) -> None:
    handler = UnblockingHandler()
    plain = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S")
    handler.setFormatter(JournalFormatter() if "JOURNAL_STREAM" in os.environ else plain)
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    for package in ("controller", "drivers"):
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)
