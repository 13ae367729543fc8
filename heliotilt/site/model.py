"""The whole site file."""

from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import PrivateAttr

from heliotilt.errors import InputError
from heliotilt.site.array import Array
from heliotilt.site.axis import Axis
from heliotilt.site.checking import ProblemsFound, examine
from heliotilt.site.hardware import Bus, Device
from heliotilt.site.history import History
from heliotilt.site.pan import with_pan_files
from heliotilt.site.place import Place
from heliotilt.site.planning import Planning
from heliotilt.site.safety import Safety
from heliotilt.site.system import Prices, Storage, Structure
from heliotilt.site.table import REQUIRED, Name, Problem, Table, key, rule
from heliotilt.site.telemetry import Mqtt, SunSpec, topic_problems
from heliotilt.site.web import Web
from heliotilt.text import read_toml

SITE_FORMAT = 1

_TROPICS = 23.5


class Site(Table):
    """One site: its arrays, axes, devices and rules."""

    format: int = key(SITE_FORMAT, "The version of this file's format.", ge=1, le=SITE_FORMAT)
    place: Place = key(REQUIRED, "Where the site is.", alias="site")
    arrays: dict[Name, Array] = key(
        REQUIRED, "The panels, by name.", alias="array", min_length=1, max_length=64
    )
    axes: dict[Name, Axis] = key({}, "What turns, by name.", alias="axis", max_length=64)
    buses: dict[Name, Bus] = key({}, "Serial lines and network connections.", alias="bus", max_length=32)
    devices: dict[Name, Device] = key({}, "What is on the buses.", alias="device", max_length=256)
    safety: Safety = key(Safety.model_construct(), "When to stow, stop and shed light.")
    planning: Planning = key(Planning.model_construct(), "What the best angle must respect.")
    storage: Storage | None = key(None, "The load and the battery.")
    prices: Prices = key(Prices.model_construct(), "What things cost.")
    structure: Structure = key(Structure.model_construct(), "What the estimate of loads starts from.")
    history: History = key(History.model_construct(), "The record that the daemon keeps.")
    mqtt: Mqtt | None = key(None, "The broker to report to.")
    web: Web | None = key(None, "The dashboard.")
    sunspec: SunSpec | None = key(None, "The SunSpec server.")

    _path: Path | None = PrivateAttr(None)
    _warnings: tuple[Problem, ...] = PrivateAttr(())

    @property
    def path(self) -> Path | None:
        """The file that it was read from."""
        return self._path

    @property
    def warnings(self) -> tuple[Problem, ...]:
        return self._warnings

    @property
    def motorised(self) -> dict[str, Axis]:
        return {name: axis for name, axis in self.axes.items() if axis.motor is not None}

    def resolve(self, relative: str | Path) -> Path:
        """Find a file that the site file names."""
        return (self.path.parent if self.path else Path()) / Path(relative).expanduser()

    @rule
    def _topics_have_a_broker(self, site: "Site") -> Iterator[Problem]:
        return topic_problems(self)

    @rule
    def _panels_face_the_sun(self, site: "Site") -> Iterator[Problem]:
        latitude = self.place.latitude
        pole, side = (0, "north") if latitude > 0 else (180, "south")
        for name, array in self.arrays.items():
            if abs(latitude) < _TROPICS or array.tilt == 0 or not isinstance(array.azimuth, float | int):
                continue
            if abs((array.azimuth - pole + 180) % 360 - 180) < 45:
                hint = f"is {array.azimuth:g}, so the panel faces {side}, away from the noon sun."
                yield Problem(
                    f"array.{name}.azimuth", f"{hint} Leave it out to face the equator.", warning=True
                )

    @rule
    def _mirrors_are_where_their_names_say(self, site: "Site") -> Iterator[Problem]:
        for name, array in self.arrays.items():
            facing = array.azimuth if array.azimuth is not None else 180 * (self.place.latitude >= 0)
            if not isinstance(facing, float | int) or 45 < facing % 180 < 135:
                continue
            left, right = ("west", "east") if 90 < facing % 360 < 270 else ("east", "west")
            for label, mirror in array.mirrors.items():
                if (mirror.edge, label.lower()) in (("left", right), ("right", left)):
                    side = left if mirror.edge == "left" else right
                    message = f'is "{mirror.edge}", which on this panel is the {side} side.'
                    yield Problem(f"array.{name}.mirror.{label}.edge", message, warning=True)

    @rule
    def _every_axis_moves_something(self, site: "Site") -> Iterator[Problem]:
        used = {name for array in self.arrays.values() for name in array.axes}
        for name in self.axes:
            if name not in used:
                yield Problem(f"axis.{name}", "moves no panel or mirror.", warning=True)

    @rule
    def _snow_poses_have_an_input(self, site: "Site") -> Iterator[Problem]:
        for name, axis in self.axes.items():
            if axis.snow is not None and self.safety.snow is None:
                message = "is never taken: without `safety.snow`, nothing tells the daemon that it snows."
                yield Problem(f"axis.{name}.snow", message, warning=True)


def examine_site(data: Mapping[str, Any], path: Path | None = None) -> tuple[Site, list[Problem]]:
    """Return the site and all its problems. Unless all are warnings, the site lacks its wrong keys."""
    tables = {kind: data.get(kind) for kind in ("axis", "device", "bus")}
    names = {kind: list(table) if isinstance(table, dict) else [] for kind, table in tables.items()}
    names["folder"] = [str(path.parent)] if path else []  # for a key that names a file
    data, unread = with_pan_files(data, path.parent if path else Path())
    site, problems = examine(Site, data, names)
    problems = unread + problems
    site._path = path
    site._warnings = tuple(problem for problem in problems if problem.warning)
    return site, problems


def site_from_dict(data: Mapping[str, Any], path: str | Path | None = None) -> Site:
    """Validate a site given as TOML's tables. Raises `InputError` with every mistake."""
    if not isinstance(data, Mapping):
        raise InputError(
            f"`data` is of type {type(data).__name__}, but must be a dict. `load_site` reads a file."
        )
    site, problems = examine_site(data, Path(path) if path else None)
    if mistakes := [problem for problem in problems if not problem.warning]:
        raise ProblemsFound(path or "site", mistakes)
    return site


def load_site(path: str | Path) -> Site:
    """Read and validate a site file. Raises `InputError` with every mistake."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"`path` is of type {type(path).__name__}, but must be a file's path.")
    return site_from_dict(read_toml(path), path)
