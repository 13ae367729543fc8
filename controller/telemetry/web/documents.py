"""The page's documents that need no computing. Names go in lists, where any text is safe as a key."""

from dataclasses import asdict
from typing import Any

from controller.hub import Hub
from controller.messages import Energy, Event, LineReading, Snapshot
from heliotilt.site import Site

Document = dict[str, Any]

STALE_AFTER = 10.0
_EVENTS_SHOWN = 50
_MISSED_READINGS = 2.5
_OLD_POWER = 1200.0


def age_of(snapshot: Snapshot, hub: Hub) -> float:
    return max(0.0, hub.monotonic() - snapshot.monotonic)


def is_fresh(reading: LineReading, snapshot: Snapshot, site: Site) -> bool:
    meter = site.arrays[reading.array].meter if reading.array in site.arrays else None
    age = snapshot.time.timestamp() - reading.time.timestamp()
    return meter is not None and abs(age) <= _MISSED_READINGS * meter.every + 60


def is_current(energy: Energy, snapshot: Snapshot) -> bool:
    return abs(snapshot.time.timestamp() - energy.time.timestamp()) <= _OLD_POWER


def describe_site(site: Site, hub: Hub) -> Document:
    """Each field is picked by name, so that no address or secret of the site file reaches a page."""
    safety, axis_keys = site.safety, {"min", "max", "stow", "adjust"}
    return {
        "name": site.place.name,
        "latitude": site.place.latitude,
        "horizon": site.place.horizon,
        "wind": safety.wind and {"stow": safety.stow_wind, "resume": safety.resume_wind},
        "buttons": list(hub.demo_buttons),
        "axes": [
            {"name": name, "motor": axis.motor is not None, "sensor": axis.sensor is not None}
            | axis.model_dump(include=axis_keys)
            for name, axis in site.axes.items()
        ],
        "devices": [{"name": name, "driver": device.driver} for name, device in site.devices.items()],
        "arrays": [
            {
                "name": name,
                "axes": array.axes,
                "rows": array.rows,
                "mirrors": bool(array.mirrors),
                "electrical": array.objective == "power" and array.panel.has_cells,
                "reads_lines": bool(array.meter and array.meter.reads_lines),
                **array.panel.model_dump(include={"width", "length", "lines", "columns", "max_irradiance"}),
            }
            for name, array in site.arrays.items()
        ],
    }


def describe_state(snapshot: Snapshot, hub: Hub) -> Document:
    age = age_of(snapshot, hub)
    return snapshot.as_state() | {"silent_for": round(age) if age > STALE_AFTER else None}


def describe_meters(snapshot: Snapshot, site: Site, hub: Hub) -> Document:
    return {
        "lines": [
            reading.as_json() | {"array": name, "fresh": is_fresh(reading, snapshot, site)}
            for name, reading in hub.lines.items()
        ],
        "energy": [
            asdict(energy) | {"fresh": is_current(energy, snapshot)} for energy in hub.energy.values()
        ],
        "findings": [finding.as_json() | {"subject": finding.subject} for finding in hub.findings],
    }


def describe_events(events: tuple[Event, ...]) -> list[Document]:
    return [event.as_json() for event in reversed(events[-_EVENTS_SHOWN:])]
