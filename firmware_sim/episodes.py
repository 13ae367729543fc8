"""Scenarios of random faults, each made from one number."""

import random
from datetime import datetime, timedelta, timezone
from typing import Any

from firmware_sim.events import counts_pulses
from firmware_sim.twins.weather_sensors import LAYOUTS
from heliotilt.site import Site

Table = dict[str, Any]
FEWEST_FAULTS, MOST_FAULTS = 3, 8
_SEND_ERROR_CODES = ("witmotion", "waveshare-analog", "imt-irradiance", *LAYOUTS)


def random_episode(site: Site, seed: int, seconds: float) -> Table:
    """A scenario file's tables. Most faults are placed where a motor is likely to be running.

    It leaves out what no controller could notice or stop: a gale at stuck cups, a slipped sensor or a
    push in calm weather under a cap, and a welded relay with no master relay.
    """
    chance = random.Random(f"episode/{seed}")
    solar_time = timezone(timedelta(hours=round(site.place.longitude / 15)))
    start = datetime(2026, 1, 1, tzinfo=solar_time)
    start += timedelta(days=chance.randrange(365), minutes=chance.randrange(6 * 60, 16 * 60))
    events: list[Table] = []
    busy = [0.0]
    for _ in range(chance.choice((0, 1, 1, 2)) if site.safety.wind else 0):
        at, lasts = chance.uniform(0.02, 0.8) * seconds, _duration(chance)
        speed = round(site.safety.stow_wind * chance.uniform(1.03, 2), 1)
        events.append(_timed({"kind": "wind", "speed": speed}, at, lasts))
        events += _pushes(site, chance, at, lasts)
        busy += [at, at + lasts + site.safety.resume_after]
    faults = _faults(site, chance, gales=bool(events))
    for _ in range(chance.randint(FEWEST_FAULTS, MOST_FAULTS)):
        near = chance.choice(busy) + chance.uniform(-20, 40)
        at = near if 0 <= near < seconds and chance.random() < 0.6 else chance.uniform(0, seconds)
        kind = chance.choice(sorted({fault["kind"] for fault in faults}))
        fault, lasts = chance.choice([fault for fault in faults if fault["kind"] == kind]), _duration(chance)
        if kind == "ice":
            lasts += chance.choice((0, site.safety.wind_stuck_after))
        events.append(_timed(fault, at, lasts))
        if undo := {"stow": "resume", "move": "resume", "stop": "unlock"}.get(fault.get("action", "")):
            events.append(_timed({"kind": "command", "action": undo}, at + lasts, 1))
        elif kind == "emergency-stop":
            events.append(_timed({"kind": "command", "action": "unlock"}, at + lasts + 30, 1))
        elif kind == "power-cut":
            events += _power_loop(chance, at + lasts)
        busy += [at, at + lasts]
    events.sort(key=lambda event: float(event["at"][:-1]))
    return {
        "start": start,
        "duration": f"{seconds:.0f}s",
        "seed": seed,
        "event": events,
        **_build(site, chance),
    }


def _duration(chance: random.Random) -> float:
    """From 5 s to 20 min, as many short as long."""
    return float(5 * 240 ** chance.random())


def _period(chance: random.Random) -> float:
    return round(0.5 * 12 ** chance.random(), 2)


def _timed(event: Table, at: float, lasts: float) -> Table:
    return {
        "at": f"{at:.1f}s",
        **({} if event["kind"] in ("command", "push") else {"for": f"{lasts:.0f}s"}),
        **event,
    }


def _pushes(site: Site, chance: random.Random, at: float, lasts: float) -> list[Table]:
    """What the gusts of one gale do to the parts."""
    return [
        _timed(
            {"kind": "push", "axis": name, "degrees": round(chance.uniform(-3, 3), 1)}, at + lasts * when, 0
        )
        for name in site.motorised
        for when in (chance.random() for _ in range(chance.choice((0, 0, 1, 3))))
    ]


def _power_loop(chance: random.Random, at: float) -> list[Table]:
    """A flat battery brings the controller back again and again, each time for some seconds."""
    cuts = []
    for _ in range(chance.choice((0, 2, 6))):
        at, lasts = at + chance.uniform(3, 40), round(chance.uniform(2, 20))
        cuts.append(_timed({"kind": "power-cut"}, at, lasts))
        at += lasts
    return cuts


