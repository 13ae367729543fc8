"""Where the sun and the rig stood for each reading, and what the model says that the lines read there."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd

from heliotilt.conditions import Conditions
from heliotilt.diagnosis.rig import NONE, Rig, refitted
from heliotilt.diagnosis.sky import Moment, blend, clear_at
from heliotilt.experiment.logs import cell_of
from heliotilt.experiment.readings import SUN_HEIGHT, unix_seconds
from heliotilt.site import Site
from heliotilt.sun import Floats, sun_position

# A clear sky whose time is not known, in W/m².
_USUAL_DNI, _USUAL_DHI = 900.0, 90.0


@dataclass(frozen=True)
class _Wanted:
    """A site cannot be hashed, so its text stands for it."""

    text: str
    array: str
    leaning: bool
    site: Site = field(compare=False)


@lru_cache(maxsize=8)
def _rig(wanted: _Wanted) -> Rig:
    return Rig(wanted.site, wanted.array, leaning=wanted.leaning)


@dataclass(frozen=True, eq=False)
class Geometry:
    """`clear` is the clear sky at each reading. `heights` are the sun's over a leaned rig, or None."""

    site: Site
    array: str
    clear: Conditions
    angles: Mapping[str, Floats]
    heights: Floats | None

    @classmethod
    def of(cls, site: Site, array: str, table: pd.DataFrame, stepped: str | None) -> Self | None:
        """None if the readings do not tell where the sun or an axis stood, or were taken at night."""
        columns = {axis: f"{axis}.angle" for axis in site.arrays[array].axes}
        if not all(name in table and table[name].notna().all() for name in columns.values()):
            return None
        angles = {axis: table[name].to_numpy(float) for axis, name in columns.items()}
        heights = table[SUN_HEIGHT].to_numpy(float) if stepped == SUN_HEIGHT else None
        clear = _clear_skies(site, table)
        return None if clear is None else cls(site, array, clear, angles, heights)

    @classmethod
    def of_a_lean(cls, site: Site, array: str, heights: Floats) -> Self | None:
        """With no time known, the rig is taken to stand level under a sun at each height."""
        if site.arrays[array].axes:
            return None
        clear = Conditions.of(180.0, np.clip(heights, 1e-3, 90), _USUAL_DNI, _USUAL_DHI)
        return cls(site, array, clear, {}, heights)

    def __getitem__(self, rows: np.ndarray) -> Self:
        angles = {axis: values[rows] for axis, values in self.angles.items()}
        heights = None if self.heights is None else self.heights[rows]
        return replace(self, clear=self.clear[rows], angles=angles, heights=heights)

    def averaged(self, groups: np.ndarray) -> Self:
        """The mean sun and pose of each group, numbered from 0."""

        def mean(values: Floats) -> Floats:
            return np.asarray(np.bincount(groups, values) / np.bincount(groups))

        means = {each.name: mean(getattr(self.clear, each.name)) for each in fields(self.clear)}
        bearing = np.radians(self.clear.azimuth)
        means["azimuth"] = np.degrees(np.arctan2(mean(np.sin(bearing)), mean(np.cos(bearing)))) % 360
        angles = {axis: mean(values) for axis, values in self.angles.items()}
        heights = None if self.heights is None else mean(self.heights)
        return replace(self, clear=type(self.clear)(**means), angles=angles, heights=heights)

    def rig(self, label: str, **mirror_keys: Any) -> Rig:
        site = refitted(self.site, self.array, label, **mirror_keys)
        text = repr((site.place, site.arrays[self.array], site.axes))
        return _rig(_Wanted(text, self.array, self.heights is not None, site))

    def pose(self, rig: Rig, turn: float = 0.0) -> dict[str, Floats]:
        lean = 0.0 if self.heights is None else self.heights - self.clear.altitude
        return rig.pose(self.angles, lean, self.clear.azimuth, turn)

    @property
    def skies(self) -> tuple[Conditions, Conditions]:
        """The clear sky, and an even dome that is as bright on the ground. Any other is a blend of them."""
        return self.clear, blend(self.clear, 0.0, 1.0)

    def currents(self, rig: Rig, sky: Conditions, turn: float = 0.0) -> Floats:
        """Each line's Isc at 25 °C."""
        return rig.model.lines(sky, self.pose(rig, turn), cell_temperature=25.0)[1]

    def response(self, plane: str, label: str) -> Floats | None:
        """What a reference would read under each of `skies`, (2, readings). None for an unknown plane."""
        kind, _, which = plane.partition(" ")
        return None if (read := self._reads(kind, which, label)) is None else np.maximum(read, 1e-6)

    def _reads(self, kind: str, which: str, label: str) -> Floats | None:
        if kind == "horizontal":
            return np.array([sky.ghi for sky in self.skies])
        if kind == "sun":
            upward = (1 + np.sin(np.radians(self.clear.altitude))) / 2
            ground = self.site.place.usual_albedo * (1 - upward)
            return np.array([sky.dni + sky.dhi * upward + sky.ghi * ground for sky in self.skies])
        if kind == "panel":
            rig = self.rig(NONE)
            lights = (rig.model.scene.light(sky, self.pose(rig), sky="isotropic") for sky in self.skies)
            return np.array([light.front.mean(axis=(1, 2)) for light in lights])
        if (
            kind == "line"
            and which.isdecimal()
            and 0 < int(which) <= self.site.arrays[self.array].panel.lines
        ):
            amps = np.array([self.currents(self.rig(label), sky)[:, int(which) - 1] for sky in self.skies])
            return 1000 * amps / cell_of(self.site, self.array).isc
        if kind == "array" and which in self.site.arrays and not self.site.arrays[which].axes:
            other = replace(self, array=which, angles={}, heights=None)
            amps = np.array([other.currents(other.rig(NONE), sky).mean(axis=1) for sky in self.skies])
            return np.asarray(1000 * amps / cell_of(self.site, which).isc)
        return None


def _clear_skies(site: Site, table: pd.DataFrame) -> Conditions | None:
    times = unix_seconds(table)
    timed = bool(np.isfinite(times).all())
    azimuth, altitude = table["sun_azimuth"].to_numpy(float), table["sun_altitude"].to_numpy(float)
    if not np.isfinite(azimuth + altitude).all():
        if not timed:
            return None
        azimuth, altitude = sun_position(site.place, times)
    if (altitude <= 0).any():
        return None
    if not timed:
        return Conditions.of(azimuth, altitude, _USUAL_DNI, _USUAL_DHI)
    clear = clear_at(site.place, list(map(Moment, times, azimuth, altitude)))
    return clear if (clear.ghi > 0).all() else None
