"""Whether the way to the end of travel, where a counted axis homes, is free of collisions."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from heliotilt.site import Site

_SPACING, _MOST_POSES = 1.0, 4000


def neighbours_of(site: Site, name: str) -> list[str]:
    """The other axes of the arrays that this one moves."""
    shared = (other for array in site.arrays.values() if name in array.axes for other in array.axes)
    return [other for other in dict.fromkeys(shared) if other != name]


def is_clear(site: Site, name: str, end: float, others: Mapping[str, ArrayLike], start: float | None) -> bool:
    """From `start`, or if that is unknown from anywhere, with the neighbours at each pose of `others`."""
    # Imported late: most commands that reach a device need no optics.
    from heliotilt.optics import collides

    axis = site.axes[name]
    reach = [end, *((axis.min, axis.max) if start is None else (start,))]
    way = np.linspace(min(reach), max(reach), int((max(reach) - min(reach)) / _SPACING) + 2)
    poses = {other: np.reshape(angles, (-1, 1)) for other, angles in others.items()}
    return not collides(site, {**poses, name: way}).any()


def is_always_clear(site: Site, name: str, end: float) -> bool:
    """Wherever the axis and its neighbours stand."""
    axis, others = site.axes[name], neighbours_of(site, name)
    poses = _MOST_POSES * _SPACING / (axis.max - axis.min + _SPACING)
    steps = max(int(poses ** (1 / max(len(others), 1))), 2)
    # With many axes, those after the sixth stay stowed.
    ranges = [
        np.linspace(site.axes[other].min, site.axes[other].max, steps) if n < 6 else [site.axes[other].stow]
        for n, other in enumerate(others)
    ]
    return is_clear(site, name, end, dict(zip(others, np.meshgrid(*ranges), strict=True)), None)


def homing_hazard(site: Site, name: str, end: float | None) -> str | None:
    """What `check` says of a counted axis that, once lost, might not reach its stow pose."""
    stranded = "After a power cut its position is unknown, and then it cannot stow, even in a gale"
    if end is None:
        return f"counts pulses, but has no `home`: no end of travel at which to find its count. {stranded}"
    if is_always_clear(site, name, end):
        return None
    others = neighbours_of(site, name)
    if not is_clear(site, name, end, {other: site.axes[other].stow for other in others}, None):
        return f"homes at {end:.1f}°, but parts collide on the way there. {stranded}"
    return (
        f"homes at {end:.1f}°, and can collide on the way at some angles of {', '.join(others)}. So once its "
        "position is unknown, it needs the controller to stow, and waits until the way is clear"
    )
