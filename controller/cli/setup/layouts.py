"""The shipped examples as choices of mount and mirrors, and the changes of shape that the pages offer."""

import tomllib
from collections.abc import Iterator
from itertools import count
from typing import Any

from heliotilt.site.array import POLAR
from heliotilt.site.editing import Key, Tables, put, table_at, value_at
from heliotilt.site.template import example_names, example_text, starter_file

FIRST_LAYOUT = "modules"
HARDWARE = ("bus", "device", "safety")
MOUNT = ("tilt", "azimuth", "rotation", "rows", "pitch", "mirror")

# An example that is not listed follows these, under its own name and first line.
_CAPTIONS = {
    "modules": ("Mirror in front", "Ordinary modules, and a mirror that you set by hand each month."),
    "tracker": ("Tracker", "No mirror. A motor turns the modules from east to west."),
    "roof": ("Two mirrors", "A fixed mirror in front, and a motorised one above."),
    "booster": ("Heat collector", "A collector and its mirror, both set by hand each month."),
    "rig": ("Eight-line rig", "A motorised mirror, before lines of cells that are measured one by one."),
    "fully-fitted": ("Mirror with every sensor", "A motorised mirror that minds wind, rain, snow and heat."),
    "curved": ("Curved mirror", "A fixed panel behind a concave mirror. Nothing moves."),
    "study": ("Curved mirror, measured", "The same, with a meter on each line and a reference cell."),
    "rows": ("Rows", "Long rows, with a curved mirror filling each gap."),
    "polar-trough": ("Trough on a tracker", "A mirror on either side of a panel that follows the sun."),
    "eight-mirrors": ("Eight mirrors", "A funnel of mirrors that faces the sun, on two axes."),
}
# For a new mirror: its name, and the key and value that set it.
_NEW_MIRRORS = {
    "bottom": ("front", "tilt", 10),
    "top": ("back", "tilt", 90),
    "left": ("left", "angle", 120),
    "right": ("right", "angle", 120),
}
_TRAVEL = {"panel": (0, 90), "bottom": (-10, 60), "top": (60, 180), "free": (30, 120), "angle": (90, 180)}


def captions() -> Iterator[tuple[str, str, str]]:
    """Every example's name, title and description."""
    names = example_names()
    for name in dict.fromkeys([*_CAPTIONS, *names]):
        if name in names:
            yield name, *_CAPTIONS.get(name, (name, example_text(name).partition("\n")[0].lstrip("# ")))


def example_tables(name: str, *, south: bool) -> Tables:
    """An example as `init` writes it for that hemisphere, without its place."""
    tables = tomllib.loads(starter_file(name, {"latitude": -1 if south else 1}))
    return tables | {"site": {}}


def is_southern(tables: Tables) -> bool:
    return number_at(tables, "site", "latitude") < 0


def number_at(tables: Tables, *key: str) -> float:
    """0 where a key is missing or wrong, which `check` reports."""
    value = value_at(tables, key)
    return value if isinstance(value, int | float) and abs(value) < 1e6 else 0


def axes_of(array: Tables) -> list[str]:
    settings = [array.get(name) for name in ("azimuth", "tilt", "rotation")]
    for mirror in table_at(array, "mirror"):
        settings += [value_at(array, ("mirror", mirror, name)) for name in ("angle", "tilt")]
    return list(dict.fromkeys(each for each in settings if isinstance(each, str) and each != POLAR))


def edge_length(panel: Tables, edge: Any) -> float:
    return number_at(panel, "length" if edge in ("left", "right") else "width")


def choose_layout(tables: Tables, name: str, example: str, *, keep_panel: bool, stock_hardware: bool) -> str:
    """Give an array an example's mount and mirrors. With `stock_hardware` its devices come along too."""
    model = example_tables(example, south=is_southern(tables))
    new, old = model["array"]["main"], table_at(tables, "array", name)
    if keep_panel and (panel := table_at(old, "panel")) and panel != new["panel"]:
        _scale_to(new, panel)
        taken: tuple[str, ...] = MOUNT
    else:
        taken = (*MOUNT, "panel", "objective", *["meter"] * stock_hardware)
    for key in taken:
        put(tables, ("array", name, key), new.get(key))
    array = tables["array"][name]
    others = {
        axis for other in table_at(tables, "array") if other != name for axis in _axes_in(tables, other)
    }
    for axis, keys in table_at(model, "axis").items():
        label = _free_name(axis, others)
        _rename_axis(array, axis, label)
        # An axis that is wired up keeps its limits and its calibration.
        if stock_hardware or value_at(tables, ("axis", label, "motor")) is None:
            by_hand = {key: keys[key] for key in ("min", "max", "stow") if key in keys}
            by_hand["adjust"] = keys.get("adjust", "continuous")
            put(tables, ("axis", label), keys if stock_hardware else by_hand)
    drop_idle_axes(tables)
    if stock_hardware:
        if "meter" not in taken:
            array.pop("meter", None)
        for key in HARDWARE:
            put(tables, (key,), model.get(key))
        drop_idle_devices(tables)
        _take_other_tables(tables, model)
    if not array["panel"].keys() & {"cell", "module", "datasheet", "pan"}:
        drop_what_needs_cells(tables, name)
    return (
        ""
        if "panel" in taken
        else "Your panel is kept, and the mirrors are scaled to it." * ("mirror" in new)
    )


