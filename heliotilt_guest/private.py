"""Our `controller` and `drivers`, as `heliotilt_guest.private.controller` and so on.

The modules loaded here get an `__import__` of their own, which leads their imports here too. Nothing is
swapped in `sys.modules`, so it holds for late imports and on every thread, beside the project's own code.
"""

import builtins
import importlib
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.metadata import entry_points
from importlib.util import find_spec, spec_from_file_location
from types import ModuleType

from heliotilt_guest.imports import COMMON_NAMES, HOME

__path__: list[str] = []

_PREFIX = f"{__name__}."
# A plug-in's driver has to be built on the same `drivers` as the daemon that runs it.
_PLUG_INS = {
    entry.module.partition(".")[0]
    for group in ("heliotilt.drivers", "heliotilt.twins")
    for entry in entry_points(group=group)
}


def _renamed(name: str) -> str:
    top = name.partition(".")[0]
    return _PREFIX + name if top in COMMON_NAMES or top in _PLUG_INS else name


def _import(
    name: str,
    globals: Mapping[str, object] | None = None,
    locals: Mapping[str, object] | None = None,
    fromlist: Sequence[str] | None = (),
    level: int = 0,
) -> ModuleType:
    renamed = name if level else _renamed(name)
    module = builtins.__import__(renamed, globals, locals, fromlist, level)
    if renamed != name and not fromlist:
        return sys.modules[_PREFIX + name.partition(".")[0]]
    return _importlib if module is importlib else module


_importlib = ModuleType("importlib")
vars(_importlib).update(
    __getattr__=lambda name: getattr(importlib, name),
    import_module=lambda name, package=None: importlib.import_module(_renamed(name), package),
)


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
        super().exec_module(module)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not name.startswith(_PREFIX):
            return None
        usual = name.removeprefix(_PREFIX)
        if usual in _PLUG_INS and usual not in COMMON_NAMES:
            found = find_spec(usual)
        else:
            found = PathFinder.find_spec(usual.rpartition(".")[2], path or [str(HOME)])
        if found is None:
            return None
        folders = found.submodule_search_locations and list(found.submodule_search_locations)
        if found.origin is None:
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = folders
            return spec
        loader = _Loader(name, found.origin) if found.origin.endswith(".py") else None
        return spec_from_file_location(name, found.origin, loader=loader, submodule_search_locations=folders)


sys.meta_path.insert(0, _Finder)
