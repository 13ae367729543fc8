"""Radiance as a peer. The scene is built here from the site's keys, with none of the engine's geometry."""

import math
from itertools import pairwise

import numpy as np
import pyradiance
from scipy.spatial.transform import Rotation

SUN_DEGREES, FACETS = 0.533, 32
_OUT = {"bottom": (0, -1), "top": (0, 1), "left": (-1, 0), "right": (1, 0)}
_NORMAL = np.array([0, 0, 1.0])


def _to_world(array):
    """Starts with a level panel whose foot is to the south; raises its far edge, then swings it."""
    return Rotation.from_euler("xz", [array.tilt, 180 - (array.azimuth or 180)], degrees=True)


def _row_offset(array, row):
    bearing = math.radians(array.azimuth or 180)
    return -row * (array.pitch or 0) * np.array([math.sin(bearing), math.cos(bearing), 0])


def _mirror_polygons(array, mirror):
    """Corners, anticlockwise as seen from the mirror's face, about the middle of the level panel."""
    half = np.array([array.panel.width, array.panel.length, 0]) / 2
    angle = mirror.angle
    if angle is None:
        angle = 180 - array.tilt - mirror.tilt if mirror.edge == "bottom" else array.tilt + mirror.tilt
    for way in [(1, 1), (1, -1), (-1, 1), (-1, -1)] if mirror.edge == "corners" else [_OUT[mirror.edge]]:
        out = np.array([*way, 0]) / math.hypot(*way)
        side = np.cross(out, _NORMAL)
        tip = Rotation.from_rotvec(side * (180 - angle), degrees=True).apply(out * mirror.length)
        hinge, wing = half * [*way, 0] + mirror.gap * out, side * (mirror.width or 2 * abs(half @ side)) / 2
        if mirror.edge == "corners":
            yield hinge + np.array([0 * tip, tip / 2 + wing, tip, tip / 2 - wing])
            continue
        for near, far in pairwise(hinge + _profile(mirror, tip, np.cross(side, tip))):
            yield np.array([near - wing, near + wing, far + wing, far - wing])


def _profile(mirror, chord, face):
    """Radiance's mirrors must be flat, so an arc becomes facets: good enough for timing only."""
    share = np.linspace(0, 1, FACETS + 1 if mirror.sag else 2)[:, None]
    return share * chord - 4 * share * (1 - share) * mirror.sag / mirror.length * face


def describe(array, azimuth, altitude):
    """The scene's text, with a sun of 1000 W/m²."""
    radiance = 1000 / (2 * math.pi * (1 - math.cos(math.radians(SUN_DEGREES / 2))))
    sun = Rotation.from_euler("xz", [altitude, -azimuth], degrees=True).apply([0, 1, 0])
    text = [
        f"void light solar 0 0 3 {radiance} {radiance} {radiance}",
        f"solar source sun 0 0 4 {sun[0]} {sun[1]} {sun[2]} {SUN_DEGREES}",
        "void plastic black 0 0 5 0 0 0 0 0",
    ]
    x, y = array.panel.width / 2, array.panel.length / 2
    polygons = [("black", np.array([[-x, -y, 0], [x, -y, 0], [x, y, 0], [-x, y, 0]]))]
    for name, mirror in array.mirrors.items():
        text.append(f"void mirror {name} 0 0 3" + f" {mirror.reflectance}" * 3)
        polygons += [(name, corners) for corners in _mirror_polygons(array, mirror)]
    for row in range(array.rows):
        for material, corners in polygons:
            placed = _to_world(array).apply(corners) + _row_offset(array, row)
            text.append(f"{material} polygon p{len(text)} 0 0 12 " + " ".join(map(str, placed.ravel())))
    return "\n".join(text).encode()


def sensors(array, per_cell=1, row=1):
    """The text of `per_cell` sensors in each cell, on a lattice that lines up with no edge."""
    panel = array.panel
    line, column, spot = np.indices((panel.lines, panel.columns, per_cell)).reshape(3, -1)
    x = (column + (0.5 + spot * 0.6180339887) % 1) / panel.columns - 0.5
    y = (line + (spot + 0.5) / per_cell) / panel.lines - 0.5
    local = np.column_stack([x * panel.width, y * panel.length, np.full(x.size, 1e-5)])
    points = _to_world(array).apply(local) + _row_offset(array, row - 1)
    normal = " ".join(map(str, _to_world(array).apply(_NORMAL)))
    return "".join(f"{a} {b} {c} {normal}\n" for a, b, c in points.tolist()).encode()


def irradiance(scene, rays, panel, folder, *, bounces=1):
    """The mean of the sensors in each cell, with the sun as a point."""
    octree = folder / "scene.oct"
    octree.write_bytes(pyradiance.oconv(stdin=scene))
    options = f"-I+ -ab 0 -dr {bounces} -dt 0 -dc 1 -dj 0 -ds 0 -dp 0 -lr {bounces + 2} -lw 1e-6 -faf".split()
    values = np.frombuffer(pyradiance.rtrace(rays, octree, header=False, params=options), np.float32)
    return values[::3].reshape(panel.lines, panel.columns, -1).mean(axis=2)
