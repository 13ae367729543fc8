"""A sweep's traces as JSON and a table, and back from its CSV."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rich.table import Table

from controller.cli.options import console
from controller.cli.sweeping.experiments import Experiment
from heliotilt.diagnosis.sweep import Trace, ratios, sweep_table
from heliotilt.errors import InputError
from heliotilt.experiment import compare_setups, read_readings
from heliotilt.experiment.readings import HOUR, SUN_HEIGHT, each_line

_AGAINST = {"none": "no mirror", "covered": "a covered mirror, which shades as the next row would"}
_RAW = "The measured sweeps are as they were read, so the sky's drift is in their ratios."


def read_measured(path: Path, plan: Experiment) -> list[Trace]:
    """The measured traces of an earlier sweep of the same kind."""
    table, lines = read_readings(plan.site, path, plan.array), plan.site.arrays[plan.array].panel.lines
    if plan.step_name not in table or (HOUR in table and not plan.follows):
        raise InputError(f"{path}: this is not what `sweep --csv` writes for {plan.step_name}.")
    table = table[table["source"] == "measured"]
    if table.empty:
        raise InputError(f"{path}: has no measured rows. Make it with `sweep --live --csv`.")
    if table.reindex(columns=[plan.step_name, "power", "label"]).isna().to_numpy().any():
        raise InputError(f"{path}: a value is missing. `heliotilt compare` can leave its reading out.")
    traces = []
    for label, part in table.groupby("label", sort=False):
        voc, isc = each_line(part, "voc", lines), each_line(part, "isc", lines)
        steps, power = part[plan.step_name].to_numpy(float), part["power"].to_numpy(float).round(2)
        under: Any = part.to_dict("records")
        flags = part["flags"].fillna("").tolist()
        traces.append(Trace(str(label), steps, voc, isc, power, True, flags=flags, conditions=under))
    return traces


def _at_equal_light(traces: Sequence[Trace], plan: Experiment) -> tuple[Sequence[Trace], list[str]]:
    """Several measured traces become one for each label, under the first one's sky. Also return the notes."""
    measured = [trace for trace in traces if trace.measured]
    if len(measured) < 2:
        return traces, []
    parts = [sweep_table([trace], plan.step_name).assign(file=str(n)) for n, trace in enumerate(measured)]
    table = pd.concat([part.dropna(axis=1, how="all") for part in parts]).rename(columns={"mirror": "label"})
    if "time" in table:
        table["time"] = pd.to_datetime(table["time"], utc=True)
    try:
        comparison = compare_setups(plan.site, table, measured[0].label, plan.array)
    except InputError as error:
        return traces, [f"{error} {_RAW}"]
    # The model beside them is under the first trace's own sun, and not each step's mean.
    first = comparison.readings.query("file == '0' and left_out.isna()").groupby("step")
    back = first["power"].sum() / first["translated_power"].sum()
    power = comparison.by_angle["power"].mul(back, level="step").dropna().reset_index(name="power")
    if power["label"].nunique() < len({trace.label.casefold() for trace in measured}):
        return traces, [_RAW]
    translated = [
        replace(measured[0], label=str(label), steps=part["step"].to_numpy(), power=part["power"].to_numpy())
        for label, part in power.groupby("label", sort=False)
    ]
    advice = "`heliotilt compare` gives the intervals, and says which readings are left out."
    return [*translated, *(trace for trace in traces if not trace.measured)], [*comparison.notes, advice]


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


def as_json(traces: Sequence[Trace], plan: Experiment) -> dict[str, Any]:
    def describe(trace: Trace) -> dict[str, Any]:
        series = {name: getattr(trace, name).round(4).tolist() for name in ("steps", "power", "voc", "isc")}
        if trace.sun_heights is not None:
            series["sun_heights"] = trace.sun_heights.round(2).tolist()
        return {"mirror": trace.label, "source": trace.source, **series, "flags": list(trace.flags)}

    alike, notes = _at_equal_light(traces, plan)
    described = [describe(trace) for trace in traces]
    return {"step": plan.step_name, "traces": described, "ratios": all_ratios(alike), "notes": notes}


def print_table(traces: Sequence[Trace], plan: Experiment) -> None:
    step_name, (alike, notes) = plan.step_name, _at_equal_light(traces, plan)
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
    for source, baselines in all_ratios(alike).items():
        for against, found in baselines.items():
            others = {label: ratio for label, ratio in found.items() if label not in _AGAINST}
            if others:
                figures = " : ".join(f"{ratio:.2f}" for ratio in others.values())
                names = " : ".join([against, *others])
                print(f"Mean {names} = 1 : {figures} ({source}, against {_AGAINST[against]})")
    for note in notes:
        print(note)
