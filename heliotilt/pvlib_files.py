"""pvlib's data and its solar position algorithm, found without importing the rest of it."""

import importlib.util
from pathlib import Path
from types import ModuleType


def pvlib_file(name: str) -> Path:
    """Return the path of a file or folder of the installed pvlib."""
    package = importlib.util.find_spec("pvlib")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("No module named 'pvlib'", name="pvlib")
    return Path(package.origin).parent / name


def load_spa() -> ModuleType:
    """Return a private copy of `pvlib.spa`, which needs only numpy. `import pvlib` is not affected."""
    spec = importlib.util.spec_from_file_location("pvlib.spa", pvlib_file("spa.py"))
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
