"""Keeps the daemon's process small. It changes the whole process, so only `heliotilt run` asks for it."""

import ctypes
import importlib
import importlib.util
import sys
from contextlib import suppress
from types import ModuleType

# From glibc's malloc.h.
_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8
_LARGE_BLOCK = 1 << 18


def save_memory() -> None:
    """Call it before pvlib is imported or a thread is started."""
    _give_back_large_arrays()
    if "pvlib" not in sys.modules:
        _import_pvlib_by_the_module()


def _give_back_large_arrays() -> None:
    """By itself, glibc keeps each thread's largest arrays for good."""
    with suppress(AttributeError, OSError):
        set_option = ctypes.CDLL(None).mallopt
        set_option(_M_ARENA_MAX, 1)
        set_option(_M_MMAP_THRESHOLD, _LARGE_BLOCK)


def _import_pvlib_by_the_module() -> None:
    """pvlib's `__init__` only imports all its modules, and with them an HTTP client and most of scipy."""
    spec = importlib.util.find_spec("pvlib")
    assert spec is not None
    package = sys.modules["pvlib"] = importlib.util.module_from_spec(spec)
    vars(package)["__getattr__"] = _pvlib_module


def _pvlib_module(name: str) -> ModuleType:
    if importlib.util.find_spec(f"pvlib.{name}") is None:
        raise AttributeError(name)
    return importlib.import_module(f"pvlib.{name}")
