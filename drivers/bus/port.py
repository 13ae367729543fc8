"""Where a bus is, and how to open it."""

import asyncio
import errno
import fcntl
import os
import socket
import termios
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol
from urllib.parse import urlsplit

import serial

from drivers.capabilities import DeviceError

_DEFAULT_PORTS = {"tcp": 502, "rtu+tcp": 4196}
_CONNECT_TIMEOUT = 2.0


class PortError(DeviceError):
    """The port cannot be opened, or has gone. `code` is the system's error number."""

    def __init__(self, message: str, code: int | None = None) -> None:
        super().__init__(message)
        self.code = code


class Handle(Protocol):
    """An open port. An event loop that has ports of its own offers them in `ports`, by name."""

    def listen(self, heard: Callable[[bytes], None], failed: Callable[[OSError], None]) -> None: ...

    def write(self, data: bytes) -> None:
        """Raises `OSError`."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Port:
    """A serial port's path or a URL. Behind a gateway, the serial settings only set time-outs."""

    name: str
    baud: int = 9600
    parity: str = "none"
    stop_bits: int = 1
    # Seconds for which nothing is sent after a serial port is opened.
    boot_time: float = 0.0

    @property
    def scheme(self) -> str:
        """ "tcp", "rtu+tcp", or "" for a serial port."""
        return self.name.partition("://")[0].lower() if "://" in self.name else ""

    @property
    def byte_time(self) -> float:
        return (9 + (self.parity != "none") + self.stop_bits) / self.baud

    def address(self) -> tuple[str, int]:
        """A URL's host and port. Raises `ValueError` with the reason why it has none."""
        if self.scheme not in _DEFAULT_PORTS:
            raise ValueError("a URL must begin with tcp:// or rtu+tcp://")
        url = urlsplit(self.name)
        if not url.hostname or url.path.strip("/") or url.query or url.username or url.port == 0:
            raise ValueError(f"it must look like {self.scheme}://host:{_DEFAULT_PORTS[self.scheme]}")
        url.hostname.encode("idna")
        return url.hostname, url.port or _DEFAULT_PORTS[self.scheme]

    async def open(self) -> Handle:
        try:
            return _FileHandle(await self._connect()) if self.scheme else await self._open_serial()
        except TimeoutError:
            raise PortError(f"cannot open {self.name}: the host does not answer", errno.ETIMEDOUT) from None
        except (OSError, ValueError, termios.error) as error:
            code = error.args[0] if error.args and isinstance(error.args[0], int) else None
            if code in (errno.EAGAIN, errno.EBUSY):
                raise PortError(f"{self.name} is in use by another process", errno.EBUSY) from None
            reason = os.strerror(code) if code and code > 0 else str(error)
            raise PortError(f"cannot open {self.name}: {reason}", code) from None

    async def _open_serial(self) -> Handle:
        offered = getattr(asyncio.get_running_loop(), "ports", {}).get(self.name)
        handle: Handle = offered(self.baud) if offered else _FileHandle(_serial_port(self))
        if self.boot_time:
            try:
                await asyncio.sleep(self.boot_time)
            except BaseException:
                handle.close()
                raise
        return handle

    async def _connect(self) -> socket.socket:
        loop = asyncio.get_running_loop()
        host, port = self.address()
        connection = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
        try:
            connection.setblocking(False)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            async with asyncio.timeout(_CONNECT_TIMEOUT):
                await loop.sock_connect(connection, (host, port))
        except BaseException:
            connection.close()
            raise
        return connection


def _serial_port(port: Port) -> serial.Serial:
    opened = serial.Serial(
        port.name, port.baud, parity=port.parity[0].upper(), stopbits=port.stop_bits, exclusive=True
    )
    # pyserial's lock only stops programs that ask for it. The kernel's stops the rest, but on a
    # pseudo-terminal it would outlive a killed process and keep its successor out.
    if not os.path.realpath(port.name).startswith("/dev/pts/"):
        with suppress(OSError, ValueError):
            fcntl.ioctl(opened.fileno(), termios.TIOCEXCL)
            opened.set_low_latency_mode(True)
    return opened


class _FileHandle:
    def __init__(self, file: serial.Serial | socket.socket) -> None:
        self._file, self._descriptor = file, file.fileno()
        self._loop = asyncio.get_running_loop()

    def listen(self, heard: Callable[[bytes], None], failed: Callable[[OSError], None]) -> None:
        def read() -> None:
            try:
                data = os.read(self._descriptor, 1024)
            except BlockingIOError:
                return
            except OSError as error:
                failed(error)
                return
            if data:
                heard(data)
            else:
                failed(OSError(None, "the other end closed it"))

        self._loop.add_reader(self._descriptor, read)

    def write(self, data: bytes) -> None:
        if os.write(self._descriptor, data) < len(data):
            raise OSError(None, "it takes no more data")

    def close(self) -> None:
        self._loop.remove_reader(self._descriptor)
        self._file.close()
