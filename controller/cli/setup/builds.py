"""The hardware builds of `builds.toml`: which suit a site, and how each is fitted to it."""

import tomllib
from copy import deepcopy
from functools import cache
from importlib.resources import files
from typing import Any

from controller.cli.setup.layouts import (
    HARDWARE,
    axes_of,
    drop_idle_devices,
    example_tables,
    is_southern,
    number_at,
)
from heliotilt.errors import InputError
from heliotilt.planning.mechanism import TRACKING
from heliotilt.site.editing import Tables, put, table_at, value_at
from heliotilt.site.template import example_names

NO_BUILD = "none"
_MOST_LINES = 8
# What means nothing once its sensor has gone.
_LIMITS = {
    "battery": ("low_battery", "resume_battery"),
    "panel_irradiance": ("max_panel_irradiance",),
    "cell_temperature": ("max_cell_temperature",),
}


@cache
def builds() -> dict[str, Tables]:
    found = tomllib.loads((files(__package__) / "builds.toml").read_text(encoding="utf-8"))
    for name, build in found.items():
        if base := found.get(build.get("extends", "")):
            found[name] = base | build | {key: base[key] + build[key] for key in ("parts", "wires")}
    return found


def build_of(tables: Tables) -> str | None:
    """None for hardware that is none of the builds."""
    if not table_at(tables, "device"):
        return NO_BUILD
    devices = [value_at(tables, ("axis", axis, "motor", "device")) for axis in table_at(tables, "axis")]
    drivers = {str(value_at(tables, ("device", str(device), "driver"))) for device in devices if device}
    measures = any(value_at(tables, ("array", name, "meter", "short")) for name in table_at(tables, "array"))
    alike = (n for n, b in builds().items() if drivers == {b["driver"]} and measures == b.get("meter", False))
    return next(alike, None)


def has_stock_hardware(tables: Tables) -> bool:
    """Whether a site of one array has no hardware, or an example's as it came: none that would be missed."""

    def hardware(of: Tables) -> list[Any]:
        axes = [table_at(of, "axis", axis) for axis in table_at(of, "axis")]
        return [*(of.get(key) for key in HARDWARE), [axis["motor"] for axis in axes if "motor" in axis]]

    stock = (hardware(example_tables(name, south=is_southern(tables))) for name in example_names())
    return len(table_at(tables, "array")) == 1 and hardware(tables) in stock


def _driven_axes(tables: Tables) -> list[str]:
    """Those that would get a motor, with one that swings a panel round first."""
    used = [axis for name in table_at(tables, "array") for axis in axes_of(table_at(tables, "array", name))]
    axes = [axis for axis in dict.fromkeys(used) if table_at(tables, "axis", axis)]
    return [axis for axis in axes if tables["axis"][axis].get("adjust") != "yearly"] or axes


def _swings(tables: Tables, axis: str) -> bool:
    return any(value_at(tables, ("array", name, "azimuth")) == axis for name in table_at(tables, "array"))


