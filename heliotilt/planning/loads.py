"""The wind's load on each panel and mirror, and what each actuator must do. This is no structural design.

Each part is a flat plate in a wind from its worst side: force = ½ ρ v² × area × coefficient, square to the
plate and a quarter of the way in from an edge. The coefficients are those of EN 1991-1-4 for an open
monopitch canopy up to 30° (Table 7.6, Figure 7.16), and for a signboard beyond (7.4.3).
"""

import math
from dataclasses import dataclass

import numpy as np

from heliotilt.arguments import expect
from heliotilt.optics.layout import Layout
from heliotilt.planning.mechanism import is_driven
from heliotilt.planning.search import Box, Floats
from heliotilt.site import Axis, Site

AIR_DENSITY, GRAVITY = 1.25, 9.81
_SLOPES, _COEFFICIENTS = (0, 5, 10, 15, 20, 25, 30), (0.5, 0.7, 0.9, 1.1, 1.3, 1.6, 1.8)
# Where the force may act, in shares of a part's width from its middle and of its length from its hinge.
_CENTRES = np.array([[0, 0.5], [0, 0.25], [0, 0.75], [-0.25, 0.5], [0.25, 0.5]])
# The wind may rise by half between the reading that starts a stow and the end of the move.
_RISE_WHILE_STOWING = 1.5
# A rigid plate says nothing of flutter, so no more than this is ever suggested.
_HIGHEST_STOW_WIND = 15.0
# Over more travel than this, a linear actuator has too little lever at the ends.
_MOST_LINEAR_TRAVEL = 130.0
_NUDGE = 1e-3  # degrees


@dataclass(frozen=True)
class PartLoad:
    """Newtons on one panel or mirror, and newton-metres about its hinge or lower edge, at its worst angle."""

    array: str
    mirror: str | None
    area: float
    working_force: float
    working_moment: float
    survival_force: float
    survival_moment: float


@dataclass(frozen=True)
class AxisLoad:
    """Newton-metres about an axis from wind and weight, and the metres and newtons of its actuator or prop.

    `arm` is set where the site has no triangle `linkage`: both pins are then taken to be that far from the
    hinge, with their arms square to each other at mid-travel. The stroke and forces are None where the travel
    is too long for that.
    """

    axis: str
    working_moment: float
    survival_moment: float
    stroke: float | None
    working_force: float | None
    survival_force: float | None
    arm: float | None


@dataclass(frozen=True)
class Loads:
    """Working loads are at `stow_wind` over all the travel, and survival loads at `survival_wind`, stowed.

    An axis that is set by hand does not stow. `suggested_stow_wind` is None if all are, and 0 if the
    actuator cannot even lift the weight.
    """

    stow_wind: float
    survival_wind: float
    parts: list[PartLoad]
    axes: list[AxisLoad]
    suggested_stow_wind: float | None


@dataclass(frozen=True, eq=False)
class _Bearing:
    """What one array bears in each of some poses, for one pascal of wind."""

    layout: Layout
    pose: dict[str, Floats]
    forces: Floats  # (parts, poses)
    wind: dict[str, Floats]  # the moment about each axis
    weight: dict[str, Floats]  # the same from its weight, in any wind
    reach: dict[str, float]  # the furthest that a centre of pressure lies from each axis


def wind_loads(site: Site) -> Loads:
    """Estimate the loads from the site's geometry, `[structure]` and `safety.stow_wind`.

    Winds are in m/s, forces in N, moments in N·m and strokes in m. This module's docstring has the formula
    and its source.
    """
    expect("site", site, Site)
    at_work, at_worst = _pressure(site.safety.stow_wind), _pressure(site.structure.survival_wind)
    working, stowed = ([_bearing(site, name, stowed) for name in site.arrays] for stowed in (False, True))
    parts = []
    for free, held in zip(working, stowed, strict=True):
        layout = free.layout
        unit = {part.mirror: number for number, part in enumerate(layout.parts[: layout.parts_in_a_row])}
        for mirror, number in unit.items():
            outline = layout.parts[number].outline
            alike = [index for index in range(layout.parts_in_a_row) if layout.parts[index].mirror == mirror]
            forces = float(free.forces[alike].max()) * at_work, float(held.forces[alike].max()) * at_worst
            loads = (load for force in forces for load in (force, force * 0.75 * outline.length))
            parts.append(PartLoad(layout.name, mirror, outline.area, *loads))
    axes, winds = [], []
    for name in dict.fromkeys(axis for array in site.arrays.values() for axis in array.axes):
        if site.axes[name].min < site.axes[name].max:
            load, wind = _axis_load(site, name, working, stowed)
            axes.append(load)
            winds += [wind] if is_driven(site.axes[name]) else []
    suggested = math.floor(min(*winds, _HIGHEST_STOW_WIND)) if winds else None
    return Loads(site.safety.stow_wind, site.structure.survival_wind, parts, axes, suggested)


def _pressure(wind: float) -> float:
    return AIR_DENSITY * wind**2 / 2


