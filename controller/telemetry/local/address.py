"""What both ends of the local socket agree on. Each connection carries one line of JSON each way."""

import contextlib
import os
import socket
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

SOCKET_NAME = "control.sock"
STATUS = "status"

_LONGEST_ADDRESS = 100


@contextlib.contextmanager
def socket_address(state_dir: Path) -> Iterator[str]:
    """A socket's address holds about 100 bytes, so a deep folder is reached through its descriptor."""
    path = state_dir / SOCKET_NAME
    if len(os.fsencode(path)) <= _LONGEST_ADDRESS:
        yield str(path)
        return
    folder = os.open(state_dir, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{folder}/{SOCKET_NAME}"
    finally:
        os.close(folder)


def diskless_address(state_dir: Path) -> str:
    """A name in Linux's abstract namespace: a stop must get through even if the disk is read-only."""
    return f"\0heliotilt-{zlib.crc32(os.fsencode(os.path.realpath(state_dir))):08x}"


def peer_is_trusted(connection: socket.socket, state_dir: Path) -> bool:
    """An abstract name has no permissions, so each end asks the kernel who is at the other."""
    _, peer, _ = struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    return peer in (0, os.geteuid()) or (os.path.isdir(state_dir) and peer == state_dir.stat().st_uid)
