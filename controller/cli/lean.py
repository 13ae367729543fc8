"""Keeps the daemon's process small. It changes the whole process, so only `heliotilt run` asks for it."""

import ctypes
from contextlib import suppress

# From glibc's malloc.h.
_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8
_LARGE_BLOCK = 1 << 18


def save_memory() -> None:
    """Call it before a thread is started. By itself, glibc keeps each thread's largest arrays for good."""
    with suppress(AttributeError, OSError):
        set_option = ctypes.CDLL(None).mallopt
        set_option(_M_ARENA_MAX, 1)
        set_option(_M_MMAP_THRESHOLD, _LARGE_BLOCK)
