"""What both ends of the local socket agree on. Each connection carries one line of JSON each way."""

import contextlib
import os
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
