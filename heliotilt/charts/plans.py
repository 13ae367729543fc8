"""Pictures of a plan."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from heliotilt.charts.style import MIRROR, MUTED, PANEL, SERIES, new_figure
from heliotilt.planning.comparison import Strategy
from heliotilt.planning.landscape import Landscape
from heliotilt.planning.reports.tables import moves, percent
from heliotilt.planning.result import Month, Plan

_ROW_HEIGHT = 4.0


def plan_figure(
    plan: Plan, comparison: dict[str, list[Strategy]], lands: dict[str, Landscape | None]
) -> Figure:
    """For each array of ``lands``: angles and gain by month, gain at fixed angles, and any comparison."""
    names = list(lands)
    figure = new_figure(12, 2 * _ROW_HEIGHT * len(names))
    for name, part in zip(names, figure.subfigures(len(names), squeeze=False)[:, 0], strict=True):
        part.suptitle(f"{plan.site.place.name}: {name}", fontweight="bold")
        array, months, land = plan.arrays[name], plan.months(name), lands[name]
        count = 1 + bool(array.angles) + (land is not None) + (name in comparison)
        grid = part.add_gridspec((count + 1) // 2, 2)
        places = [grid[index // 2, index % 2] for index in range(count - count % 2)] + [grid[-1, :]] * (
            count % 2
        )
        charts = (part.add_subplot(place) for place in places)
        if array.angles:
            _angles(next(charts), months)
        _gains(next(charts), months, array.unit)
        if land is not None:
            _landscape(next(charts), land)
        if name in comparison:
            _strategies(next(charts), comparison[name], array.unit)
    return figure


def _angles(chart: Axes, months: list[Month]) -> None:
    names, handles = [month.name for month in months], []
    for index, axis in enumerate(months[0].angles):
        low, high = np.array([month.angles[axis] for month in months]).T
        colour = SERIES[index % len(SERIES)]
        chart.fill_between(names, low, high, color=colour, alpha=0.2, linewidth=0)
        usual = [month.usual[axis] for month in months]
        handles += chart.plot(names, usual, marker="o", markersize=4, color=colour)
    chart.legend(handles, list(months[0].angles))
    ranges = any(high > low for month in months for low, high in month.angles.values())
    chart.set(title="Angles by month: median and range" if ranges else "Angles by month", ylabel="degrees")


def _gains(chart: Axes, months: list[Month], unit: str) -> None:
    places = np.arange(len(months))
    chart.bar(places - 0.2, [month.baseline for month in months], 0.4, color=MUTED, label="baseline")
    bars = chart.bar(places + 0.2, [month.collected for month in months], 0.4, color=MIRROR, label="planned")
    labels = ["" if month.gain is None else f"{month.gain:+.0%}" for month in months]
    chart.bar_label(bars, labels, fontsize=8 if max(map(len, labels)) <= 4 else 6.5)
    chart.set_xticks(places, [month.name for month in months])
    chart.set(title="Gain by month", ylabel=unit)
    chart.margins(y=0.18)
    chart.legend(ncols=2, loc="upper center")


def _landscape(chart: Axes, land: Landscape) -> None:
    names, lines = list(land.axes), list(land.axes.values())
    chart.set(title="Gain if the angles were never changed", xlabel=f"{names[0]} (degrees)")
    if len(names) == 1:
        chart.plot(lines[0], land.gain, color=PANEL)
        chart.fill_between(
            lines[0],
            0,
            1,
            where=land.breaks_limit,
            transform=chart.get_xaxis_transform(),
            color=MUTED,
            alpha=0.25,
        )
        chart.yaxis.set_major_formatter(PercentFormatter(1))
    elif np.isfinite(land.gain).any():
        reach = max(abs(float(np.nanmax(land.gain))), 0.1)
        levels = MaxNLocator(20, steps=[1, 2, 5, 10], symmetric=True).tick_values(-reach, reach)
        colours = chart.contourf(*lines, land.gain.T, levels, cmap="RdBu", extend="min")
        chart.figure.colorbar(colours, ax=chart, format=PercentFormatter(1, 0))
        if land.breaks_limit.any():
            chart.contourf(*lines, land.breaks_limit.T, [0.5, 1.5], colors="none", hatches=["//"])
        allowed = np.where(land.breaks_limit, np.nan, land.gain)
        if np.isfinite(allowed).any():
            across, up = np.unravel_index(np.nanargmax(allowed), allowed.shape)
            chart.plot(lines[0][across], lines[1][up], "w*", mec="black", markersize=14, clip_on=False)
            best = f"{percent(float(allowed[across, up]))} at {lines[0][across]:.0f}°, {lines[1][up]:.0f}°"
            chart.set_title(f"Gain if never adjusted; star: {best}")
        chart.set_ylabel(f"{names[1]} (degrees)")
    if land.breaks_limit.any():
        chart.set_xlabel(f"{chart.get_xlabel()}. Shaded: past a limit")


def _strategies(chart: Axes, strategies: list[Strategy], unit: str) -> None:
    colours = [MIRROR if way.keeps_limits and index else MUTED for index, way in enumerate(strategies)]
    bars = chart.barh([way.name for way in strategies], [way.collected for way in strategies], color=colours)
    labels = [f" {percent(way.gain)}, {moves(way)} moves" for way in strategies]
    chart.bar_label(bars, ["", *labels[1:]], fontsize=9)
    chart.invert_yaxis()
    chart.margins(x=0.85)
    chart.set(title="Ways to run it, with moves a year", xlabel=unit)
