"""The flags that bring a user's own code and ports to the bench."""

import sys
from collections.abc import Iterable
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import Any

from controller.cli.options import open_site
from drivers.registry import driver_names
from heliotilt.errors import InputError
from heliotilt.site import Site, load_site


def pairs(flag: str, given: Iterable[str] | None, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in given or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise InputError(f'{flag}: is "{text}", but must be like {example}.')
        if found.setdefault(name, value) != value:
            raise InputError(f'{flag}: "{name}" is given twice.')
    return found


def imported(flag: str, name: str) -> Any:
    """The object that `MODULE:NAME` stands for."""
    module, _, attribute = name.partition(":")
    if not (module and attribute) or "/" in module or module.endswith(".py"):
        raise InputError(f'{flag}: is "{name}", but must be MODULE:NAME, such as controller.tracker:Tracker.')
    try:
        return attrgetter(attribute)(import_module(module))
    except Exception as error:
        raise InputError(f"{flag}: {name} does not load from {sys.path[0]}: {error}") from None


def own_twins(given: Iterable[str] | None) -> dict[str, Any]:
    named = pairs("--twin", given, "cups=my_twins:Cups")
    return {device: imported("--twin", name) for device, name in named.items()}


def site_for_another_client(path: Path, *, own_twins: bool) -> Site:
    """Our drivers check the wiring only if it is all of devices that they know."""
    drivers = {device.driver for device in load_site(path).devices.values()}
    return open_site(path, hardware=not own_twins and drivers <= set(driver_names()))
