"""A port that is kept open: closed on any error, and opened again by name."""

import asyncio
import errno
from collections.abc import Callable
from contextlib import suppress

from drivers.bus.port import Handle, Port, PortError

# Told of all bytes: ">" for those sent, "<" for those received.
Tap = Callable[[str, bytes], None]

_FIRST_PAUSE, _LONGEST_PAUSE = 0.125, 1.0


class Link:
    def __init__(self, port: Port, heard: Callable[[bytes], None], lost: Callable[[PortError], None]) -> None:
        self.port = port
        self.tap: Tap | None = None
        self._heard = heard
        self._lost = lost
        self._handle: Handle | None = None
        self._opening = asyncio.Lock()
        self._error = PortError("not opened yet")
        self._retry_at = float("-inf")
        self._pause = _FIRST_PAUSE

    @property
    def is_open(self) -> bool:
        return self._handle is not None

    async def open(self) -> None:
        """Raises `PortError`; at once if the last attempt was only just now."""
        async with self._opening:
            if self.is_open:
                return
            now = asyncio.get_running_loop().time
            if now() < self._retry_at:
                raise PortError(str(self._error), self._error.code)
            try:
                self._handle = await self.port.open()
            except PortError as error:
                self._error, self._retry_at = error, now() + self._pause
                self._pause = min(2 * self._pause, _LONGEST_PAUSE)
                raise
            self._pause = _FIRST_PAUSE
            self._handle.listen(self._hear, self._fail)

    def write(self, frame: bytes) -> None:
        if self.tap and frame:
            self.tap(">", frame)
        try:
            if self._handle is None:
                raise OSError(errno.EBADF, "it is closed")
            self._handle.write(frame)
        except OSError as error:
            self._fail(error)

    def close(self) -> None:
        if self._handle is not None:
            handle, self._handle = self._handle, None
            with suppress(OSError):
                handle.close()

    def _hear(self, data: bytes) -> None:
        if self.tap:
            self.tap("<", data)
        self._heard(data)

    def _fail(self, error: OSError) -> None:
        # While the old handle stays open, a USB adapter comes back under a new name.
        self.close()
        self._lost(PortError(f"lost {self.port.name}: {error.strerror}", error.errno))
