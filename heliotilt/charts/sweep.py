"""A sweep's power curves, each line's current, and the light map at its best step."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heliotilt.charts.style import HEAT, MARKERS, SET_UP_COLOURS, new_figure
from heliotilt.diagnosis.sweep import Trace

_DASHES = {"none": ":", "covered": "--", "flat": "-."}


def sweep_figure(traces: Sequence[Trace], step_name: str, unit: str) -> Figure:
    """The model is drawn as lines and measurements as dots. The last modelled trace is the site's own."""
    figure, step_label = new_figure(12, 7), f"{step_name} ({unit.strip()})"
    plots = figure.subplot_mosaic([["power", "lines"], ["power", "map"]])
    model = [trace for trace in traces if not trace.measured][-1]
    _draw_power(plots["power"], traces, model.label, step_label)
    _draw_lines(plots["lines"], next((trace for trace in traces if trace.measured), model), step_label)
    if model.cells is not None:
        lines, columns = model.cells.shape
        extent = (0.5, columns + 0.5, 0.5, lines + 0.5)
        image = plots["map"].imshow(
            model.cells, origin="lower", aspect="auto", cmap=HEAT, extent=extent, vmin=0
        )
        title = f"Light on the cells at {round(model.peak[0], 1):g}{unit} ({model.label}, model)"
        plots["map"].set(title=title, xlabel="Column", ylabel="Line")
        figure.colorbar(image, label="W/m²")
    return figure


def _draw_power(plot: Axes, traces: Sequence[Trace], own: str, step_label: str) -> None:
    """A measurement has its model's colour. Under any other name it is of the site's `own` mirror."""
    markers = cycle(MARKERS)
    for trace in traces:
        colour = SET_UP_COLOURS.get(trace.label.casefold(), SET_UP_COLOURS[own])
        style = next(markers) if trace.measured else "-" if trace.label == own else _DASHES[trace.label]
        plot.plot(trace.steps, trace.power, style, color=colour, label=trace.title)
    plot.set(title="Power, as fill factor × Σ(Voc × Isc)", xlabel=step_label, ylabel="W", ylim=(0, None))
    plot.grid(alpha=0.3)
    plot.legend(loc="lower center")


def _draw_lines(plot: Axes, trace: Trace, step_label: str) -> None:
    order, lines = trace.steps.argsort(), np.arange(trace.isc.shape[1]) + 1
    mesh = plot.pcolormesh(
        trace.steps[order], lines, trace.isc[order].T, shading="nearest", cmap=HEAT, vmin=0
    )
    plot.set(title=f"Isc of each line ({trace.label}, {trace.source})", xlabel=step_label, ylabel="Line")
    plot.figure.colorbar(mesh, ax=plot, label="A")
