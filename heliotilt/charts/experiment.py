"""A comparison's figures, for a paper. Each set-up has its own colour, marker and dashes, so grey will do."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from heliotilt.charts.style import MARKERS, MUTED, SERIES, SET_UP_COLOURS, new_figure
from heliotilt.experiment import Comparison, MirrorFit

_DASHES = ("-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.2)), (0, (8, 2, 2, 2)), (0, (2, 3)))
_AXIS_NAMES = {"sun_height": "Sun height (°)", "hour": "Time of day (h)", "angle": "Angle (°)", None: ""}
_SIZE = 5.0, 3.5


@dataclass(frozen=True)
class _Look:
    colour: str
    marker: str
    dashes: Any


def _looks(labels: Iterable[str]) -> dict[str, _Look]:
    own = {label: SET_UP_COLOURS.get(label.casefold()) for label in labels}
    spare = cycle([colour for colour in SERIES if colour not in own.values()])
    each = zip(own.items(), cycle(MARKERS), cycle(_DASHES))
    return {label: _Look(colour or next(spare), marker, dashes) for (label, colour), marker, dashes in each}


def _figure(width: float, height: float) -> Figure:
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    matplotlib.rcParams["pdf.fonttype"] = 42
    return new_figure(width, height)


def _step_name(comparison: Comparison) -> str:
    return _AXIS_NAMES.get(
        comparison.stepped, f"Angle of {str(comparison.stepped).removesuffix('.angle')} (°)"
    )


def _points(plot: Axes, x: Any, y: Any, errors: Any, look: _Look, *, joined: bool = False) -> None:
    style: dict[str, Any] = {
        "color": look.colour,
        "marker": look.marker,
        "linestyle": look.dashes if joined else "none",
    }
    plot.errorbar(x, y, errors, markersize=4, markerfacecolor="none", capsize=3.5, linewidth=0.9, **style)


def _finish(plot: Axes, looks: dict[str, _Look], title: str, *, lines: bool = True) -> None:
    keys = [
        Line2D(
            [],
            [],
            color=k.colour,
            marker=k.marker,
            markerfacecolor="white",
            linestyle=k.dashes if lines else "none",
        )
        for k in looks.values()
    ]
    # A legend would leave out a name that begins with an underscore.
    names = [f" {label}" for label in looks]
    plot.figure.legend(
        keys,
        names,
        loc="outside upper center",
        ncols=min(len(keys), 4),
        title=title,
        title_fontsize="small",
        handlelength=2.8,
        handletextpad=0.2,
        columnspacing=1.2,
        fontsize="small",
    )
    plot.grid(alpha=0.25)


def _part(table: pd.DataFrame, label: str) -> pd.DataFrame:
    return table[table.index.get_level_values("label") == label].droplevel("label")


def power_figure(comparison: Comparison, fit: MirrorFit | None = None) -> Figure:
    """Each set-up's translated power at each step, and in its colour, the model that was fitted to it."""
    figure, looks = _figure(*_SIZE), _looks(comparison.overall.index)
    plot = figure.subplots()
    for label, look in looks.items():
        part = _part(comparison.by_angle, label)
        _points(plot, part.index, part["power"], part["power_margin"], look)
        if fit is not None:
            model = _part(fit.power.to_frame(), label)
            plot.plot(model.index, model["model"], color=look.colour, linestyle=look.dashes, linewidth=1.1)
    plot.set(xlabel=_step_name(comparison), ylabel="Fill factor × Σ(Voc × Isc) (W)", ylim=(0, None))
    if comparison.stepped is None:
        plot.set_xticks([])
    title = "Points: readings, with 95% intervals." + " Lines: fitted model." * (fit is not None)
    _finish(plot, looks, title, lines=fit is not None)
    return figure


def ratio_figure(comparison: Comparison, *, by_line: bool = False) -> Figure:
    """Each set-up's power over the reference's, by step or by line."""
    figure, looks = _figure(*_SIZE), _looks(comparison.overall.index)
    del looks[comparison.reference]
    plot, table = figure.subplots(), comparison.by_line if by_line else comparison.by_angle
    plot.axhline(1, color=MUTED, linewidth=0.8)
    for label, look in looks.items():
        part = _part(table, label)
        errors = np.array([part["ratio"] - part["low"], part["high"] - part["ratio"]])
        _points(plot, part.index, part["ratio"], errors, look, joined=True)
    plot.set(xlabel="Line of cells, from the lowest" if by_line else _step_name(comparison))
    plot.set(ylabel=f"Power over that of {comparison.reference}")
    if by_line:
        plot.xaxis.set_major_locator(MaxNLocator(integer=True))
    elif comparison.stepped is None:
        plot.set_xticks([])
    if looks:
        _finish(plot, looks, "Bars: 95% intervals.")
    return figure


def residual_figure(comparison: Comparison, fit: MirrorFit) -> Figure:
    """Measured less modelled Isc: a row for each line, the lowest at the foot."""
    every = _looks(comparison.overall.index)
    looks = {label: every[label] for label in fit.residuals["label"].unique()}
    lines = int(fit.residuals["line"].max())
    figure = _figure(_SIZE[0], 1.2 + 0.55 * min(lines, 30))
    plots = figure.subplots(lines, sharex=True, sharey=True, squeeze=False)[::-1, 0]
    for line, plot in enumerate(plots, 1):
        plot.axhline(0, color=MUTED, linewidth=0.6)
        for label, look in looks.items():
            part = fit.residuals[(fit.residuals["label"] == label) & (fit.residuals["line"] == line)]
            style = {"color": look.colour, "marker": look.marker, "markerfacecolor": "none"}
            plot.plot(
                part["step"],
                1000 * part["residual"],
                linestyle="none",
                markersize=3,
                markeredgewidth=0.7,
                **style,
            )
        plot.text(1.01, 0.5, f"Line {line}", transform=plot.transAxes, va="center", fontsize="small")
        plot.tick_params(labelsize="small")
    plots[0].set(xlabel=_step_name(comparison))
    figure.supylabel("Measured − fitted Isc (mA)", fontsize="medium")
    _finish(plots[0], looks, "", lines=False)
    plots[0].grid(False)
    return figure
