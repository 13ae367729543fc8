"""A sweep's traces as CSV, JSON and a table, and back from CSV."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rich.table import Table

from controller.cli.options import console
from controller.cli.sweeping.experiments import SUN_HEIGHT
from heliotilt.diagnosis.sweep import Trace, ratios
from heliotilt.errors import InputError
from heliotilt.text import read_text
from heliotilt.weather.formats.cells import numbers
from heliotilt.weather.formats.sheet import read_sheet

_MOST_BYTES = 10_000_000
_AGAINST = {"none": "no mirror", "covered": "a covered mirror, which shades as the next row would"}


def _columns(step_name: str, lines: int) -> list[str]:
    each_line = [f"{quantity}_{line}" for quantity in ("voc", "isc") for line in range(1, lines + 1)]
    return ["mirror", "source", step_name, "power", *each_line, "flags"]


def csv_rows(traces: Sequence[Trace], step_name: str) -> Iterator[list[Any]]:
    followed = traces[0].sun_heights is not None
    yield _columns(step_name, traces[0].voc.shape[1]) + [SUN_HEIGHT] * followed
    for trace in traces:
        values = np.column_stack([trace.steps, trace.power, trace.voc, trace.isc]).round(4)
        for number, row in enumerate(values.tolist()):
            height = [] if trace.sun_heights is None else [round(float(trace.sun_heights[number]), 2)]
            yield [trace.label, trace.source, *row, trace.flags[number] if trace.flags else "", *height]


def read_measured(path: Path, step_name: str, lines: int) -> list[Trace]:
    """The measured traces of an earlier sweep of the same kind."""
    sheet, wanted = read_sheet(read_text(path, limit=_MOST_BYTES), str(path)), _columns(step_name, lines)[:-1]
    headed = ([text.casefold().lstrip("'") for text in row] for row in sheet.rows[:50])
    found = next(
        ((n, row) for n, row in enumerate(headed) if {w.casefold() for w in wanted} <= set(row)), None
    )
    if found is None:
        raise sheet.error(0, f"this is not what `sweep --csv` writes for {step_name} and {lines} lines.")
    data, index = sheet.below(found[0]), [found[1].index(name.casefold()) for name in wanted]
    data = data.part([n for n, text in enumerate(data.column(index[1])) if text.casefold() == "measured"])
    if not data.rows:
        raise InputError(f"{path}: has no measured rows. Make it with `sweep --live --csv`.")
    table = np.array([numbers(data.column(i), found[1][i], data.origin()) for i in index[2:]]).T
    if np.isnan(table).any():
        raise data.error(int(np.isnan(table).any(axis=1).argmax()), "a value is missing.")
    labels = np.array([text.lstrip("'") for text in data.column(index[0])])
    parts = {str(label): table[labels == label] for label in labels}
    return [
        Trace(k, t[:, 0], t[:, 2 : 2 + lines], t[:, 2 + lines :], t[:, 1], True) for k, t in parts.items()
    ]


def all_ratios(traces: Sequence[Trace]) -> dict[str, dict[str, dict[str, float]]]:
    """By source, then by what they are against. A lone measurement is set against the model's baseline."""
    found: dict[str, dict[str, dict[str, float]]] = {}
    for source in dict.fromkeys(trace.source for trace in traces):
        own = [trace for trace in traces if trace.source == source]
        baselines = [trace for trace in own if trace.label in _AGAINST]
        if baselines:
            found[source] = {base.label: ratios(own, base.label) for base in baselines}
        else:
            baselines = [trace for trace in traces if trace.label in _AGAINST]
            found[f"{source} over model"] = {
                base.label: ratios([base, *own], base.label) for base in baselines
            }
    return found


def as_json(traces: Sequence[Trace], step_name: str) -> dict[str, Any]:
    def describe(trace: Trace) -> dict[str, Any]:
        series = {name: getattr(trace, name).round(4).tolist() for name in ("steps", "power", "voc", "isc")}
        if trace.sun_heights is not None:
            series["sun_heights"] = trace.sun_heights.round(2).tolist()
        return {"mirror": trace.label, "source": trace.source, **series, "flags": list(trace.flags)}

    return {"step": step_name, "traces": [describe(trace) for trace in traces], "ratios": all_ratios(traces)}


def print_table(traces: Sequence[Trace], step_name: str) -> None:
    table = Table(box=None, title="Watts, as fill factor × Σ(Voc × Isc)", title_justify="left")
    steps = traces[0].steps
    shown = [trace for trace in traces if np.array_equal(trace.steps, steps)]
    heights = traces[0].sun_heights
    firsts = [step_name] if heights is None else ["time", SUN_HEIGHT]
    for heading in (*firsts, *(trace.title for trace in shown)):
        table.add_column(heading, justify="right")
    for number, step in enumerate(steps):
        minute = round(step * 60) % 1440
        where = (
            [f"{step:.1f}"]
            if heights is None
            else [f"{minute // 60:02}:{minute % 60:02}", f"{heights[number]:.1f}"]
        )
        table.add_row(*where, *(f"{trace.power[number]:.1f}" for trace in shown))
    console().print(table)
    for source, baselines in all_ratios(traces).items():
        for against, found in baselines.items():
            others = {label: ratio for label, ratio in found.items() if label not in _AGAINST}
            if others:
                figures = " : ".join(f"{ratio:.2f}" for ratio in others.values())
                names = " : ".join([against, *others])
                print(f"Mean {names} = 1 : {figures} ({source}, against {_AGAINST[against]})")
