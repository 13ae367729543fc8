"""The page's documents that need no computing. Names go in lists, where any text is safe as a key."""

import shlex
import socket
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from controller.context import Context
from controller.hub import Hub
from controller.messages import Energy, LineReading, Snapshot
from heliotilt.site import Site

Document = dict[str, Any]

STALE_AFTER = 10.0
# A line strays when it is this share of the highest value away from the model.
_ASTRAY = 0.1
# Shares of the rated current: below the first nothing is compared, and below the second noise is allowed for.
_DIM, _NOISY = 0.05, 0.3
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


def describe_site(context: Context) -> Document:
    """Each field is picked by name, so that no address or secret of the site file reaches a page."""
    site = context.site
    safety, axis_keys = site.safety, {"min", "max", "stow", "adjust"}
    return {
        "name": site.place.name,
        "latitude": site.place.latitude,
        "horizon": site.place.horizon,
        "wind": safety.wind and {"stow": safety.stow_wind, "resume": safety.resume_wind},
        "unlock": {
            "host": socket.gethostname(),
            "command": shlex.join(["heliotilt", "unlock", "--state-dir", str(context.state_dir.absolute())]),
        },
        "axes": [
            {"name": name, "motor": axis.motor is not None, "sensor": axis.sensor is not None}
            | {"moves": _parts_moved(site, name)}
            | axis.model_dump(include=axis_keys)
            for name, axis in site.axes.items()
        ],
        "devices": [{"name": name, "driver": device.driver} for name, device in site.devices.items()],
        "arrays": [describe_array(site, name) for name in site.arrays],
    }


def describe_array(site: Site, name: str) -> Document:
    array = site.arrays[name]
    return {
        "name": name,
        "axes": array.axes,
        "rows": array.rows,
        "mirrors": bool(array.mirrors),
        "parts": [
            {"name": key, "edge": mirror.edge, "axis": mirror.setting in site.axes and mirror.setting}
            for key, mirror in array.mirrors.items()
        ],
        "electrical": array.objective == "power" and array.panel.has_cells,
        "reads_lines": bool(array.meter and array.meter.reads_lines),
        **array.panel.model_dump(include={"width", "length", "lines", "columns", "max_irradiance"}),
    }


def _parts_moved(site: Site, axis: str) -> list[str]:
    parts = []
    for name, array in site.arrays.items():
        panel, whose = ("the panel", "") if len(site.arrays) == 1 else (f"the panel of {name}", f" of {name}")
        ways = {"tilts": array.tilt, "turns": array.azimuth, "rolls": array.rotation}
        parts += [f"{verb} {panel}" for verb, setting in ways.items() if setting == axis]
        parts += [
            f"moves the mirror “{key}”{whose}"
            for key, mirror in array.mirrors.items()
            if mirror.setting == axis
        ]
    return parts


def describe_state(snapshot: Snapshot, hub: Hub) -> Document:
    age = age_of(snapshot, hub)
    silent_for = round(age) if age > STALE_AFTER else None
    return snapshot.as_state() | {"silent_for": silent_for, "locked_out": snapshot.locked_out}


def describe_meters(snapshot: Snapshot, site: Site, hub: Hub, lines: Mapping[str, LineReading]) -> Document:
    # A hot line is remembered for days, so that it is not announced anew at each noon.
    findings = (each for each in hub.findings if each.kind != "hot-line" or snapshot.sun_altitude > 0)
    return {
        "lines": [
            reading.as_json()
            | {"array": name, "fresh": is_fresh(reading, snapshot, site), **compare_lines(reading, site)}
            for name, reading in lines.items()
        ],
        "energy": [
            asdict(energy) | {"fresh": is_current(energy, snapshot)} for energy in hub.energy.values()
        ],
        "findings": [finding.as_json() | {"subject": finding.subject} for finding in findings],
    }


def compare_lines(reading: LineReading, site: Site) -> Document:
    """Which values stray from the model's. Its sky is fitted to the currents, so in dim light it has none."""
    cell = site.arrays[reading.array].panel.cell if reading.array in site.arrays else None
    rated = cell.isc if cell else 0.0
    dim = max(reading.isc, default=0.0) < _DIM * rated

    def astray(read: Sequence[float], model: Sequence[float], least: float) -> list[bool]:
        allowed = _ASTRAY * max(*read, *model, least, 0.0)
        return [abs(value - expected) > allowed for value, expected in zip(read, model, strict=False)]

    if dim:
        return {"dim": True, "model_voc": [], "model_isc": [], "astray_voc": [], "astray_isc": []}
    return {
        "dim": False,
        "astray_voc": astray(reading.voc, reading.model_voc, 0.0),
        "astray_isc": astray(reading.isc, reading.model_isc, _NOISY * rated),
    }
