"""The place, what follows from it, and the files that describe it."""

import re
from functools import cache
from importlib.resources import files
from itertools import count
from pathlib import Path

import h5py
from pvlib.location import lookup_altitude

from controller.cli.setup.layouts import is_southern, turn_over
from heliotilt.errors import InputError
from heliotilt.site.coordinates import parse_coordinates
from heliotilt.site.editing import Tables, put, table_at
from heliotilt.site.template import zone_at

_NEARBY = 0.005  # degrees
_SEA = 255
_DOTS_ROUND_THE_WORLD = 144


def position(tables: Tables) -> tuple[float, float] | None:
    """The latitude and longitude, if they are on Earth."""
    north, east = (table_at(tables, "site").get(key) for key in ("latitude", "longitude"))
    if (
        isinstance(north, int | float)
        and isinstance(east, int | float)
        and abs(north) <= 90
        and abs(east) <= 180
    ):
        return north, east
    return None


def suggestions(tables: Tables) -> Tables:
    """The time zone, and the altitude on a map with squares of 9 km."""
    if (here := position(tables)) is None:
        return {}
    return {"timezone": zone_at(*here), "altitude": round(lookup_altitude(*here))}


def set_place(tables: Tables, text: str, example: str | None) -> str | None:
    """What was suggested for the old place follows the new one; what the user has set stays."""
    latitude, longitude = parse_coordinates(text)
    north, east = position(tables) or (latitude, longitude)
    suggested, was_southern = suggestions(tables), is_southern(tables)
    put(tables, ("site", "latitude"), latitude)
    put(tables, ("site", "longitude"), longitude)
    for key, value in suggestions(tables).items():
        if tables["site"].get(key) == suggested.get(key):
            tables["site"][key] = value
    if example and is_southern(tables) != was_southern:
        turn_over(tables, example, south=not was_southern)
    moved = "horizon" in tables["site"] and abs(north - latitude) + abs(east - longitude) > _NEARBY
    return "The horizon is still that of the old place." if moved else None


@cache
def land() -> list[str]:
    """A coarse map of the world from pvlib's altitudes: rows from the north, with # for land."""
    with h5py.File(str(files("pvlib") / "data" / "Altitude.h5")) as file:
        altitudes = file["Altitude"][:]
    step = altitudes.shape[1] // _DOTS_ROUND_THE_WORLD
    shares = (altitudes != _SEA).reshape(-1, step, _DOTS_ROUND_THE_WORLD, step).mean(axis=(1, 3))
    return ["".join("#" if share > 0.35 else " " for share in row) for row in shares]


def plain_file_name(name: str) -> str:
    """A name that stays in its folder, is not hidden, and cannot be taken for "pvgis" or "clear"."""
    name = re.sub(r"[^\w.+-]+", "_", re.split(r"[/\\]", name)[-1])[-50:].lstrip("._-") or "weather"
    return name if "." in name else f"{name}.txt"


def keep_beside(site_file: Path, name: str, data: bytes) -> str:
    """Copy a file to the site file's folder, never over another, and return the name that it has there."""
    stem, _, ending = name.partition(".")
    for number in count(1):
        path = site_file.with_name(name if number == 1 else f"{stem}-{number}.{ending}")
        try:
            if path != site_file and not (path.is_file() and path.read_bytes() == data):
                with open(path, "xb") as file:
                    file.write(data)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
        if path != site_file:
            break
    return path.name
