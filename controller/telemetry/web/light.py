"""An array's cross-section and the light on its cells, as the model has them now."""

from collections.abc import Mapping
from dataclasses import asdict
from itertools import product

import numpy as np

from controller.hub import Hub
from controller.measurement.meter import moment_of
from controller.messages import LineReading, Snapshot
from controller.telemetry.web.documents import Document, is_fresh
from heliotilt.conditions import Conditions
from heliotilt.diagnosis.explain import Beliefs, explain
from heliotilt.diagnosis.patterns import Patterns, Sample
from heliotilt.diagnosis.sky import Moment, Sky, blend, likeliest_sky
from heliotilt.optics import cross_section
from heliotilt.site import Site
from heliotilt.sun import Floats, sun_position

_RAYS = 30
_MOST_TILES = 64
_ON_TARGET = 1.0
_DUSK_GHI = 20.0
_NO_SUN = (0.0, -90.0)


class LightPicture:
    """`draw` blocks. Its models are its own, since the controller's are in use on other threads."""

    def __init__(self, site: Site, array: str, hub: Hub) -> None:
        self._site, self._hub, self._patterns = site, hub, Patterns(site, array)
        self._scene, self._axes = self._patterns.clean.scene, site.arrays[array].axes
        self._explained: tuple[LineReading, Sky] | None = None
        self._reach = self._find_reach()

    def draw(self, snapshot: Snapshot) -> Document:
        beliefs = self._beliefs()
        views = {name: snapshot.axes[name] for name in self._axes}
        pose = self._true({name: view.angle for name, view in views.items()}, beliefs)
        goal = self._true({name: view.target for name, view in views.items()}, beliefs)
        picture: Document = {"array": self._patterns.name, "time": snapshot.time}
        if pose is None:
            return picture
        clear = self._patterns.clear([moment_of(snapshot)])
        sky, basis = self._sky(snapshot, clear, beliefs)
        light = self._patterns.soiled(beliefs.soiling).scene.light(
            blend(clear, sky.sun, sky.dome), pose, sky="isotropic"
        )
        section = cross_section(self._scene, snapshot.sun_azimuth, snapshot.sun_altitude, pose, rays=_RAYS)
        if goal and any(abs(goal[name] - pose[name]) > _ON_TARGET for name in pose):
            picture["target"] = self._outlines(goal)
        return picture | {
            "section": asdict(section),
            "reach": self._reach,
            "sky": {"sun": round(sky.sun, 2), "basis": basis},
            **describe_cells(light.front[0]),
        }

    def _beliefs(self) -> Beliefs:
        soiled = (finding.details for finding in self._hub.findings if finding.kind == "soil")
        own = {each["mirror"]: each["factor"] for each in soiled if each["array"] == self._patterns.name}
        return Beliefs(dict(self._hub.corrections), own)

    @staticmethod
    def _true(angles: Mapping[str, float | None], beliefs: Beliefs) -> dict[str, float] | None:
        known = {n: angle - beliefs.offsets.get(n, 0) for n, angle in angles.items() if angle is not None}
        return known if len(known) == len(angles) else None

    def _sky(self, snapshot: Snapshot, clear: Conditions, beliefs: Beliefs) -> tuple[Sky, str]:
        """The sky that a pyranometer or the lines bear out; with neither, a clear one."""
        ghi, reading = snapshot.readings.get("ghi"), self._hub.lines.get(self._patterns.name)
        if ghi is not None and clear.ghi[0] > _DUSK_GHI:
            return likeliest_sky(max(ghi, 0), clear.ghi, clear.ghi), "pyranometer"
        if reading is None or not self._tells_of_the_sky(reading, snapshot):
            return Sky(), "clear"
        if self._explained is None or self._explained[0] is not reading:
            time = reading.time.timestamp()
            moment = Moment(time, *(float(angle[0]) for angle in sun_position(self._site.place, time)))
            sample = Sample(moment, reading.angles, np.array(reading.voc), np.array(reading.isc))
            self._explained = reading, explain(self._patterns, sample, beliefs).sky
        return self._explained[1], "lines"

    def _tells_of_the_sky(self, reading: LineReading, snapshot: Snapshot) -> bool:
        modelled = bool(reading.model_isc) and all(name in reading.angles for name in self._axes)
        return modelled and is_fresh(reading, snapshot, self._site)

    def _outlines(self, pose: Mapping[str, float]) -> list[list[tuple[float, float]]]:
        return [segment.points for segment in cross_section(self._scene, *_NO_SUN, pose).segments]

    def _find_reach(self) -> list[float]:
        """Left, bottom, right and top of all that the parts can sweep, so that the drawing holds still."""
        axes = {name: self._site.axes[name] for name in self._axes}
        middle = {name: (axis.min + axis.max) / 2 for name, axis in axes.items()}
        poses = [middle] + [
            middle | {name: axis.min + share * (axis.max - axis.min)}
            for (name, axis), share in product(axes.items(), (0, 0.25, 0.75, 1))
        ]
        points = np.array([point for pose in poses for line in self._outlines(pose) for point in line])
        return [*points.min(axis=0).tolist(), *points.max(axis=0).tolist()]


def describe_cells(cells: Floats) -> Document:
    extremes = {"low": cells.min(), "mean": cells.mean(), "peak": cells.max()}
    tiles = _tiles(_tiles(cells).T).T.round().astype(int).tolist()
    return {"cells": tiles} | {name: round(float(value)) for name, value in extremes.items()}


def _tiles(cells: Floats) -> Floats:
    """Merge neighbouring rows until a page can draw them. The brightest, which matters most, is kept."""
    return np.maximum.reduceat(cells, np.arange(0, len(cells), -(-len(cells) // _MOST_TILES)))
