"""Shares the names `controller` and `drivers` with a project that uses them for its own packages."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

COMMON_NAMES = ("controller", "drivers")
HOME = Path(__file__).resolve().parents[1]


def ours(module: str) -> ModuleType:
    """One of heliotilt's modules, by its usual name. It never takes that name in `sys.modules`.

    A program that has itself imported heliotilt's `controller` or `drivers` gets those same modules.
    """
    in_use = any(name in sys.modules for name in COMMON_NAMES)
    return import_module(module if in_use and names_are_ours() else f"heliotilt_guest.private.{module}")


def names_are_ours() -> bool:
    """Whether `import controller` and `import drivers` both give heliotilt's."""
    for name in COMMON_NAMES:
        spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
        if spec is None or spec.origin is None or not _holds_heliotilt(Path(spec.origin).parent.parent):
            return False
    return True


def _holds_heliotilt(folder: str | Path) -> bool:
    return Path(folder, "heliotilt_guest", "imports.py").is_file()


class TheirsFirst:
    """Python would prefer our packages to a project's that has no `__init__.py`, or is later on the path."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in COMMON_NAMES:
            return None
        spec = PathFinder.find_spec(name, [folder for folder in sys.path if not _holds_heliotilt(folder)])
        if spec is not None and spec.origin is not None:
            return spec
        # Some editable installs are found by a finder of their own.
        for finder in sys.meta_path[sys.meta_path.index(PathFinder) + 1 :]:
            if installed := finder.find_spec(name, None):
                return installed
        folders = list(spec.submodule_search_locations or ()) if spec else []
        if not any(any(Path(folder).rglob("*.py")) for folder in folders):
            return None
        # Such a folder may never have been meant as a package, so ours stays within reach behind it.
        spec = ModuleSpec(name, None, is_package=True)
        spec.submodule_search_locations = [*folders, str(HOME / name)]
        return spec


def give_way() -> None:
    """From now on, a project's own `controller` and `drivers` come before ours."""
    if TheirsFirst not in sys.meta_path:
        sys.meta_path.insert(0, TheirsFirst)


@contextmanager
def as_project(folder: Path) -> Iterator[None]:
    """For our command line, while it runs a project's code: imports work as for a script in that folder."""

    def take_out() -> dict[str, ModuleType]:
        names = [name for name in sys.modules if name.partition(".")[0] in COMMON_NAMES]
        return {name: sys.modules.pop(name) for name in names}

    modules, path, finders = take_out(), sys.path[:], sys.meta_path[:]
    sys.path.insert(0, str(folder))
    give_way()
    try:
        yield
    finally:
        take_out()
        sys.modules.update(modules)
        sys.path[:] = path
        if TheirsFirst not in finders:
            sys.meta_path.remove(TheirsFirst)
