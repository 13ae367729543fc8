"""Single rays through one pose of an array, on the true arcs: for diffuse light and for drawings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heliotilt.optics.layout import Placement
from heliotilt.optics.parts import Outline, Part
from heliotilt.optics.tracing import MAX_BOUNCES
from heliotilt.optics.vectors import Floats, Ints, dot, reflect

NOTHING = -1
_OWN_SURFACE = 1e-7


@dataclass(frozen=True)
class Legs:
    """One straight stretch of each ray still travelling."""

    ray: Ints
    start: Floats
    direction: Floats
    strength: Floats
    distance: Floats  # infinite for a ray that leaves
    part: Ints


def follow(parts: Sequence[Part], placement: Placement, start: Floats, direction: Floats) -> Iterator[Legs]:
    """Yield the rays' legs, bounce by bounce. `start` and `direction` are (3, n), in the panel's frame."""
    ray, strength = np.arange(start.shape[1]), np.ones(start.shape[1])
    origins, frames = placement.origins[..., :1], placement.frames[..., 0]
    for _ in range(MAX_BOUNCES):
        distance, struck = np.full(ray.size, np.inf), np.full(ray.size, NOTHING)
        for number, part in enumerate(parts):
            meet = _meet_arc if part.outline.curved else _meet_flat
            which, reach = meet(part.outline, frames[number], origins[number], start, direction)
            closer = reach < distance[which]
            distance[which[closer]], struck[which[closer]] = reach[closer], number
        yield Legs(ray, start, direction, strength, distance, struck)

        reflectance = np.array([*(part.reflectance for part in parts), 0.0])[struck]
        on = reflectance.nonzero()[0]
        direction = direction.take(on, axis=1)
        start = start.take(on, axis=1) + distance[on] * direction
        normal = _normals(parts, placement, struck[on], start)
        going = (dot(normal, direction) < 0).nonzero()[0]
        if not going.size:
            return
        ray, strength = ray[on[going]], (strength[on] * reflectance[on])[going]
        start, direction = start.take(going, axis=1), reflect(direction, normal).take(going, axis=1)


def _meet_flat(
    outline: Outline, frame: Floats, origin: Floats, start: Floats, direction: Floats
) -> tuple[Ints, Floats]:
    height, closing = frame[2] @ start - frame[2] @ origin, frame[2] @ direction
    which = ((height * closing < 0) & (np.abs(height) > 1e-12)).nonzero()[0]
    reach = -height[which] / closing[which]
    x, y = frame[:2] @ (start.take(which, axis=1) + reach * direction.take(which, axis=1) - origin)
    across, along = np.abs(x) / outline.width, np.abs(y / outline.length - 0.5)
    inside = (across + along if outline.rhombus else np.maximum(across, along)) <= 0.5
    return which[inside], reach[inside]


def _meet_arc(
    outline: Outline, frame: Floats, origin: Floats, start: Floats, direction: Floats
) -> tuple[Ints, Floats]:
    (x, y, z), (dx, dy, dz) = frame @ (start - origin), frame @ direction
    rise = outline.radius * math.cos(outline.half_arc)
    y = y - outline.length / 2
    square, half = dy * dy + dz * dz, y * dy + (z - rise) * dz
    outside = y * y + z * (z - 2 * rise) - outline.length**2 / 4
    reach = np.full(x.size, np.inf)
    with np.errstate(invalid="ignore", divide="ignore"):
        root = np.sqrt(half * half - square * outside)
        for t in ((root - half) / square, (-root - half) / square):
            on_arc = (t > _OWN_SURFACE) & (z + t * dz <= 0) & (np.abs(x + t * dx) <= outline.width / 2)
            np.copyto(reach, t, where=on_arc)
    which = np.isfinite(reach).nonzero()[0]
    return which, reach[which]


def _normals(parts: Sequence[Part], placement: Placement, struck: Ints, points: Floats) -> Floats:
    normals = placement.frames[:, 2, :, 0].T.take(struck, axis=1)
    for number, part in enumerate(parts):
        if part.outline.curved:
            on, frame = struck == number, placement.frames[number, :, :, 0]
            y = frame[1] @ (points[:, on] - placement.origins[number, :, :1])
            lean = (part.outline.length / 2 - y) / part.outline.radius
            normals[:, on] = frame[1:].T @ np.array([lean, np.sqrt(np.maximum(1 - lean * lean, 0))])
    return normals
