"""A cut through an array with the sun's rays, as plain numbers for drawings."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from heliotilt.optics.layout import Angles, Placement
from heliotilt.optics.rays import NOTHING, follow
from heliotilt.optics.scene import Scene
from heliotilt.optics.vectors import Floats, towards

Point = tuple[float, float]
View = Literal["side", "end"]
Fate = Literal["direct", "reflected", "lost"]
_ARC_STRIPS = 24


@dataclass(frozen=True)
class Segment:
    """A part, as a line from hinge to tip. `mirror` is None for a panel; `facing` is its normal."""

    mirror: str | None
    row: int
    points: list[Point]
    facing: Point


@dataclass(frozen=True)
class Ray:
    """A ray from the sun: straight onto a panel, onto it by way of mirrors, or lost."""

    fate: Fate
    points: list[Point]


@dataclass(frozen=True)
class CrossSection:
    """Metres, y upwards, from the middle of the first panel's lower edge; `dataclasses.asdict` gives JSON.

    The "side" view has the sun's side to the left. The "end" view looks up the panel's slope from its foot.
    `right` is the azimuth that the drawing's right points to, and `sun_out_of_plane` the degrees between the
    sun and the plane of the cut. Rays are drawn as they look in that plane.
    """

    view: View
    segments: list[Segment]
    rays: list[Ray]
    right: float = 0.0
    sun_out_of_plane: float = 0.0


def cross_section(
    scene: Scene, azimuth: float, altitude: float, angles: Angles, *, rays: int = 24, view: View | None = None
) -> CrossSection:
    """Cut through the middle of the array, and trace about `rays` rays in it, as they look in that plane."""
    layout = scene.layout
    edges = {mirror.edge for mirror in layout.mirrors.values()}
    sideways = edges & {"left", "right"} or (layout.array.rotation and (layout.rows > 1 or not edges))
    view = view or ("end" if sideways and not (edges & {"bottom", "top", "free"}) else "side")
    placement = layout.place(layout.pose(angles))
    axes = placement.axes[..., 0]
    square = 0 if view == "side" else 1
    page = _page(axes, square)

    def drawn(points: Floats) -> list[Point]:
        return [(x, y) for x, y in (points @ page.T).round(4).tolist()]

    segments, cuts = [], []
    for number, part in enumerate(layout.parts[: layout.parts_in_a_row * layout.rows]):
        frame, outline = placement.frames[number, :, :, 0], part.outline
        if part.mirror is None and view == "end":
            line = np.array([[-outline.width / 2, 0, 0], [outline.width / 2, 0, 0]])
        elif abs(frame[0, square]) > 0.9 or (part.mirror and layout.mirrors[part.mirror].edge == "free"):
            line = outline.profile(_ARC_STRIPS if outline.curved else 1) @ frame[1:]
        else:
            continue
        cuts.append(line + placement.origins[number, :, 0])
        segments.append(Segment(part.mirror, part.row + 1, drawn(cuts[-1]), drawn(frame[2:])[0]))
    sun = axes @ towards(azimuth, altitude)
    east, north, _ = page[0] @ axes
    right = round(float(np.degrees(np.arctan2(east, north))), 1) % 360
    out_of_plane = round(float(np.degrees(np.arcsin(min(abs(sun[square]), 1)))), 1)
    sun[square] = 0
    if not scene.horizon.clears(np.array(azimuth), np.array(altitude)) or np.linalg.norm(sun) < 1e-6:
        return CrossSection(view, segments, [], right, out_of_plane)
    paths = _paths(scene, placement, np.vstack(cuts), sun / np.linalg.norm(sun), square, rays)
    traced = [Ray(fate, drawn(np.array(path))) for fate, path in paths]
    return CrossSection(view, segments, traced, right, out_of_plane)


def _page(axes: Floats, square: int) -> Floats:
    """The drawing's right and up (2, 3) in the panel's frame, looking along its x or y axis."""
    up = axes[:, 2] * (np.arange(3) != square)
    up = up / np.linalg.norm(up) if np.linalg.norm(up) > 1e-6 else np.array([0.0, 0.0, 1.0])
    into_page = np.array([-1.0, 0.0, 0.0] if square == 0 else [0.0, 1.0, 0.0])
    return np.array([np.cross(into_page, up), up])


def _paths(
    scene: Scene, placement: Placement, outline: Floats, sun: Floats, square: int, count: int
) -> list[tuple[Fate, list[Floats]]]:
    parts = scene.layout.parts
    across = np.cross(sun, np.eye(3)[square])
    margin = 0.3 * np.ptp(outline[:, np.arange(3) != square], axis=0).max() / scene.layout.rows**0.5
    low, high = (outline @ across).min(), (outline @ across).max()
    start = np.outer(across, low + (high - low) * (np.arange(count) + 0.5) / count)
    start += sun[:, None] * ((outline @ sun).max() + margin)
    start[square] = 0 if square == 0 else scene.layout.array.panel.length / 2
    paths = [[point] for point in start.T]
    fates: list[Fate] = ["lost"] * count
    for bounces, legs in enumerate(follow(parts, placement, start, np.tile(-sun[:, None], count))):
        for index, ray in enumerate(legs.ray):
            struck, heading = legs.part[index], legs.direction[:, index]
            if struck != NOTHING or bounces:
                reach = 5 * margin if struck == NOTHING else legs.distance[index]
                paths[ray].append(legs.start[:, index] + reach * heading)
            if struck != NOTHING and parts[struck].is_panel and (heading[2] < 0 or scene.layout.sides == 2):
                fates[ray] = "reflected" if bounces else "direct"
    return [(fate, path) for fate, path in zip(fates, paths, strict=True) if len(path) > 1]
