"""Charts of what a site has recorded, period by period. A period with no record is NaN."""

from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heliotilt.charts.page import CHART
from heliotilt.charts.style import MUTED, REFLECTED, new_figure
from heliotilt.sun import Floats

_MOST_LABELS, _MOST_IN_A_KEY = 5, 12


def energy_figure(
    labels: Sequence[str], wh: Floats, measured: Floats, bare: Floats | None, title: str
) -> Figure:
    """`measured` is the part of `wh` that rests on a meter; `bare` is None where there are no mirrors."""
    plot, at = _plot(labels, title)
    unit, scale = ("kWh", 1000) if np.nanmax(wh) >= 5000 else ("Wh", 1)
    shift, width = (0.0, 0.7) if bare is None else (0.2, 0.4)
    plot.bar(at - shift, measured / scale, width, color=REFLECTED, label="Measured")
    rest = (wh - measured) / scale
    plot.bar(at - shift, rest, width, bottom=measured / scale, color=REFLECTED, alpha=0.35, label="Modelled")
    if bare is not None:
        plot.bar(at + shift, bare / scale, width, color=MUTED, label="Without mirrors")
    plot.set(ylabel=unit, ylim=(0, 1.08 * max(np.nanmax(wh if bare is None else [wh, bare]), 1) / scale))
    return _with_key(plot, 3)


def lines_figure(labels: Sequence[str], values: Floats, title: str, unit: str) -> Figure:
    """`values` has a row for each period and a column for each line."""
    plot, at = _plot(labels, title)
    count = values.shape[1]
    for line, colour in enumerate(matplotlib.colormaps["turbo"](np.linspace(0.05, 0.95, count))):
        named = line % -(-count // _MOST_IN_A_KEY) == 0
        plot.plot(at, values[:, line], ".-", color=colour, linewidth=1, label=f"Line {line + 1}" * named)
    plot.set(ylabel=unit, ylim=(0, 1.08 * max(np.nanmax(values, initial=0), 0.01)))
    return _with_key(plot, 4)


def _plot(labels: Sequence[str], title: str) -> tuple[Axes, Floats]:
    plot, at = new_figure(*CHART).subplots(), np.arange(len(labels), dtype=float)
    every = -(-len(labels) // _MOST_LABELS)
    plot.set_xticks(at[::every], labels[::every], fontsize=9)
    plot.set(title=title, xlim=(-0.6, len(labels) - 0.4), axisbelow=True)
    plot.grid(axis="y", alpha=0.3)
    return plot, at


def _with_key(plot: Axes, columns: int) -> Figure:
    assert isinstance(plot.figure, Figure)
    plot.figure.legend(loc="outside lower center", ncols=columns, fontsize=9)
    return plot.figure
