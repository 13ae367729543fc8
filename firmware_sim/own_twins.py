"""Finds the twin for a device that the bench does not know, and checks that it fits the device's wiring."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from importlib.metadata import entry_points
from typing import Any

from firmware_sim.scenario import Scenario
from firmware_sim.twins.base import ModbusTwin, StreamTwin
from firmware_sim.twins.own import OwnModbusTwin, OwnTextTwin, Wires
from firmware_sim.world.wiring import Terminals
from heliotilt.errors import InputError
from heliotilt.site import Device, Site
from heliotilt.site.checking import ProblemsFound, examine
from heliotilt.site.hardware import Register
from heliotilt.text import suggest

ENTRY_POINT_GROUP = "heliotilt.twins"


def with_twins(scenario: Scenario, site: Site, twins: Mapping[str, Any]) -> Scenario:
    """`twins` has a class or a register map, by the name of a device or a driver."""
    known = {*site.devices, *(device.driver for device in site.devices.values())}
    for name in sorted(twins.keys() - known):
        raise InputError(f'The site has no device or driver "{name}" for this twin.{suggest(name, known)}')
    return replace(scenario, own_twins={**scenario.own_twins, **twins})


def own_twin(
    name: str, device: Device, wired: Terminals, scenario: Scenario, *, built_in: bool
) -> Callable[[Wires], ModbusTwin | StreamTwin] | Device | None:
    """Its class, or the device with its register map. None leaves it to the built-in twin."""
    given = scenario.own_twins.get(name, scenario.own_twins.get(device.driver))
    if given is None and built_in:
        return None
    given = _offered(device.driver) if given is None else given
    if isinstance(given, type) and issubclass(given, OwnModbusTwin | OwnTextTwin):
        return given
    if isinstance(given, Mapping):
        registers = {key: _register(f"The twin of {name}: {key}", given[key]) for key in given}
        device = device.model_copy(update={"registers": registers})
    elif given is not None:
        raise InputError(
            f"The twin of {name} is neither a register map, an OwnModbusTwin nor an OwnTextTwin."
        )
    if not device.registers:
        raise InputError(
            f'device.{name}.driver is "{device.driver}", which has no twin: give it one, or keep it real.'
        )
    if missing := sorted(set(_needed(device, wired)) - device.registers.keys()):
        raise InputError(f"The register map of {name} lacks {', '.join(missing)}, which the site file uses.")
    return device


def _offered(driver: str) -> Any:
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=driver):
        try:
            return entry.load()
        except Exception as error:
            raise InputError(f'The twin for "{driver}", {entry.value}, does not load: {error}') from None
    return None


def _register(source: str, table: Any) -> Register:
    register, problems = examine(Register, table if isinstance(table, Mapping) else {"address": table}, {})
    if problems:
        raise ProblemsFound(source, problems)
    return register


def _needed(device: Device, wired: Terminals) -> Iterator[str]:
    yield from (f"relay{channel}" for channel in wired.contacts)
    yield from ("position", "target") if wired.drives else ()
    for lead in wired.leads:
        # Every power meter is offered its string's volts, and a lone register needs no name.
        spare = (lead.channel, lead.quantity) == ("voltage", "voltage")
        if not spare and (lead.channel is not None or len(device.registers) > 1):
            yield str(lead.channel or lead.quantity)
