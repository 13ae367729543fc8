"""An array in space, in section and cell by cell, as plain numbers for the page to project and paint."""

from dataclasses import asdict
from datetime import date, datetime, time, timedelta
from functools import cache

import numpy as np

from controller.cli.setup.fields import Document
from controller.cli.setup.layouts import captions, example_tables
from controller.telemetry.web.documents import describe_array
from controller.telemetry.web.light import describe_cells
from heliotilt.conditions import clear_sky
from heliotilt.optics import cross_section
from heliotilt.optics.layout import Layout
from heliotilt.optics.vectors import Floats, towards
from heliotilt.output import ArrayModel
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.moment import clear_day_pose
from heliotilt.site import Array, Site, site_from_dict
from heliotilt.weather.years import TYPICAL_YEAR

_RAYS, _ARC_STRIPS = 30, 6
_HOURS = np.arange(0.75, 24, 1.5)
_LOWEST_SHADOW = 4.0  # degrees


def picture(site: Site, name: str, day: int, hour: float, *, lit: bool) -> Document:
    """On a clear day of the year, at an hour of the site's clock. `lit` adds the rays and the cells."""
    midnight = datetime.combine(date(TYPICAL_YEAR, 1, 1) + timedelta(day), time(), site.place.zone)
    moment = (midnight + timedelta(hours=hour)).timestamp()
    sky = clear_sky(site.place, np.array([moment, *(midnight.timestamp() + 3600 * _HOURS)]))
    now, mechanism = sky[:1], Mechanism(site, [name])
    pose, model = clear_day_pose(mechanism, sky[1:], now), mechanism.models[name]
    azimuth, altitude = float(now.azimuth[0]), float(now.altitude[0])
    found: Document = {
        "solid": _solid(model.scene.layout, pose, azimuth, altitude),
        "sun": {"azimuth": azimuth, "altitude": altitude},
        "angles": [
            {"part": part_moved(site.arrays[name], axis), "angle": angle} for axis, angle in pose.items()
        ],
    }
    if not lit:
        return found
    output = model.evaluate(now, pose)
    section = cross_section(model.scene, azimuth, altitude, pose, rays=_RAYS)
    points = np.array([point for segment in section.segments for point in segment.points])
    bare = ArrayModel(site, name, mirrors=False, checked=False).evaluate(now, pose)
    array = site.arrays[name]
    return found | {
        "watts": {"with": float(output.power[0]), "without": float(bare.power[0]) if array.mirrors else None},
        # No axis has a target to draw.
        "array": describe_array(site, name) | {"axes": []},
        "light": {
            "section": asdict(section),
            "reach": [*points.min(axis=0).tolist(), *points.max(axis=0).tolist()],
            "sky": {"sun": 1, "basis": "clear"},
            **describe_cells(output.cells.front[0]),
        },
    }


def part_moved(array: Array, axis: str) -> str:
    """What an axis sets, for someone who has not yet met its name."""
    parts = {
        "the panel's tilt": array.tilt,
        "the panel's turn": array.rotation,
        "the panel's bearing": array.azimuth,
    }
    for label, mirror in array.mirrors.items():
        parts["the mirror" + f" “{label}”" * (len(array.mirrors) > 1)] = mirror.setting
    return " and ".join(part for part, setting in parts.items() if setting == axis)


@cache
def gallery() -> list[Document]:
    """Every example, on a spring morning."""
    found = []
    for name, title, about in captions():
        place = {"name": name, "latitude": 40, "longitude": 0, "timezone": "UTC"}
        site = site_from_dict(example_tables(name, south=False) | {"site": place})
        solid = picture(site, next(iter(site.arrays)), 100, 11, lit=False)["solid"]
        found.append({"name": name, "title": title, "about": about, "solid": solid})
    return found


def _solid(layout: Layout, pose: dict[str, float], azimuth: float, altitude: float) -> Document:
    """Each part's faces in metres east, north and up from the ground, and their shadows on it."""
    placement, panel = layout.place(layout.pose(pose)), layout.array.panel
    parts: list[tuple[Floats, Floats]] = []
    for number, part in enumerate(layout.parts):
        corner, along, out, normal = part.outline.parallelograms(
            _ARC_STRIPS if part.outline.curved else 1
        ).swapaxes(0, 1)
        own = np.stack([corner, corner + along, corner + along + out, corner + out], axis=1)
        frame, axes = placement.frames[number, :, :, 0], placement.axes[..., 0]
        parts.append(((own @ frame + placement.origins[number, :, 0]) @ axes, normal @ frame @ axes))
    lowest = min(float(faces[..., 2].min()) for faces, _ in parts)
    stands = layout.array.height is not None or layout.array.obstacles
    shaft = layout.array.rotation is not None or isinstance(layout.array.azimuth, str)
    ground = layout.ground if stands else lowest - (0.6 if shaft else 0.15) * min(panel.length, panel.width)
    sun = towards(azimuth, altitude)

    def described(number: int) -> Document:
        part, (faces, normals) = layout.parts[number], parts[number]
        faces = faces - [0, 0, ground]
        shadow = faces - faces[..., 2:] * sun / sun[2] if altitude > _LOWEST_SHADOW else faces[:0]
        return {
            "kind": "obstacle" if part.obstacle else "mirror" if part.mirror else "panel",
            "name": part.obstacle or part.mirror,
            "row": part.row,
            "size": None if part.outline.rhombus else [part.outline.width, part.outline.length],
            "faces": faces.round(3).tolist(),
            "normals": normals.round(3).tolist(),
            "shadow": shadow.round(3).tolist(),
        }

    return {
        "parts": list(map(described, range(len(parts)))),
        "facing": layout.home_azimuth,
        "shaft": shaft,
        "grid": [panel.lines, panel.columns, panel.modules] if panel.has_cells else None,
    }
