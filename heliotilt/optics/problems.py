"""Mistakes in a site file that only its geometry shows."""

from collections.abc import Iterator

import numpy as np

from heliotilt.arguments import expect
from heliotilt.optics.clashes import clashing, describe
from heliotilt.optics.layout import Layout
from heliotilt.site import Site
from heliotilt.site.table import Problem

_POSES_TRIED = 400
_RESTS = ("stow", "park", "rain", "snow")


def geometry_problems(site: Site) -> list[Problem]:
    """Parts that pass through each other: an error where they must be, a warning where they merely could."""
    expect("site", site, Site)
    return [problem for name in site.arrays for problem in _array_problems(site, Layout(site, name))]


def _array_problems(site: Site, layout: Layout) -> Iterator[Problem]:
    axes = {name: site.axes[name] for name in layout.axes}

    def problems_at(pose: dict[str, float], why: str, *, warning: bool = False) -> list[Problem]:
        at = " at " + ", ".join(f"{name} = {angle:.4g}" for name, angle in pose.items()) if pose else ""
        found = describe(layout, layout.pose(pose))
        return [Problem(key, f"{message}{at}{why}.", warning) for key, message in found]

    stowed = {name: axis.stow for name, axis in axes.items()}
    steps = max(2, min(91, int(_POSES_TRIED ** (1 / max(len(axes), 1)))))
    # With many axes, those after the eighth stay stowed.
    ranges = [np.linspace(a.min, a.max, steps) if n < 8 else [a.stow] for n, a in enumerate(axes.values())]
    grid = {name: values.ravel() for name, values in zip(axes, np.meshgrid(*ranges), strict=True)}
    clash = clashing(layout, grid)
    if clash.all() and clashing(layout, layout.pose(stowed)).all():
        yield from problems_at(stowed, ", and parts collide at all other angles too" if axes else "")
        return
    # An axis moved by hand is never sent to its stow angle.
    driven = all(axis.motor for axis in axes.values())
    for rest in _RESTS:
        given = {name: getattr(axis, rest) for name, axis in axes.items() if getattr(axis, rest) is not None}
        if given and (found := problems_at(stowed | given, f", the {rest} position", warning=not driven)):
            yield from found
            return
    if clash.any():
        pose = {name: float(values[clash.argmax()]) for name, values in grid.items()}
        yield from problems_at(pose, ", inside the limits; plans keep clear of such angles", warning=True)
