"""Events that could have no effect. A test that relied on one would pass untested."""

from collections.abc import Callable, Iterator

from firmware_sim.bench import Bench
from firmware_sim.events import Event
from firmware_sim.scenario import Scenario
from firmware_sim.twins.base import ModbusTwin
from firmware_sim.twins.board import BoardTwin
from heliotilt.site import Site

_NO_DAEMON = {
    "kill": "there is no daemon to kill. Use power-cut, or stop your controller yourself",
    "command": "there is no daemon to take it",
}
_OF_THE_WIRE = ("late", "noise", "error-code", "weak-supply")
_OF_A_SENSOR, _OF_A_MOTOR = ("freeze", "offset", "jump"), ("jam", "weld", "reverse", "miscount")
_AT_ONCE = ("push", "command")


def _anywhere(event: Event) -> str | None:
    if event.lasts == 0 and event.kind not in _AT_ONCE:
        return "it lasts no time"
    return _NO_DAEMON.get(event.kind)


def futile_on_the_plant(event: Event, site: Site) -> str | None:
    """Why it could have no effect, if so."""
    if event.kind in _OF_THE_WIRE:
        return "a plant has no wire. Use the twins"
    sensors = [site.safety.wind, *(axis.sensor for axis in site.axes.values())]
    devices = {ref.device for ref in sensors if ref and ref.device}
    if event.kind != "freeze":
        devices |= {axis.motor.device for axis in site.axes.values() if axis.motor}
    buses = {site.devices[device].bus for device in devices}
    if event.device not in (None, *devices) or event.bus not in (None, *buses):
        return f'the plant gives nothing that depends on "{event.device or event.bus}"'
    return _anywhere(event)


def futile_at_the_wire(event: Event, bench: Bench) -> str | None:
    """Why it could have no effect, if so."""
    site, twins = bench.world.site, bench.buses.twins
    if event.kind == "clock":
        return "the bench cannot set your controller's clock"
    if event.device not in (None, *twins) or event.bus not in (None, *bench.buses.lines):
        return f'"{event.device or event.bus}" is not simulated'
    if event.device and event.kind == "error-code":
        twin = twins[event.device]
        if not isinstance(twin, ModbusTwin) or isinstance(twin, BoardTwin):
            return f'"{event.device}" sends no error codes'
    if event.device and event.kind == "freeze":
        wired = bench.wiring.terminals[event.device]
        if not (wired.leads or wired.drives):
            return f'"{event.device}" senses nothing'
    if event.axis and event.kind in (*_OF_A_SENSOR, *_OF_A_MOTOR):
        part = "sensor" if event.kind in _OF_A_SENSOR else "motor"
        ref = getattr(site.axes[event.axis], part)
        if ref is None or ref.device not in twins:
            return f"{event.axis} has no simulated {part}"
        if event.kind in ("offset", "jump") and isinstance(twins[ref.device], BoardTwin):
            return "the board reads its actuator, and not the angle. Use push or miscount"
    return _anywhere(event)


def futile_events(scenario: Scenario, why: Callable[[Event], str | None]) -> Iterator[str]:
    for number, event in enumerate(scenario.events, 1):
        if reason := why(event):
            yield f'event[{number}], of kind "{event.kind}", can have no effect: {reason}.'
