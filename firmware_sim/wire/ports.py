"""Real endpoints that a client opens: a pseudo-terminal behind a stable name, or a loopback TCP port."""

import asyncio
import contextlib
import fcntl
import os
import socket
import termios
import tty
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

Send = Callable[[bytes], None]
Receive = Callable[[bytes], None]
# Called for each new connection with the way to answer it; returns what takes the client's bytes.
Connect = Callable[[Send], Receive]

LOOPBACK = "127.0.0.1"
MOST_CLIENTS = 16
_BAUD_RATES = {
    getattr(termios, f"B{rate}"): rate
    for rate in (300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400)
}


class Port(Protocol):
    address: str

    def plug(self, connect: Connect) -> None: ...
    def unplug(self) -> None: ...
    def close(self) -> None: ...

    def client_baud(self) -> int | None:
        """The rate that the client has set, where that can be told."""

    def forget_client(self) -> None:
        """Do what the kernel does for a real port when its user dies."""


class TerminalPort:
    """Like a USB adapter under /dev/serial/by-id: each plugging makes a new device behind the same link."""

    def __init__(self, link: Path, baud: int) -> None:
        self.address = str(link)
        self._link, self._baud = link, baud
        self._ends: tuple[int, int] | None = None

    def plug(self, connect: Connect) -> None:
        # The client's end stays open here too, or ours would report a hang-up between clients.
        ours, theirs = ends = self._ends = os.openpty()
        tty.setraw(theirs)
        # A client that writes and leaves puts the old rate back, perhaps before we have looked at it.
        settings = termios.tcgetattr(theirs)
        settings[4] = settings[5] = getattr(termios, f"B{self._baud}", termios.B50)
        termios.tcsetattr(theirs, termios.TCSANOW, settings)
        os.set_blocking(ours, False)
        self._link.unlink(missing_ok=True)
        self._link.symlink_to(os.ttyname(theirs))

        def send(data: bytes) -> None:
            if self._ends is ends:
                try:
                    os.write(ours, data)
                except BlockingIOError:  # nobody reads
                    termios.tcflush(theirs, termios.TCIFLUSH)

        receive = connect(send)

        def readable() -> None:
            try:
                data = os.read(ours, 4096)
            except BlockingIOError:  # the client flushed it
                return
            receive(data)

        asyncio.get_running_loop().add_reader(ours, readable)

    def unplug(self) -> None:
        if self._ends is None:
            return
        asyncio.get_running_loop().remove_reader(self._ends[0])
        self._link.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = None

    def close(self) -> None:
        self.unplug()

    def client_baud(self) -> int | None:
        return _BAUD_RATES.get(termios.tcgetattr(self._ends[1])[5]) if self._ends else None

    def forget_client(self) -> None:
        if self._ends:
            fcntl.ioctl(self._ends[1], termios.TIOCNXCL)
            termios.tcflush(self._ends[1], termios.TCIFLUSH)


class NetworkPort:
    """Listens on loopback only. While unplugged it refuses connections but keeps its number."""

    def __init__(self, scheme: str, number: int = 0) -> None:
        self._holder = self._bound(number)
        self._number: int = self._holder.getsockname()[1]
        self.address = f"{scheme}://{LOOPBACK}:{self._number}"
        self._sockets: list[socket.socket] = []

    @staticmethod
    def _bound(number: int) -> socket.socket:
        bound = socket.socket()
        try:
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            bound.bind((LOOPBACK, number))
        except OSError:
            bound.close()
            raise
        return bound

    def plug(self, connect: Connect) -> None:
        listener = self._bound(self._number)
        listener.listen()
        self._watch(listener, lambda: self._accept(listener, connect))

    def _watch(self, watched: socket.socket, readable: Callable[[], None]) -> None:
        watched.setblocking(False)
        self._sockets.append(watched)
        asyncio.get_running_loop().add_reader(watched.fileno(), readable)

    def _accept(self, listener: socket.socket, connect: Connect) -> None:
        try:
            client, _ = listener.accept()
        except OSError:  # it has given up already
            return
        if len(self._sockets) > MOST_CLIENTS:
            client.close()
            return
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

        def send(data: bytes) -> None:
            with contextlib.suppress(OSError):
                client.send(data)

        receive = connect(send)

        def readable() -> None:
            try:
                data = client.recv(4096)
            except OSError:
                data = b""
            if data:
                receive(data)
            else:
                self._drop(client)

        self._watch(client, readable)

    def _drop(self, dropped: socket.socket) -> None:
        asyncio.get_running_loop().remove_reader(dropped.fileno())
        self._sockets.remove(dropped)
        dropped.close()

    def unplug(self) -> None:
        for each in list(self._sockets):
            self._drop(each)

    def close(self) -> None:
        self.unplug()
        self._holder.close()

    def client_baud(self) -> int | None:
        return None

    def forget_client(self) -> None:
        pass
