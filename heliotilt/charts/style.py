"""One look for every chart."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from heliotilt.errors import InputError

PANEL, MIRROR, SUN, REFLECTED, MUTED = "#1f4e8c", "#0f8b8d", "#e9a820", "#d1495b", "#7a7f87"
SERIES = (PANEL, REFLECTED, MIRROR, SUN, "#6a4c93", MUTED)
SET_UP_COLOURS = {"none": PANEL, "covered": MUTED, "flat": MIRROR, "curved": REFLECTED}
MARKERS = "os^Dv<>PXp"
HEAT = "inferno"


def new_figure(width: float = 9, height: float = 4.5) -> Figure:
    """A figure that needs no display. Names from the site file are drawn as text, never as formulas."""
    matplotlib.rcParams["text.parse_math"] = False
    matplotlib.rcParams["axes.prop_cycle"] = matplotlib.cycler(color=SERIES)  # type: ignore[attr-defined]
    matplotlib.rcParams["axes.spines.top"] = matplotlib.rcParams["axes.spines.right"] = False
    matplotlib.rcParams["legend.frameon"] = False
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def save(figure: Figure, path: str | Path) -> None:
    """Write a figure in the format that the file's name asks for."""
    try:
        figure.savefig(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written: {error}") from None
