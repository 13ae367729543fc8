"""Changes of the panel that take several keys: its kind, its modules, and the grid that follows from them."""

from dataclasses import dataclass, replace
from typing import Any

from controller.cli.setup.layouts import (
    drop_idle_devices,
    drop_what_needs_cells,
    edge_length,
    example_tables,
    number_at,
)
from heliotilt.electrical.catalogue import cell_grid, listed_module
from heliotilt.errors import InputError
from heliotilt.site.editing import Tables, put, table_at, value_at

KINDS = {
    "module": "Modules from the list",
    "datasheet": "Modules from a datasheet",
    "cell": "Lines of single cells",
    "none": "A heat collector",
}
_OF_MODULES = ("module", "datasheet", "pan", "orientation", "modules", "strings", "half_cut", "bypass_diodes")


@dataclass(frozen=True)
class Modules:
    """A row of like modules. `long` and `short` are one module's sides in metres, and `cells` its cells."""

    long: float
    short: float
    cells: int
    voc: float
    count: int
    landscape: bool

    @classmethod
    def of(cls, panel: Tables) -> "Modules":
        count = max(int(number_at(panel, "modules")), 1)
        width, length, voc = (
            max(number_at(panel, *key), 0) for key in (["width"], ["length"], ["datasheet", "voc"])
        )
        short, long = sorted([max(width / count, 0.01), max(length, 0.01)])
        cells = min(max(int(number_at(panel, "lines") * number_at(panel, "columns")) // count, 1), 9999)
        if isinstance(name := panel.get("module"), str) and (listing := listed_module(name)):
            voc = listing.voc
        landscape = str(panel.get("orientation")).lower() == "landscape"
        return cls(round(long, 4), round(short, 4), cells, voc or 0.65 * cells, count, landscape)

    @property
    def keys(self) -> Tables:
        along, across = cell_grid(self.cells, self.long, self.short, self.voc)
        (width, columns), (length, lines) = [(self.short, across), (self.long, along)][
            :: 1 - 2 * self.landscape
        ]
        width, columns = round(width * self.count, 4), columns * self.count
        return {"width": width, "length": length, "lines": lines, "columns": columns}


def kind_of(panel: Tables) -> str:
    return next((kind for kind in ("module", "datasheet", "pan", "cell") if kind in panel), "none")


def set_kind(tables: Tables, name: str, kind: str) -> str | None:
    panel = table_at(tables, "array", name, "panel")
    was, before = kind_of(panel), dict(panel)
    if kind == was:
        return None
    if kind in ("cell", "none") or was in ("cell", "none"):
        example = {"cell": "rig", "none": "booster"}.get(kind, "modules")
        for key in (*_OF_MODULES, "breakdown_voltage", "cell", "wiring", "lines", "columns"):
            panel.pop(key, None)
        panel |= example_tables(example, south=False)["array"]["main"]["panel"]
        put(tables, ("array", name, "panel"), panel)
    put(tables, ("array", name, "objective"), "light" if kind == "none" else None)
    if kind != "cell" and value_at(tables, ("array", name, "meter", "short")):
        put(tables, ("array", name, "meter"), None)
        drop_idle_devices(tables)
    if kind == "none":
        drop_what_needs_cells(tables, name)
    notice = _follow_with_the_mirrors(tables, name, before)
    if kind == "module" and "module" not in panel:
        return set_module(
            tables, name, example_tables("modules", south=False)["array"]["main"]["panel"]["module"]
        )
    if kind == "datasheet":
        listing = listed_module(str(panel.pop("module", "")))
        panel.pop("pan", None)
        ratings = {key: getattr(listing, key) for key in ("voc", "isc", "vmp", "imp") if listing}
        panel["datasheet"] = ratings
    return notice


def set_module(tables: Tables, name: str, module: str) -> str | None:
    listing = listed_module(module)
    if listing is None:
        raise InputError(f'"{module[:120]}" is not in the list of modules.')
    for key in ("datasheet", "pan", "cell", "wiring", "half_cut"):
        put(tables, ("array", name, "panel", key), None)
    put(tables, ("array", name, "panel", "module"), listing.name)
    notice = set_modules(tables, name, long=listing.long, short=listing.short, cells=listing.cells)
    guessed = "The list gives only this module's area, so its sides are guessed: put in the true ones."
    return guessed if listing.guessed else notice


def set_modules(tables: Tables, name: str, **changes: Any) -> str | None:
    """Change some fields of `Modules`, and with them the panel's size and grid."""
    panel = table_at(tables, "array", name, "panel")
    before, old = dict(panel), Modules.of(panel)
    new = replace(old, **changes)
    if new.long < new.short:
        raise InputError("The long side must be at least as long as the short one.")
    panel |= {key: value for key, value in new.keys.items() if value != old.keys[key] or "cells" in changes}
    if new.count != old.count:
        panel["modules"] = new.count
    if new.landscape != old.landscape:
        panel["orientation"] = "landscape" if new.landscape else "portrait"
    return _follow_with_the_mirrors(tables, name, before)


def _follow_with_the_mirrors(tables: Tables, name: str, before: Tables) -> str | None:
    """A mirror keeps its overhang when the edge that it is hinged on grows or shrinks."""
    array, told = table_at(tables, "array", name), []
    for label in table_at(array, "mirror"):
        mirror = table_at(array, "mirror", label)
        edge = mirror.get("edge")
        growth = edge_length(table_at(array, "panel"), edge) - edge_length(before, edge)
        if growth and edge != "corners" and number_at(mirror, "width") > max(-growth, 0):
            mirror["width"] = round(mirror["width"] + growth, 3)
            told.append(f"The mirror “{label}” is now {mirror['width']:g} m wide, to match.")
    return " ".join(told) or None
