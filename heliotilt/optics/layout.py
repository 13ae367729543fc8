"""Where the parts of an array are: azimuth, then tilt, then rotation, then each mirror's hinge.

Positions are in the panel's frame: from the middle of its lower edge, x to the right as seen from its
front, y up its slope and z out of its face.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from heliotilt.arguments import expect, expect_angles, numbers, possible
from heliotilt.errors import InputError
from heliotilt.optics.obstacles import Plate, plates_of
from heliotilt.optics.parts import Outline, Part
from heliotilt.optics.vectors import Floats, surface_frame, towards, turn
from heliotilt.site import Site
from heliotilt.site.array import POLAR, Mirror
from heliotilt.text import suggest

Angles = Mapping[str, ArrayLike]
Pose = Mapping[str, Floats]

# Rows are alike, so a ray that clears the two nearest clears the rest: five stand for any number.
MODELLED_ROWS = 5
_DIAGONAL = math.sqrt(0.5)
# Each hinge: its middle in shares of the panel's width and length, and the way out from the panel.
_HINGES: dict[str, list[tuple[float, float, float, float]]] = {
    "bottom": [(0, 0, 0.0, -1.0)],
    "top": [(0, 1, 0.0, 1.0)],
    "left": [(-0.5, 0.5, -1.0, 0.0)],
    "right": [(0.5, 0.5, 1.0, 0.0)],
    "corners": [(x / 2, (y + 1) / 2, x * _DIAGONAL, y * _DIAGONAL) for x in (-1, 1) for y in (-1, 1)],
}
_SHUT = 1e-3  # degrees
# Degrees past `min` or `max` that a caller may ask about, to see what more travel would give.
OVERTRAVEL = 45.0


@dataclass(frozen=True)
class Placement:
    """A batch of poses. The last axis is 1 long wherever all poses agree."""

    axes: Floats  # (3, 3, n): the panel's x, y and z in (east, north, up)
    origins: Floats  # (parts, 3, n)
    frames: Floats  # (parts, 3, 3, n): each part's own x, y and z


class Layout:
    """The parts of one array: for each row, its panel and then its mirrors; after them, its obstacles."""

    def __init__(
        self,
        site: Site,
        name: str,
        *,
        soiling: Mapping[str, float] | None = None,
        mirrors: bool = True,
        checked: bool = False,
        snowed: str | None = None,
    ) -> None:
        expect("site", site, Site)
        expect("array_name", name, str)
        if name not in site.arrays:
            raise InputError(f'There is no array "{name}".{suggest(name, site.arrays)}')
        self.name, self.array = name, site.arrays[name]
        self.latitude = site.place.latitude
        self.mirrors = dict(self.array.mirrors) if mirrors else {}
        self.rows = self.array.rows if self.array.obstacles else min(self.array.rows, MODELLED_ROWS)
        # With no height given, obstacles stand level with the panel's lower edge.
        self.ground = -(self.array.height or 0.0)
        panel = self.array.panel
        self.sides = 2 if panel.bifaciality else 1
        settings = [self.array.azimuth, None if self.array.tilt == POLAR else self.array.tilt]
        settings += [self.array.rotation, *(mirror.setting for mirror in self.mirrors.values())]
        self.axes = tuple(dict.fromkeys(setting for setting in settings if isinstance(setting, str)))
        self._travel = {axis: site.axes[axis] for axis in self.axes} if checked else {}
        if checked and soiling is not None:
            expect("soiling", soiling, Mapping)
            for label, share in soiling.items():
                if label not in self.array.mirrors:
                    raise InputError(
                        f'array.{name} has no mirror "{label}".{suggest(str(label), self.array.mirrors)}'
                    )
                possible("soiling", share)
        self.parts: list[Part] = []
        for row in range(self.rows):
            self.parts.append(Part(None, row, Outline(panel.width, panel.length)))
            for label, mirror in self.mirrors.items():
                width = mirror.width or (panel.length if mirror.edge in ("left", "right") else panel.width)
                outline = Outline(width, mirror.length, mirror.sag, rhombus=mirror.edge == "corners")
                clean = (1 - mirror.soiling_loss) * (soiling or {}).get(label, 1.0) * (label != snowed)
                part = Part(
                    label, row, outline, mirror.reflectance * clean, mirror.slope_error, label == snowed
                )
                self.parts += [part] * (4 if outline.rhombus else 1)
        self.parts_in_a_row = len(self.parts) // self.rows
        self._plates: list[Plate] = []
        for label, obstacle in self.array.obstacles.items():
            plates = plates_of(obstacle, self.ground)
            self._plates += plates
            self.parts += [Part(None, 0, plate.outline, obstacle=label) for plate in plates]

    @property
    def alone(self) -> bool:
        """Whether nothing but open sky and ground is in view, so that all of the panel gets the same."""
        return len(self.parts) == 1 and self.array.height is None

    @property
    def home_azimuth(self) -> float:
        """The way that the rows face, whatever an azimuth axis does."""
        if isinstance(self.array.azimuth, int | float):
            return self.array.azimuth
        return 180.0 if self.latitude >= 0 else 0.0

    @property
    def _west(self) -> float:
        """West is to the right of a panel that faces north, and to the left of one that faces south."""
        return 1.0 if math.cos(math.radians(self.home_azimuth)) > 1e-9 else -1.0

    @property
    def row_bearing(self) -> float:
        """The way from each row to the next."""
        return self.home_azimuth + (-90 * self._west if self.array.rotation else 180)

    @property
    def turns_as_one(self) -> bool:
        """Whether all parts turn as one body."""
        riding = all(
            mirror.tilt is None and mirror.angle not in self.axes for mirror in self.mirrors.values()
        )
        return riding and self.rows == 1 and not self._plates

    @property
    def rigid(self) -> bool:
        """Whether it turns as one body, over a ground that takes no shadow."""
        return self.turns_as_one and self.array.height is None

    def pose(self, angles: Angles) -> dict[str, Floats]:
        """This array's angles, as 1-D arrays."""
        expect_angles(angles)
        pose = {}
        for axis in self.axes:
            if axis not in angles:
                raise InputError(f'array.{self.name} needs an angle for the axis "{axis}".')
            pose[axis] = numbers(axis, angles[axis]).ravel()
            if not np.isfinite(pose[axis]).all():
                raise InputError(f'The angle of the axis "{axis}" is not a finite number.')
        for axis, travel in self._travel.items():
            beyond = (pose[axis] < travel.min - OVERTRAVEL) | (pose[axis] > travel.max + OVERTRAVEL)
            if beyond.any():
                raise InputError(
                    f'The angle of the axis "{axis}" is {pose[axis][beyond][0]:g}, more than {OVERTRAVEL:g}° '
                    f"outside its min and max ({travel.min:g} to {travel.max:g})."
                )
        return pose

    def panel_tilt(self, pose: Pose) -> Floats:
        return _value(abs(self.latitude) if self.array.tilt == POLAR else self.array.tilt, pose)

    def opening(self, mirror: Mirror, pose: Pose) -> Floats:
        """The angle between a hinged mirror's face and the panel's."""
        setting = _value(mirror.setting, pose)
        if mirror.tilt is None:
            return setting
        tilt = self.panel_tilt(pose)
        return 180 - tilt - setting if mirror.edge == "bottom" else tilt + setting

    def _azimuth(self, pose: Pose) -> Floats:
        return _value(self.home_azimuth if self.array.azimuth is None else self.array.azimuth, pose)

    def panel_axes(self, pose: Pose) -> Floats:
        """The panel's x, y and z in (east, north, up): (3, 3, n)."""
        roll = self._west * _value(self.array.rotation or 0.0, pose)
        return surface_frame(self._azimuth(pose), self.panel_tilt(pose), roll)

    def place(self, pose: Pose) -> Placement:
        array, azimuth, axes = self.array, self._azimuth(pose), self.panel_axes(pose)
        placed = [(np.zeros((3, 1)), np.eye(3)[..., None])]
        for mirror in self.mirrors.values():
            if mirror.edge == "free":
                placed.append(_standing(mirror, azimuth, _value(mirror.setting, pose), axes))
            else:
                placed += self._hinged(mirror, self.opening(mirror, pose))
        step = np.zeros((3, 1))
        if self.rows > 1:
            step = turn(axes, towards([self.row_bearing], [0.0])) * (array.pitch or 0.0)

        standing = [
            (turn(axes, p.foot), np.array([turn(axes, row) for row in p.frame])) for p in self._plates
        ]
        placed = placed * self.rows + standing

        poses = max(step.shape[-1], *(frame.shape[-1] for _, frame in placed))
        origins, frames = np.empty((len(self.parts), 3, poses)), np.empty((len(self.parts), 3, 3, poses))
        for number, part in enumerate(self.parts):
            origin, frames[number] = placed[number]
            origins[number] = origin + part.row * step
        return Placement(axes, origins, frames)

    def _hinged(self, mirror: Mirror, opening: Floats) -> list[tuple[Floats, Floats]]:
        raised = np.radians(180 - ajar(opening))
        sin, cos, panel = np.sin(raised), np.cos(raised), self.array.panel
        placed = []
        for across, up, x, y in _HINGES[mirror.edge]:
            origin = [[across * panel.width + x * mirror.gap], [up * panel.length + y * mirror.gap], [0]]
            frame = np.zeros((3, 3, raised.size))
            frame[0, 0], frame[0, 1] = y, -x
            frame[1] = x * cos, y * cos, sin
            frame[2] = -x * sin, -y * sin, cos
            placed.append((np.array(origin, float), frame))
        return placed


def ajar(opening: Floats) -> Floats:
    """A mirror's opening in degrees, such that one that is folded shut lies on the panel and not in it."""
    return np.where(np.abs(opening) < _SHUT, _SHUT, opening)


def _value(setting: float | str, pose: Pose) -> Floats:
    if not isinstance(setting, str):
        return np.array([setting], float)
    angles = pose[setting]
    return angles[:1] if angles.size > 1 and (angles == angles[0]).all() else angles


def _standing(mirror: Mirror, azimuth: Floats, tilt: Floats, axes: Floats) -> tuple[Floats, Floats]:
    hinge = towards(azimuth, 0.0) * -mirror.behind + [[0], [0], [mirror.height]]
    frame = surface_frame(azimuth, tilt, np.zeros(1))
    return turn(axes, hinge), np.array([turn(axes, row) for row in frame])
