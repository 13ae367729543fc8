"""The columns beside a table's Voc and Isc: labels, angles, irradiance and temperatures, in our units."""

import re
from typing import Any

import numpy as np

from heliotilt.experiment.headings import Layout
from heliotilt.sun import Floats
from heliotilt.weather.formats.cells import MISSING, numbers
from heliotilt.weather.formats.sheet import Sheet

PLANES = ("horizontal", "panel", "sun")
_TEXTS = ("label", "source", "pass", "flags", "irradiance_plane")
_RANGES = {
    "irradiance": (-50, 3000, "W/m²"),
    "cell_temperature": (-70, 150, "°C"),
    "air_temperature": (-70, 70, "°C"),
    "sun_altitude": (-90, 90, "degrees"),
    "sun_height": (-90, 180, "degrees"),
}
_ANY_ANGLE = (-360, 720, "degrees")
# What loggers write for no value.
_NO_VALUE = (-9999, -999, -99.9, 9999, -7999, -6999)
_NO_FLAG = ("0", "ok", "good", "false")
# Sunlight has about 110 lumens for each watt.
_LIGHT_UNITS = {"kw": 1000.0, "lux": 1 / 110, "lx": 1 / 110, "klux": 1000 / 110, "klx": 1000 / 110}
_PLANE_WORDS = {"ghi": "horizontal", "horizontal": "horizontal", "poa": "panel", "gti": "panel", "gni": "sun"}
_UNIT_IN_A_CELL = re.compile(r"(?<=\d) ?(°C?|deg|W/m\^?2)$", re.IGNORECASE)
_DISARMED = re.compile(r"^'(?= *[-=+@])")


def read_conditions(data: Sheet, layout: Layout, rated_amps: float) -> dict[str, Any]:
    """A column for each role that the table has. Empty text is None."""
    found: dict[str, Any] = {}
    for role, index in layout.roles.items():
        if role in _TEXTS:
            found[role] = [_text(role, text) for text in data.column(index)]
        elif role not in ("date", "time", "line", "array"):
            found[role] = _quantity(data, layout, role, rated_amps)
    if "irradiance" in found and "irradiance_plane" not in found:
        said = layout.words[layout.roles["irradiance"]]
        found["irradiance_plane"] = next((_PLANE_WORDS[w] for w in said if w in _PLANE_WORDS), None)
    return found


def _text(role: str, text: str) -> str | None:
    if role == "flags" and (text.casefold() in _NO_FLAG or MISSING.fullmatch(text)):
        return None
    text = _DISARMED.sub("", text)
    return (text.casefold() if role in ("source", "flags") or text.casefold() in PLANES else text) or None


def _quantity(data: Sheet, layout: Layout, role: str, rated_amps: float) -> Floats:
    index = layout.roles[role]
    heading, said = layout.headings[index], set(layout.words[index])
    values = numbers([_UNIT_IN_A_CELL.sub("", text) for text in data.column(index)], heading, data.origin())
    values[np.isin(values, _NO_VALUE)] = np.nan
    if role == "irradiance":
        # A reference cell's current is taken to be rated like a line's. Only its ratios count.
        units = _LIGHT_UNITS | {"ma": 1 / rated_amps} | dict.fromkeys(("a", "isc"), 1000 / rated_amps)
        values *= next((factor for unit, factor in units.items() if unit in said), 1.0)
    elif role.endswith("temperature"):
        if said & {"f", "degf", "fahrenheit"}:
            values = (values - 32) / 1.8
        values -= 273.15 * bool(said & {"k", "kelvin"})
    least, most, unit = _RANGES.get(role, _ANY_ANGLE)
    if (wrong := (values < least) | (values > most)).any():
        row = int(wrong.argmax())
        raise data.error(
            row,
            f"{heading} is {values[row]:g}, but must lie between {least} and {most} {unit}. "
            "If its unit is another, put that in the heading.",
        )
    return values