def _take_other_tables(tables: Tables, model: Tables) -> None:
    """Such as `[planning]`. One that is no example's is the user's own, and stays."""
    examples = [example_tables(name, south=False) for name in example_names()]
    for key in sorted((tables | model).keys() - {"site", "array", "axis", *HARDWARE}):
        if any(tables.get(key) == each.get(key) for each in examples):
            put(tables, (key,), model.get(key))


def turn_over(tables: Tables, example: str, *, south: bool) -> None:
    """On crossing the equator, change what the example has otherwise there and the user has left alone."""

    def follow(key: Key, old: Any, new: Any) -> None:
        if isinstance(old, dict) and isinstance(new, dict):
            for name in old | new if table_at(tables, *key) else ():
                follow((*key, name), old.get(name), new.get(name))
        elif old != new and value_at(tables, key) == old:
            put(tables, key, new)

    follow((), example_tables(example, south=not south), example_tables(example, south=south))


def _scale_to(array: Tables, panel: Tables) -> None:
    def ratio(side: str) -> float:
        return float(number_at(panel, side) / array["panel"][side] or 1)

    for mirror in table_at(array, "mirror").values():
        edge = mirror["edge"]
        # A mirror at the side of a wide panel would be absurdly long if it grew with the width.
        narrowest = min(ratio("width"), ratio("length") * array["panel"]["length"] / array["panel"]["width"])
        scale = narrowest if edge in ("left", "right", "corners") else ratio("length")
        if "width" in mirror:
            hinge, new_hinge = (
                edge_length(each, edge) * (edge != "corners") for each in (array["panel"], panel)
            )
            mirror["width"] = round(new_hinge + (mirror["width"] - hinge) * scale, 3)
        mirror |= {key: round(mirror[key] * scale, 3) for key in ("length", "sag") if key in mirror}
    if "pitch" in array:
        array["pitch"] = round(
            array["pitch"] * ratio("width" if "rotation" in array else "length") + 0.002, 3
        )


def _axes_in(tables: Tables, array: str) -> list[str]:
    return axes_of(table_at(tables, "array", array))


def _free_name(name: str, taken: Any) -> str:
    return next(each for each in (f"{name}{n if n > 1 else ''}" for n in count(1)) if each not in taken)


def _rename_axis(array: Tables, old: str, new: str) -> None:
    for table in (array, *table_at(array, "mirror").values()):
        table |= {key: new for key in ("tilt", "azimuth", "rotation", "angle") if table.get(key) == old}


def drop_what_needs_cells(tables: Tables, name: str) -> None:
    put(tables, ("array", name, "inverter"), None)
    if len(tables["array"]) == 1:
        tables.pop("storage", None)


def drop_idle_axes(tables: Tables) -> None:
    used = {axis for array in table_at(tables, "array") for axis in _axes_in(tables, array)}
    for axis in table_at(tables, "axis").keys() - used:
        put(tables, ("axis", axis), None)


def drop_idle_devices(tables: Tables) -> None:
    def named(value: Any, kind: str) -> set[Any]:
        inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        own = value.get(kind) if isinstance(value, dict) else None
        return ({own} if isinstance(own, str) else set()).union(*(named(each, kind) for each in inner))

    for kind in ("device", "bus"):
        for name in table_at(tables, kind).keys() - named(tables, kind):
            put(tables, (kind, name), None)


def add_mirror(tables: Tables, name: str, edge: str) -> None:
    label, key, angle = _NEW_MIRRORS[edge]
    array = table_at(tables, "array", name)
    depth = number_at(array, "panel", "width" if edge in ("left", "right") else "length") or 1
    mirror = {"edge": edge, "length": depth, key: angle, "reflectance": 0.85}
    if "rotation" in array and key == "tilt":
        mirror = {"edge": edge, "length": depth, "angle": 120, "reflectance": 0.85}
    put(tables, ("array", name, "mirror", _free_name(label, table_at(array, "mirror"))), mirror)


def free_edges(array: Tables) -> list[str]:
    taken = [value_at(array, ("mirror", mirror, "edge")) for mirror in table_at(array, "mirror")]
    return [edge for edge in _NEW_MIRRORS if edge not in taken]


def remove_mirror(tables: Tables, name: str, mirror: str) -> None:
    put(tables, ("array", name, "mirror", mirror), None)
    drop_idle_axes(tables)


def set_adjustable(tables: Tables, key: Key, adjustable: bool) -> None:
    """Turn the angle at `key`, a panel's or a mirror's, into an axis or back into a number."""
    now = value_at(tables, key)
    part = (
        "panel" if len(key) == 3 else "angle" if key[-1] == "angle" else value_at(tables, (*key[:-1], "edge"))
    )
    low, high = _TRAVEL.get(str(part), _TRAVEL["angle"])
    if adjustable and not isinstance(now, str):
        axis = _free_name("lift" if part == "panel" else key[-2], table_at(tables, "axis"))
        put(tables, key, axis)
        put(tables, ("axis", axis), {"min": low, "max": high, "adjust": "monthly"})
        # The default, nearest to 0, would leave such a mirror standing in a gale.
        put(tables, ("axis", axis, "stow"), high if part in ("top", "angle") else None)
    elif not adjustable and isinstance(now, str):
        put(tables, key, {"panel": 35, "bottom": 10, "top": 90, "free": 90}.get(str(part), 120))
        drop_idle_axes(tables)