def _faults(site: Site, chance: random.Random, *, gales: bool) -> list[Table]:
    """One of every fault that this site can have."""
    safety = site.safety
    faults: list[Table] = [
        {"kind": "kill"},
        {"kind": "power-cut"},
        {"kind": "weak-supply", "delay": f"{chance.uniform(0.3, 3):.1f}s"},
        {"kind": "heat", "celsius": chance.choice((-20, -5, 45))},
        {"kind": "clock", "offset": chance.choice(("-6h", "-20min", "+1h", "+30d", "-400d"))},
        {"kind": "cloud", "cover": round(chance.uniform(0.3, 1), 2)},
        *({"kind": "command", "action": action} for action in ("stow", "stop")),
    ]
    for bus in dict.fromkeys(device.bus for device in site.devices.values()):
        faults += [
            {"kind": "unplug", "bus": bus},
            {"kind": "noise", "bus": bus, "rate": chance.choice((0.02, 0.05, 0.1))},
        ]
    for device in site.devices:
        delay = f"{chance.uniform(0.2, 5):.1f}s"
        faults += [{"kind": "silence", "device": device}, {"kind": "late", "device": device, "delay": delay}]
        if not (gales and safety.wind and safety.wind.device == device):
            faults.append({"kind": "freeze", "device": device})
        if site.devices[device].driver in _SEND_ERROR_CODES:
            code, rate = chance.choice((0x8000, 0x7FFF, 0xFFFF)), chance.choice((0.05, 0.3, 1))
            faults.append({"kind": "error-code", "device": device, "code": code, "rate": rate})
    for name in site.motorised:
        faults += _axis_faults(site, name, chance)
    for name, array in site.arrays.items():
        faults += [
            {"kind": "soil", "array": name, "mirror": mirror, "factor": 0.7} for mirror in array.mirrors
        ]
        if array.meter and array.meter.reads_lines:
            faults.append({"kind": "open-line", "array": name, "line": chance.randint(1, array.panel.lines)})
    fitted = (
        (safety.alarms, {"kind": "alarm"}),
        (safety.wind and not gales, {"kind": "ice", "rate": chance.choice((0, 0.03, 0.3))}),
        (safety.rain, {"kind": "rain"}),
        (safety.snow, {"kind": "snow"}),
        (safety.emergency_stop, {"kind": "emergency-stop"}),
        (safety.battery, {"kind": "battery", "volts": round(0.95 * (safety.low_battery or 0), 2)}),
    )
    return faults + [fault for sensor, fault in fitted if sensor]


def _axis_faults(site: Site, name: str, chance: random.Random) -> list[Table]:
    axis, sign = site.axes[name], chance.choice((-1, 1))
    faults: list[Table] = [
        {"kind": "jam"},
        {"kind": "freeze"},
        {"kind": "sway", "degrees": round(chance.uniform(0.3, 1.5), 1), "period": f"{_period(chance)}s"},
        {"kind": "jump", "degrees": sign * chance.randint(10, 90), "rate": chance.choice((0.05, 0.3))},
    ]
    if not any(array.panel.max_irradiance for array in site.arrays.values() if name in array.axes):
        faults.append({"kind": "push", "degrees": sign * chance.randint(1, 5)})
        faults.append({"kind": "offset", "degrees": sign * chance.randint(2, 6)})
        faults.append(
            {"kind": "command", "action": "move", "angle": round(chance.uniform(axis.min, axis.max))}
        )
    if axis.motor is not None and axis.motor.up is not None:
        faults.append({"kind": "reverse"})
        if site.safety.master_relay:
            faults.append({"kind": "weld", "direction": chance.choice(("up", "down"))})
    if counts_pulses(site, name):
        faults = [fault for fault in faults if fault["kind"] not in ("jump", "offset")]
        faults.append({"kind": "miscount", "rate": sign * chance.choice((0.01, 0.03))})
    return [{**fault, "axis": name} for fault in faults]


def _build(site: Site, chance: random.Random) -> Table:
    """Hardware that is not quite as the site file says, and either reading of what is unconfirmed."""
    either = (False, True)
    twins: Table = {}
    for name, device in site.devices.items():
        twins[name] = {
            "bad_request": chance.choice(("exception", "silence")),
            "deaf": chance.choice((0, 0, 0.03)),
        }
        if device.driver == "waveshare-relay":
            twins[name]["off_ends_pulse"] = twins[name]["all_off_ends_pulse"] = chance.choice(either)
        elif device.driver == "sunspec-tracker":
            twins[name]["out_of_range"] = chance.choice(("clamped", "refused", "ignored"))
    axes = {
        name: {
            "speed": round(axis.speed * chance.uniform(0.85, 1.15), 3),
            "coast": round(axis.coast + chance.choice((0.05, 0.1, 0.3, 1)), 2),
            "cold_slowing": chance.choice((0.1, 0.25, 0.4)),
        }
        | ({"overtravel": chance.choice((0.5, 3, 10))} if axis.motor and axis.motor.up else {})
        for name, axis in site.motorised.items()
    }
    world = {
        "sway": chance.choice((0.1, 0.1, 0.3, 0.6)),
        "sway_period": f"{_period(chance)}s",
        "angle_noise": chance.choice((0.02, 0.02, 0.05, 0.2, 0.5)),
        "angle_drift": chance.choice((0, 0.2, 0.5)),
    }
    on_rs485 = {device.bus for device in site.devices.values() if device.unit is not None}
    buses = [name for name, bus in site.buses.items() if name in on_rs485 and "://" not in bus.port]
    return {
        "world": world,
        "axis": axes,
        "bus": {name: {"echo": chance.random() < 0.2} for name in buses if site.buses[name].echo == "auto"},
        "twin": twins,
    }