def obstacle_to(tables: Tables, array: str, build: Tables) -> str | None:
    """Why a build does not suit the site."""
    axes, panel = _driven_axes(tables), table_at(tables, "array", array, "panel")
    swings = any(_swings(tables, axis) for axis in axes)
    has_lines = (
        "cell" in panel and panel.get("wiring") != "vertical" and number_at(panel, "lines") <= _MOST_LINES
    )
    reasons = {
        "Nothing in this layout moves.": not axes,
        f"It drives too few axes: this layout has {len(axes)}.": len(axes) > len(build["axes"]),
        "It cannot tell which way a panel faces.": swings and not build.get("azimuth"),
        "It is for a panel that swings round.": build.get("only_azimuth") and not swings,
        "It needs a panel of up to eight lines of single cells.": build.get("meter") and not has_lines,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def choose_build(tables: Tables, array: str, name: str) -> str | None:
    if name == build_of(tables):
        return None
    axes, build = _driven_axes(tables), builds().get(name)
    if build and (reason := obstacle_to(tables, array, build)):
        raise InputError(reason)
    _unwire(tables)
    if build is None:
        rolls = [value_at(tables, ("array", each, "rotation")) for each in table_at(tables, "array")]
        tracks = any(axis in rolls or _swings(tables, axis) for axis in axes)
        return _reschedule(tables, [] if tracks else axes, by_motor=False)
    model = example_tables(build["example"], south=False)
    tables["bus"], tables["device"] = model["bus"], model["device"] | deepcopy(build.get("devices", {}))
    put(tables, ("safety",), table_at(model, "safety") | table_at(tables, "safety") or None)
    if build.get("meter"):
        put(tables, ("array", array, "meter"), model["array"]["main"]["meter"])
    for axis, keys in zip(axes, deepcopy(build["axes"]), strict=False):
        # In the south a rotator is mounted with its 0 to the south, as `init` has it.
        if keys["motor"].get("channel") == "azimuth" and number_at(tables, "axis", axis, "min") < 0:
            keys = {key: value | {"offset": -180} for key, value in keys.items()}
        tables["axis"][axis] |= keys
    if len(axes) > 1 and "board" in tables["device"]:
        tables["device"]["board"]["motor2"] = dict(tables["device"]["board"]["motor1"])
    drop_idle_devices(tables)
    return _reschedule(tables, axes, by_motor=True)


def _unwire(tables: Tables) -> None:
    for name in table_at(tables, "axis"):
        axis = table_at(tables, "axis", name)
        if axis.pop("motor", None):
            axis.setdefault("adjust", "continuous")
        axis.pop("sensor", None)
    for name in table_at(tables, "array"):
        put(tables, ("array", name, "meter"), None)
    alarms = [("alarm", name) for name in table_at(tables, "safety", "alarm")]
    for key in [*alarms, *((name,) for name in table_at(tables, "safety"))]:
        if value_at(tables, ("safety", *key, "device")):
            for gone in (key, *((limit,) for limit in _LIMITS.get(key[0], ()))):
                put(tables, ("safety", *gone), None)
    tables.pop("bus", None)
    tables.pop("device", None)


def _reschedule(tables: Tables, axes: list[str], *, by_motor: bool) -> str | None:
    changed = [axis for axis in axes if (tables["axis"][axis].get("adjust") in TRACKING) != by_motor]
    for axis in changed:
        tables["axis"][axis]["adjust"] = "hourly" if by_motor else "monthly"
    how = "moves each hour" if by_motor else "is set by hand each month"
    return " ".join(f"The axis “{axis}” now {how}." for axis in changed) or None


def use_found(tables: Tables, port: str, found: list[Tables]) -> str:
    """Give the bus that fits best the port and baud rate of a scan, and its devices their unit ids."""

    def pairs(bus: str) -> list[tuple[Tables, Tables]]:
        own = [each for each in table_at(tables, "device").values() if value_at(each, ("bus",)) == bus]
        left, paired = list(found), []
        # Those that answer where they are expected go first, so that like devices do not change places.
        for exact in (True, False):
            for device in own[:]:
                fits = (f for f in left if device.get("driver") in f["drivers"])
                if match := next((f for f in fits if not exact or f["unit"] == device.get("unit")), None):
                    left.remove(match)
                    own.remove(device)
                    paired.append((device, match))
        return paired

    bus = max(table_at(tables, "bus"), key=lambda name: len(pairs(name)), default="")
    if not (paired := pairs(bus)):
        raise InputError("None of these devices belongs to the build that is chosen.")
    bauds = [match["baud"] for _, match in paired]
    baud = max(bauds, key=bauds.count)
    put(tables, ("bus", bus, "port"), port)
    if "://" not in port and baud != tables["bus"][bus].get("baud", 9600):
        tables["bus"][bus]["baud"] = baud
    for device, match in paired:
        device |= {} if match["unit"] is None else {"unit": match["unit"]}
    told = f"The bus “{bus}” is now on {port}, with {len(paired)} of the devices that were found."
    alike = len({device["driver"] for device, _ in paired}) < len(paired)
    told += " Some are alike: check which is which under “Ports and unit ids”." * alike
    return told + f" Not all are at {baud} baud: the test says how to set them." * (len(set(bauds)) > 1)