def _axis_load(
    site: Site, name: str, working: list[_Bearing], stowed: list[_Bearing]
) -> tuple[AxisLoad, float]:
    """The loads, and the wind at which to stow so as to overload neither the frame nor the actuator."""
    axis, structure = site.axes[name], site.structure
    working, stowed = ([each for each in some if name in each.wind] for some in (working, stowed))
    arm = None if _triangle(axis) else round(max(each.reach[name] for each in working) * 2 / 3, 2)
    triangle = _triangle(axis) or (arm or 0, arm or 0, 90 - (axis.min + axis.max) / 2)

    def worst(bearings: list[_Bearing], pressure: float, *, on_actuator: bool = False) -> float:
        levers = [_actuator(triangle, each.pose[name])[1] if on_actuator else 1 for each in bearings]
        moments = [each.wind[name] * pressure + each.weight[name] for each in bearings]
        return sum(float((moment / lever).max()) for moment, lever in zip(moments, levers, strict=True))

    cases = (working, _pressure(site.safety.stow_wind)), (stowed, _pressure(structure.survival_wind))
    moments = [worst(*case) for case in cases]
    winds = np.arange(0, structure.survival_wind + 0.01, 0.25)
    bearable = [worst(working, _pressure(wind)) <= moments[1] * (1 + 1e-9) for wind in winds]
    if arm is not None and (axis.max - axis.min > _MOST_LINEAR_TRAVEL or not arm):
        load = AxisLoad(name, moments[0], moments[1], None, None, None, None)
    else:
        stroke = float(np.ptp(_actuator(triangle, np.array([axis.min, axis.max]))[0]))
        forces = [worst(*case, on_actuator=True) for case in cases]
        load = AxisLoad(name, moments[0], moments[1], stroke, forces[0], forces[1], arm)
        if most := structure.actuator_force:
            pushes = [worst(working, _pressure(wind), on_actuator=True) <= most for wind in winds]
            bearable = [borne and pushed for borne, pushed in zip(bearable, pushes, strict=True)]
    return load, float(winds[bearable].max(initial=0)) / _RISE_WHILE_STOWING


def _triangle(axis: Axis) -> tuple[float, float, float] | None:
    linkage = axis.linkage
    if linkage and linkage.fixed_arm and linkage.moving_arm and linkage.angle_at_zero is not None:
        return linkage.fixed_arm, linkage.moving_arm, linkage.angle_at_zero
    return None


def _actuator(triangle: tuple[float, float, float], angles: Floats) -> tuple[Floats, Floats]:
    """Its length from pin to pin, and its lever about the hinge, by the law of cosines."""
    fixed, moving, at_zero = triangle
    opening = np.radians(at_zero + angles)
    length = np.sqrt(fixed**2 + moving**2 - 2 * fixed * moving * np.cos(opening))
    return length, fixed * moving * np.abs(np.sin(opening)) / length


def _bearing(site: Site, name: str, stowed: bool) -> _Bearing:
    """Moments follow from virtual work: each force times how far its point moves along it for a radian."""
    layout = Layout(site, name)
    axes = [site.axes[axis] for axis in layout.axes]
    travel = np.array(
        [(a.stow, a.stow) if stowed and is_driven(a) else (a.min, a.max) for a in axes]
    ).reshape(-1, 2)
    poses = Box(*travel.T).grid(2.0, 2000).reshape(-1, len(axes)) if axes else np.zeros((1, 0))
    pose = dict(zip(layout.axes, poses.T, strict=True))
    unit = layout.parts[: layout.parts_in_a_row]
    areas = np.array([[part.outline.area] for part in unit])
    masses = areas * [[site.structure.mirror_mass if p.mirror else site.structure.panel_mass] for p in unit]
    points, normals = _centres(layout, pose, len(poses))
    slopes = np.degrees(np.arccos(np.minimum(np.abs(normals[:, 2]), 1)))
    forces = areas * np.interp(slopes, _SLOPES, _COEFFICIENTS)
    bearing = _Bearing(layout, pose, forces, {}, {}, {})
    for axis in layout.axes:
        moved = (_centres(layout, pose | {axis: pose[axis] + _NUDGE}, len(poses))[0] - points) / np.radians(
            _NUDGE
        )
        levers = np.abs(np.einsum("pcin,pin->pcn", moved, normals)).max(axis=1)
        bearing.wind[axis] = layout.array.rows * (forces * levers).sum(axis=0)
        bearing.weight[axis] = layout.array.rows * GRAVITY * np.abs((masses * moved[:, 0, 2]).sum(axis=0))
        bearing.reach[axis] = float(np.linalg.norm(moved, axis=2).max())
    return bearing


def _centres(layout: Layout, pose: dict[str, Floats], count: int) -> tuple[Floats, Floats]:
    """Row 1's centres of pressure (parts, centres, 3, poses) and normals (parts, 3, poses), in the world."""
    placement, unit = layout.place(pose), slice(layout.parts_in_a_row)
    axes = np.broadcast_to(placement.axes, (3, 3, count))
    frames = np.broadcast_to(placement.frames[unit], (layout.parts_in_a_row, 3, 3, count))
    sizes = np.array([[part.outline.width, part.outline.length] for part in layout.parts[unit]])
    points = placement.origins[unit, None] + np.einsum("ce,pe,pejn->pcjn", _CENTRES, sizes, frames[:, :2])
    return np.einsum("pcjn,jin->pcin", points, axes), np.einsum("pjn,jin->pin", frames[:, 2], axes)
