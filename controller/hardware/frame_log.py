"""A record of every byte on a bus, for finding out why a device will not talk."""

import logging
import sys
from logging.handlers import RotatingFileHandler
from pathlib import Path

_MOST_BYTES = 5_000_000


class FrameLog:
    """Writes to a file of bounded size, or with no path to standard error."""

    def __init__(self, bus: str, path: Path | None = None) -> None:
        self._bus = bus
        self._handler: logging.Handler = (
            RotatingFileHandler(path, maxBytes=_MOST_BYTES, backupCount=1, encoding="utf-8")
            if path
            else logging.StreamHandler(sys.stderr)
        )
        self._handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        # A full disk loses frames from the log, and nothing else.
        vars(self._handler)["handleError"] = lambda record: None

    def __call__(self, direction: str, data: bytes) -> None:
        text = data.decode("ascii", "replace")
        readable = f"  {text!r}" if data.isascii() and text.strip() and text.strip().isprintable() else ""
        line = f"{self._bus} {direction} {data.hex(' ').upper()}{readable}"
        self._handler.handle(logging.makeLogRecord({"msg": line}))

    def close(self) -> None:
        self._handler.close()
