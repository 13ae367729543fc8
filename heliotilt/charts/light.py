"""The picture of `heliotilt light`: a cut through the array with its rays, and a heat map of the cells."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from heliotilt.charts.style import HEAT, MIRROR, MUTED, PANEL, REFLECTED, SUN, new_figure
from heliotilt.conditions import Conditions
from heliotilt.optics import CrossSection, Light, Scene, cross_section

__all__ = ["light_figure"]

_RAYS = {
    "direct": ("direct", SUN),
    "reflected": ("mirrored onto the panel", REFLECTED),
    "lost": ("lost", MUTED),
}
_VIEWS = {"side": "from the side", "end": "from the foot"}


def light_figure(
    scene: Scene, conditions: Conditions, angles: Mapping[str, float], light: Light, *, row: int = 1
) -> Figure:
    """One pair of pictures for each sun, all on one colour scale."""
    figure = new_figure(11, 3.8 * len(conditions) + 0.5)
    grid = figure.subplots(len(conditions), 2, squeeze=False, width_ratios=[1.2, 1])
    array, brightest = scene.layout.array, max(float(light.front.max()), 1.0)
    pose = "".join(f", {axis} {angles[axis]:g}°" for axis in scene.axes)
    for (left, right), azimuth, altitude, cells in zip(
        grid, conditions.azimuth, conditions.altitude, light.front, strict=True
    ):
        section = cross_section(scene, azimuth, altitude, angles, rays=12 + 14 * scene.layout.rows)
        _draw_section(left, section)
        left.set_title(f"Sun at {azimuth:g}°, {altitude:g}° high{pose}")
        shape = min(max(array.panel.length / array.panel.width, 0.3), 2)
        _draw_cells(figure, right, cells, brightest, shape)
        which = f"Row {row}" if array.rows > 1 else "Cells"
        right.set_title(f"{which}: {cells.min():.0f} to {cells.max():.0f} W/m², mean {cells.mean():.0f}")
    keys = [Line2D([], [], color=c, lw=3, label=name) for name, c in (("panel", PANEL), ("mirror", MIRROR))]
    keys += [Line2D([], [], color=colour, lw=1, label=label) for label, colour in _RAYS.values()]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return figure


def _draw_section(axes: Axes, section: CrossSection) -> None:
    for ray in section.rays:
        axes.plot(*np.transpose(ray.points), color=_RAYS[ray.fate][1], lw=0.7, alpha=0.85)
    for segment in section.segments:
        axes.plot(*np.transpose(segment.points), color=MIRROR if segment.mirror else PANEL, lw=3)
    # Framed on the parts: rays that leave are cut off.
    corners = np.vstack([segment.points for segment in section.segments])
    low, high = corners.min(axis=0), corners.max(axis=0)
    margin = 0.12 * (high - low).max()
    axes.ignore_existing_data_limits = True
    axes.update_datalim([low - margin / 2, high + margin * np.array([0.5, 2])])
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel=f"m, seen {_VIEWS[section.view]}", ylabel="m")


def _draw_cells(
    figure: Figure, axes: Axes, cells: NDArray[np.float64], brightest: float, shape: float
) -> None:
    lines, columns = cells.shape
    extent = (0.5, columns + 0.5, 0.5, lines + 0.5)
    image = axes.imshow(
        cells, HEAT, vmin=0, vmax=brightest, origin="lower", extent=extent, aspect=shape * columns / lines
    )
    axes.set(xlabel="column, facing the panel", ylabel="line")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.colorbar(image, ax=axes, label="W/m² in front of the cover", shrink=0.85)
