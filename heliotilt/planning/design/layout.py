"""What every design rule is given and gives back, and the means to trace its result."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heliotilt.arguments import expect
from heliotilt.conditions import Conditions
from heliotilt.errors import InputError
from heliotilt.optics import Light, Scene, geometry_problems
from heliotilt.site import Site, site_from_dict

Tables = dict[str, Any]
OBLIQUITY = 23.44
ARRAY = "main"
BEAM = 1000.0
_WORDS = {
    "mirror_tilt": "mirror's tilt",
    "sun": "sun's altitude",
    "lowest_sun": "lowest sun",
    "highest_sun": "highest sun",
    "rows": "number of rows",
    "width": "panel's width",
    "length": "panel's length",
    "angle": "mirrors' angle",
    "max_length": "greatest length",
    "max_overhang": "greatest overhang",
    "max_sag": "greatest sag",
    "area_cost": "cost of mirror area",
    "gain": "wanted gain",
    "side": "panel's side",
    "wanted": "wanted yield",
}


class BadArgument(InputError):
    """`argument` is the name of the one to give or change, so that a command can name its flag."""

    def __init__(self, message: str, argument: str = "") -> None:
        super().__init__(message)
        self.argument = argument


@dataclass(frozen=True)
class Figure:
    """A dimension that a rule gives."""

    name: str
    value: float
    unit: str = ""


@dataclass(frozen=True)
class Claim:
    """What a rule promises, beside what the optics find. `promised` is None where the rule is silent."""

    name: str
    promised: float | None
    traced: float
    unit: str = ""


@dataclass(frozen=True)
class Design:
    """A rule worked out for one panel. `tables` holds the `array` and `axis` tables of a site file."""

    title: str
    figures: tuple[Figure, ...]
    claims: tuple[Claim, ...]
    tables: Tables
    note: str = ""

    @property
    def fragment(self) -> str:
        """The tables as TOML, to follow a `[site]` table."""
        return as_toml(self.tables)

    def figure(self, name: str) -> float:
        values = {figure.name: figure.value for figure in self.figures}
        if name not in values:
            names = ", ".join(f'"{each}"' for each in values)
            raise InputError(f'There is no figure "{name}": the design has {names}.')
        return values[name]


def as_toml(tables: Tables) -> str:
    """Write nested tables of text and numbers."""
    return "\n".join(_sections(tables, ()))


def _sections(table: Tables, path: tuple[str, ...]) -> Iterator[str]:
    values = {name: value for name, value in table.items() if not isinstance(value, dict)}
    if values:
        header = ".".join(part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else _value(part) for part in path)
        yield f"[{header}]\n" + "".join(f"{name} = {_value(value)}\n" for name, value in values.items())
    for name, inner in table.items():
        if isinstance(inner, dict):
            yield from _sections(inner, (*path, name))


def _value(value: str | float) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else f"{value:.10g}"


def within(argument: str, value: float, low: float, high: float, why: str = "") -> None:
    """Refuse a value outside a closed range; NaN too."""
    expect(argument, value, Real, wanted="a number")
    if not low <= value <= high:
        name = _WORDS.get(argument, argument)
        raise BadArgument(
            f"The {name} is {value:g}, but must lie between {low:.4g} and {high:.4g}{why}.", argument
        )


def panel_table(width: float, length: float, lines: int, columns: int = 1) -> Tables:
    within("width", width, 0.01, 100, " m")
    within("length", length, 0.01, 100, " m")
    return {"width": width, "length": length, "lines": lines, "columns": columns}


def mirror_table(edge: str, length: float, reflectance: float, **keys: float) -> Tables:
    within("reflectance", reflectance, 0, 1)
    within(f"{edge} mirror's length", length, 0.001, 100, " m: choose other angles")
    rounded = {name: round(value, 4) for name, value in {"length": length, **keys}.items()}
    return {"edge": edge, **rounded, "reflectance": reflectance}


def noon_suns(latitude: float) -> tuple[float, float]:
    """Return the lowest and the highest altitude of the noon sun; the lowest is negative in polar night."""
    within("latitude", latitude, -90, 90)
    return 90 - abs(latitude) - OBLIQUITY, min(90.0, 90 - abs(latitude) + OBLIQUITY)


def noon_beam(latitude: float, altitude: ArrayLike) -> Conditions:
    """Return beam light alone, from straight ahead of a panel that faces the equator."""
    return Conditions.of(180 if latitude >= 0 else 0, altitude, dni=BEAM, ghi=0)


def beam_at(latitude: float, declination: ArrayLike, hours_after_noon: ArrayLike) -> Conditions:
    """Return beam light alone at a solar time. The declination is positive in the site's own summer."""
    tilt, hour = np.radians(declination), np.radians(15 * np.asarray(hours_after_noon, float))
    here = abs(latitude)
    up = sin(here) * np.sin(tilt) + cos(here) * np.cos(tilt) * np.cos(hour)
    poleward = cos(here) * np.sin(tilt) - sin(here) * np.cos(tilt) * np.cos(hour)
    azimuth = np.degrees(np.arctan2(-np.cos(tilt) * np.sin(hour), poleward if latitude >= 0 else -poleward))
    return Conditions.of(azimuth % 360, np.degrees(np.arcsin(np.clip(up, -1, 1))), dni=BEAM, ghi=0)


def site_of(latitude: float, tables: Tables) -> Site:
    """Return a site that holds these tables, or say why they cannot be built."""
    place = {"name": "design", "latitude": latitude, "longitude": 0, "timezone": "UTC"}
    site = site_from_dict({"site": place, **tables})
    if mistakes := [str(problem) for problem in geometry_problems(site) if not problem.warning]:
        raise InputError(f"The rule gives a shape that cannot be built: {mistakes[0]}")
    return site


def trace(
    latitude: float, tables: Tables, suns: Conditions, angles: Mapping[str, float] | None = None
) -> Light:
    """Trace the last row, which has the others before it."""
    site = site_of(latitude, tables)
    return Scene(site, ARRAY).light(suns, angles or {}, sky="isotropic", row=site.arrays[ARRAY].rows)


def suns_on(cells: ArrayLike) -> float:
    """Return the mean of some cells' irradiance, as a multiple of the beam."""
    return float(np.asarray(cells).mean()) / BEAM


def sin(degrees: float) -> float:
    return math.sin(math.radians(degrees))


def cos(degrees: float) -> float:
    return math.cos(math.radians(degrees))
