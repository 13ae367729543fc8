"""A serial port inside the event loop. The kernel's pseudo-terminals took a third of a simulated day."""

import asyncio
import errno
import os
from collections.abc import Callable

from firmware_sim.virtual_time import VirtualLoop
from firmware_sim.wire.ports import Connect, Receive


class MemoryPort:
    """Only a client on the same virtual loop can open it. It carries the same bytes at the same times."""

    def __init__(self, address: str) -> None:
        loop = asyncio.get_running_loop()
        assert isinstance(loop, VirtualLoop)
        self.address, self._loop = address, loop
        self._client: _Client | None = None

    def plug(self, connect: Connect) -> None:
        def send(data: bytes) -> None:
            if self._loop.ports.get(self.address) is open_port and self._client:
                self._client.take(data)

        def open_port(baud: int) -> _Client:
            if self._client and self._client.is_open:
                raise _error(errno.EBUSY)
            self._client = _Client(self._loop, baud, receive)
            return self._client

        self._loop.ports[self.address] = open_port
        receive = connect(send)

    def unplug(self) -> None:
        self._loop.ports.pop(self.address, None)
        if self._client:
            self._client.hang_up()
        self._client = None

    def close(self) -> None:
        self.unplug()

    def client_baud(self) -> int | None:
        return self._client.baud if self._client else None

    def forget_client(self) -> None:
        pass


class _Client:
    """The end that a driver holds."""

    def __init__(self, loop: VirtualLoop, baud: int, receive: Receive) -> None:
        self.baud, self.is_open = baud, True
        self._loop, self._receive = loop, receive
        self._heard: Receive = lambda data: None
        self._failed: Callable[[OSError], None] = lambda error: None
        self._writing = self._hung_up = False

    def listen(self, heard: Receive, failed: Callable[[OSError], None]) -> None:
        self._heard, self._failed = heard, failed

    def write(self, data: bytes) -> None:
        if self._hung_up:
            raise _error(errno.EIO)
        if data:
            self._writing = True
            self._receive(data)
            self._writing = False

    def close(self) -> None:
        self.is_open = False

    def take(self, data: bytes) -> None:
        if self._writing:
            # An echo is not heard until the write has returned.
            self._loop.call_soon(self.take, data)
        elif self.is_open:
            self._heard(data)

    def hang_up(self) -> None:
        self._hung_up = True
        self._loop.call_soon(lambda: self.is_open and self._failed(_error(errno.EIO)))


def _error(code: int) -> OSError:
    return OSError(code, os.strerror(code))
