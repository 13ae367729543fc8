"""The fields of each step, for the tables as they stand. These may hold any mistake."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from controller.cli.setup.draft import Version
from controller.cli.setup.fields import Field, Group, Setter, keyed
from controller.cli.setup.layouts import axes_of, edge_length, free_edges, number_at, set_adjustable
from controller.cli.setup.panels import KINDS, Modules, kind_of, set_kind, set_modules
from controller.cli.setup.places import set_place
from drivers.registry import find_driver
from heliotilt.errors import InputError
from heliotilt.site.array import POLAR
from heliotilt.site.editing import Key, Tables, put, table_at, value_at

_EDGES = {
    "bottom": "in front",
    "top": "above",
    "left": "on the left",
    "right": "on the right",
    "corners": "at the corners",
    "free": "on its own stand",
}
_MEASURED = {
    "panel": "0° lies flat, and 90° stands upright.",
    "bottom": "0° is level. More raises the far edge.",
    "top": "90° is upright. Less leans it over the panel.",
    "free": "0° faces up, and 90° is upright.",
    "angle": "The opening between mirror and panel: 180° is flat, and 90° square.",
    "rotation": "0° is level. Positive turns the face to the west.",
    "azimuth": "Clockwise from north: 90° is east, and 180° south.",
}
_SCHEDULES = [
    ("yearly", "Once"),
    ("seasonal", "Each season"),
    ("monthly", "Each month"),
    ("daily", "Each day"),
    ("hourly", "Hourly (motor)"),
    ("continuous", "All day (motor)"),
]
_MOST_MODULES = 24


def forms(version: Version, array: str) -> dict[str, list[Group]]:
    tables = version.tables
    return {
        "place": _place(version),
        "panel": list(_panel(tables, array)),
        "sizes": list(_sizes(tables, array)),
        "prices": list(_prices(tables, array)),
        "hardware": list(_hardware(tables)),
    }


def _within(tables: Tables, *table: str) -> Callable[..., Field]:
    return lambda name, label, **options: keyed(tables, (*table, name), label, **options)


def _place(version: Version) -> list[Group]:
    place, field = table_at(version.tables, "site"), _within(version.tables, "site")
    where = Field(
        "place",
        "Latitude and longitude",
        f"{place.get('latitude', '')}, {place.get('longitude', '')}" if version.placed else None,
        lambda tables, text: set_place(tables, text or "", version.example),
        kind="text",
        empty="45.07, 7.69",
        hint="Right-click your roof on an online map, and copy the numbers. The page's address will do too.",
        covers=("site.latitude", "site.longitude"),
    )
    zone = [field("timezone", "Time zone", kind="text")] * version.placed
    more = [
        field("name", "Name of the site", kind="text", hint="It heads the report and the dashboard."),
        field("altitude", "Altitude", unit="m", empty="0", largest=9000),
        field("albedo", "Ground's reflectance", empty="0.2", hint="Grass is 0.2, concrete 0.3 and snow 0.7."),
    ]
    return [
        Group("place", "", [where, *zone]),
        Group("site.weather", "Weather"),
        Group("site.horizon", "Horizon"),
        Group("site", "Name, altitude and ground", more, folded=True),
    ]


def _panel(tables: Tables, array: str) -> Iterator[Group]:
    key = ("array", array, "panel")
    panel, field, name = table_at(tables, *key), _within(tables, *key), ".".join(key)
    kind = kind_of(panel)
    kinds = [*KINDS.items(), *[("pan", "Modules from a PAN file")] * (kind == "pan")]
    choice = Field("kind", "What takes the light?", kind, lambda t, new: set_kind(t, array, new), "radio")
    choice.choices, choice.covers = kinds, [f"{name}.module"]
    yield Group("kind", "", [choice])
    size = [field("width", "Width", unit="m"), field("length", "Length up the slope", unit="m")]
    grid = [field("lines", "Lines of cells", empty="1"), field("columns", "Cells in a line", empty="1")]
    more = [
        field(
            "max_irradiance",
            "Most light on a cell",
            unit="W/m²",
            empty="no limit",
            largest=None,
            hint="Full sun is 1000. A mirror may void a module's warranty: ask its maker.",
        ),
        field("soiling_loss", "Share lost to dirt", empty="0", hint="0.03 is 3%."),
    ]
    if kind == "none":
        yield Group(name, "The collector", size, "For a collector or a cooker, the light is counted.")
    elif kind == "cell":
        cell = _within(tables, *key, "cell")
        strings = [("horizontal", "Each line"), ("vertical", "Each column")]
        wiring = field("wiring", "A string in series is", choices=strings, default="horizontal")
        yield Group(name, "The panel", [*size, *grid, wiring])
        ratings = [
            cell("voc", "Voc", unit="V"),
            cell("isc", "Isc", unit="A"),
            cell("fill_factor", "Fill factor"),
        ]
        yield Group(f"{name}.cell", "One cell", ratings, "At 1000 W/m² and 25 °C.")
    else:
        yield from _modules(tables, array, kind)
        more = [
            field("strings", "Strings in parallel", empty="1"),
            field("bifaciality", "Bifaciality", empty="0", hint="0.7 if the back gives 70% of the front."),
            *more,
            *size,
            *grid,
        ]
    yield Group("more of the panel", "More about the panel", more, folded=True)


def _modules(tables: Tables, array: str, kind: str) -> Iterator[Group]:
    key = ("array", array, "panel")
    now, name = Modules.of(table_at(tables, *key)), ".".join(key)

    def setter(part: str, low: int, high: int, scale: float = 1) -> Setter:
        def set_part(changed: Tables, value: Any) -> str | None:
            if not isinstance(value, int | float) or not low <= value <= high or (scale == 1 and value % 1):
                raise InputError(f"This must be a {'whole ' * (scale == 1)}number between {low} and {high}.")
            return set_modules(
                changed, array, **{part: round(value * scale, 4) if scale != 1 else int(value)}
            )

        return set_part

    sides = [
        Field(
            side,
            f"{side.title()} side",
            round(1000 * getattr(now, side), 1),
            setter(side, 50, 5000, 0.001),
            unit="mm",
            largest=None,
        )
        for side in ("long", "short")
    ]
    if kind == "datasheet":
        sheet = _within(tables, *key, "datasheet")
        ratings = [
            sheet("voc", "Open-circuit voltage, Voc", unit="V"),
            sheet("isc", "Short-circuit current, Isc", unit="A"),
            sheet("vmp", "Voltage at most power, Vmp", unit="V"),
            sheet("imp", "Current at most power, Imp", unit="A"),
            Field(
                "cells",
                "Number of cells",
                now.cells,
                setter("cells", 1, 999),
                hint="Half cells count one each.",
            ),
            sheet("gamma_pmp", "Temperature coefficient of power", unit="%/K", empty="optional"),
        ]
        note = "Type over these with the figures under “STC” on your datasheet."
        yield Group(f"{name}.datasheet", "One module", [*ratings, *sides], note)
    else:
        yield Group(kind, "One module", sides)
    counts = [(count, str(count)) for count in sorted({*range(1, _MOST_MODULES + 1), now.count})]
    ways = [(False, "Upright (portrait)"), (True, "On their side (landscape)")]
    row = [
        Field(
            f"{name}.modules",
            "Modules side by side",
            now.count,
            setter("count", 1, 100),
            "select",
            choices=counts,
        ),
        Field(
            f"{name}.orientation",
            "They stand",
            now.landscape,
            lambda changed, value: set_modules(changed, array, landscape=value),
            "select",
            choices=ways,
        ),
    ]
    yield Group(name, "The row", row)


def _sizes(tables: Tables, array: str) -> Iterator[Group]:
    table, field = table_at(tables, "array", array), _within(tables, "array", array)
    told: set[str] = set()
    for label in table_at(table, "mirror"):
        yield from _mirror(tables, array, label, told)
    adding = [
        {"label": f"Add a mirror {_EDGES[e]}", "action": "add-mirror", "edge": e} for e in free_edges(table)
    ]
    mount = [] if table.get("tilt") == POLAR else _angle(tables, ("array", array, "tilt"), "panel", told)
    for part in ("rotation", "azimuth"):
        mount += _axis(tables, table.get(part), part, told)
    if not isinstance(table.get("azimuth"), str) or table["azimuth"] not in table_at(tables, "axis"):
        facing = "0, north" if number_at(tables, "site", "latitude") < 0 else "180, south"
        mount.append(field("azimuth", "Faces", unit="°", empty=facing, hint=_MEASURED["azimuth"]))
    polar = "The shaft is parallel to the Earth's axis: tilted by your latitude." * (
        table.get("tilt") == POLAR
    )
    yield Group(f"array.{array}", "The panel's mount", mount, polar)
    rows = [
        field(
            "height",
            "Height of the lower edge",
            unit="m",
            empty="not given",
            hint="With it, the array shades the ground, and may not touch it.",
        ),
        field("rows", "Rows", empty="1"),
        field("pitch", "From one row to the next", unit="m"),
    ]
    yield Group("rows", "Height and rows", rows, folded=number_at(table, "rows") < 2)
    yield Group("more mirrors", "Add a mirror", buttons=adding, folded=True)


def _mirror(tables: Tables, array: str, label: str, told: set[str]) -> Iterator[Group]:
    key = ("array", array, "mirror", label)
    mirror, panel, field = (
        table_at(tables, *key),
        table_at(tables, "array", array, "panel"),
        _within(tables, *key),
    )
    edge = str(mirror.get("edge"))
    hinge = edge_length(panel, edge)
    depth = number_at(panel, "width" if edge in ("left", "right") else "length") or 1
    width = field(
        "width", "Width", unit="m", empty=f"{hinge:g}", slider=(0.1, math.ceil(hinge + 3 * depth), 0.05)
    )
    sizes = [field("length", "Length", unit="m", slider=(0.1, math.ceil(3.5 * depth), 0.05)), width]
    setting = "angle" if "angle" in mirror or edge in ("left", "right", "corners") else "tilt"
    sizes += _angle(tables, (*key, setting), edge if setting == "tilt" else setting, told)
    remove = {"label": "Remove this mirror", "action": "remove-mirror", "mirror": label}
    yield Group(".".join(key), f"The mirror {_EDGES.get(edge, label)}", sizes)
    more = [
        field("reflectance", "Reflectance", empty="0.85", hint="0.85 is 85%."),
        field("soiling_loss", "Share lost to dirt", empty="0"),
    ]
    if edge == "free":
        more += [field("behind", "Behind the panel's foot", unit="m", empty="0")]
        more += [field("height", "Above the panel's foot", unit="m", empty="0")]
    else:
        more.append(field("gap", "Gap to the panel", unit="m", empty="0"))
    if edge != "corners":
        more.append(field("sag", "Depth of its curve", unit="m", empty="0, flat"))
    yield Group(f"more of {label}", f"More about the mirror “{label}”", more, folded=True, buttons=[remove])


def _angle(tables: Tables, key: Key, part: str, told: set[str]) -> list[Field]:
    """The choice between a fixed angle and an axis, and the fields of whichever it is."""
    setting = value_at(tables, key)
    moves = isinstance(setting, str) and setting in table_at(tables, "axis")
    what = "tilt" if key[-1] == "tilt" else "angle"
    ways = [(False, "Fixed"), (True, "Adjustable")]
    choice = Field(
        f"{'.'.join(key)} moves", f"Its {what} is", moves, lambda t, on: set_adjustable(t, key, on), "select"
    )
    choice.choices = ways
    if moves:
        return [choice, *_axis(tables, setting, part, told)]
    travel = {"panel": (0, 90), "bottom": (-20, 70), "top": (30, 180), "free": (0, 150)}.get(part, (60, 180))
    return [
        choice,
        keyed(tables, key, what.title(), unit="°", slider=(*travel, 1), hint=_MEASURED.get(part, "")),
    ]


def _axis(tables: Tables, name: Any, part: str, told: set[str]) -> list[Field]:
    if not isinstance(name, str) or name in told or name not in table_at(tables, "axis"):
        return []
    told.add(name)
    field = _within(tables, "axis", name)
    usual = "continuous" if value_at(tables, ("axis", name, "motor")) else "monthly"
    verb = {"rotation": "Turned", "azimuth": "Swung round"}.get(part, "Adjusted")
    return [
        field(
            "adjust",
            verb,
            choices=_SCHEDULES,
            default=usual,
            hint=f"Its angles are found for you, under the name “{name}”.",
        ),
        field("min", "Lowest angle", unit="°", hint=_MEASURED.get(part, "")),
        field("max", "Highest angle", unit="°"),
    ]


def _prices(tables: Tables, array: str) -> Iterator[Group]:
    table, price = table_at(tables, "array", array), partial(_within(tables, "prices"), largest=None)
    currency = str(value_at(tables, ("prices", "currency")) or "")[:8]
    electric = kind_of(table_at(table, "panel")) != "none"
    prices = [
        price("currency", "Currency", kind="text", empty="EUR, USD, …"),
        price(
            "energy",
            "A kWh is worth" if electric else "A kWh of light is worth",
            unit=currency,
            hint="What you pay for one: 0.30 for 30 cents."
            if electric
            else "Your price of heat, times the collector's efficiency.",
        ),
    ]
    if table_at(table, "mirror") or value_at(tables, ("prices", "mirror")) is not None:
        prices.append(price("mirror", "All mirrors cost", unit=currency, hint="With frames and hinges."))
    if axes_of(table) or value_at(tables, ("prices", "drive")) is not None:
        prices.append(
            price(
                "drive", "One motor costs", unit=currency, hint="With its sensor. Not needed if set by hand."
            )
        )
    more = "One more module costs" if electric else "One more collector costs"
    prices.append(price("module", more, unit=currency, hint="The other way to spend the money."))
    prices.append(price("years", "It must pay within", unit="years", empty="10"))
    yield Group(
        "prices", "Prices", prices, "For a price that you leave out, you are told what it may be at most."
    )
    if electric or "inverter" in table:
        field = _within(tables, "array", array, "inverter")
        inverter = [
            field("max_power", "Takes at most", unit="W", empty="no limit", largest=None),
            field("efficiency", "Efficiency", empty="1", hint="0.96 is 96%."),
        ]
        note = "A mirror adds most in strong sun, when a small inverter can take no more."
        yield Group(f"array.{array}.inverter", "Inverter or charger", inverter, note)
    if electric or "storage" in tables:
        field = _within(tables, "storage")
        storage = [
            field("daily_load_kwh", "You use each day", unit="kWh", empty="all of it", largest=None),
            field("usable_kwh", "The battery holds", unit="kWh", empty="no battery", largest=None),
            field("efficiency", "Battery's efficiency", empty="1", hint="0.9 if it gives back 90%."),
            price("export", "A kWh left over earns", unit=currency, empty="nothing"),
        ]
        yield Group(
            "storage",
            "Your use, and the battery",
            storage,
            "Leave these empty if every kWh is worth the same to you.",
        )


def _hardware(tables: Tables) -> Iterator[Group]:
    wiring = []
    for bus in table_at(tables, "bus"):
        field = _within(tables, "bus", bus)
        wiring.append(field("port", f"Port of “{bus}”", kind="text"))
        if "://" not in str(value_at(tables, ("bus", bus, "port"))):
            wiring.append(field("baud", f"Baud rate of “{bus}”", empty="9600", largest=None))
    for device in table_at(tables, "device"):
        driver = find_driver(str(value_at(tables, ("device", device, "driver"))))
        if driver and driver.unit is not None:
            wiring.append(
                keyed(tables, ("device", device, "unit"), f"Unit id of “{device}”", empty=str(driver.unit))
            )
    motors = [axis for axis in table_at(tables, "axis") if value_at(tables, ("axis", axis, "motor"))]
    if motors:
        field = _within(tables, "safety")
        wind = [
            field("stow_wind", "Stow in a wind of", unit="m/s", empty="11"),
            field("resume_wind", "Resume below", unit="m/s", empty="8"),
        ]
        wind[0].covers = ["safety.wind"]
        for axis in motors:
            field = _within(tables, "axis", axis)
            wind.append(field("stow", f"Safe angle of “{axis}”", unit="°", empty="nearest to 0"))
            wind.append(field("speed", f"Speed of “{axis}”", unit="°/s", empty="0.5"))
        note = "These values are examples, not advice. The answer says what your frame must bear."
        yield Group("safety", "In a gale", wind, note)
    if wiring:
        yield Group("ports", "Ports and unit ids", wiring, folded=True)


def other_keys(version: Version, steps: dict[str, list[Group]]) -> list[Group]:
    """A field for each wrong key that no step has, so that it can be mended or removed without an editor."""
    groups = [group for each in steps.values() for group in each]
    known = {key for group in groups for field in group.fields for key in (field.id, *field.covers)}
    wrong = {problem.key for problem in version.mistakes} - known - {group.id for group in groups}

    def fields(table: Tables, above: Key) -> Iterator[Field]:
        for name, value in table.items():
            key = (*above, name)
            if ".".join(key) in wrong and key[0] not in ("mqtt", "web"):
                removal = [(True, "Keep it as it is"), (False, "Remove it")]
                yield Field(
                    ".".join(key), ".".join(key), True, partial(_keep, key), "select", choices=removal
                )
            elif isinstance(value, dict):
                yield from fields(value, key)

    found = list(fields(version.tables, ()))
    return [Group("other keys", "Other keys in the file", found)] * bool(found)


def _keep(key: Key, tables: Tables, keep: bool) -> None:
    if not keep:
        put(tables, key, None)
