"""Record each line while an axis or the sun's height is stepped, and compare mirrors."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.angles import chosen_angles, within
from controller.cli.options import (
    JsonFlag,
    SiteArgument,
    StateDirOption,
    duration_option,
    open_site,
    print_json,
)
from controller.cli.records import ArrayOption, chosen_array, require_writable, write_csv
from heliotilt.errors import InputError

if TYPE_CHECKING:
    from heliotilt.site import Site
    from heliotilt.sun import Floats

MOST_STEPS = 2000


def command(
    site_file: SiteArgument,
    axis: Annotated[str | None, typer.Option(metavar="NAME", help="Step this axis under one sun.")] = None,
    follow: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Follow the sun for this long.")
    ] = None,
    low: Annotated[float | None, typer.Option("--from", metavar="DEG", help="Default: 0, or min.")] = None,
    high: Annotated[float | None, typer.Option("--to", metavar="DEG", help="Default: 90, or max.")] = None,
    step: Annotated[float, typer.Option(metavar="DEG", help="The size of a step.")] = 5.0,
    every: Annotated[str, typer.Option(metavar="DURATION", help="The step of --follow.")] = "15min",
    at: Annotated[str | None, typer.Option(metavar="TIME", help="On the model. Default: now.")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="AXIS=DEG", help="On the model. Default: stow.")
    ] = None,
    live: Annotated[bool, typer.Option("--live", help="Measure through the running daemon.")] = False,
    label: Annotated[
        str | None, typer.Option(help="With --live, what is fitted: none, covered, flat, curved or any name.")
    ] = None,
    compare: Annotated[
        list[Path] | None, typer.Option(metavar="FILE.csv", help="An earlier live sweep. Repeatable.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write every line's values.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it: .png, .svg or .pdf.")] = None,
    array: ArrayOption = None,
    state_dir: StateDirOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Lean the whole rig through sun heights (the default), step an axis, or follow the sun, and compare no
    mirror, a flat one and a curved one. Without --live all is modelled. With it the running daemon makes
    the moves, under its safety rules, and measures; exit 1 if it had to give way.

    \b
    Examples:
      heliotilt sweep curved.toml --plot sweep.png --csv sweep.csv
      heliotilt sweep site.toml --live --axis flap --from 0 --to 50 --plot sweep.png
    """
    from controller.cli.remote import fail, find_state_dir
    from controller.cli.sweeping import results
    from controller.cli.sweeping.experiments import Experiment, on_the_daemon, on_the_model
    from heliotilt.diagnosis.sweep import mirror_kind
    from heliotilt.timing import parse_time

    site = open_site(site_file, hardware=False)
    name = chosen_array(site, array)
    if axis and follow:
        raise InputError("--axis and --follow are two kinds of sweep: choose one.")
    require_writable("--csv", csv, site_file)
    require_writable("--plot", plot, site_file, *(compare or []))
    steps = _times(follow, every) if follow else _angles(site, name, axis, low, high, step)
    start = parse_time(at, site.place.zone).timestamp() if at else time.time()
    held = () if live or follow else tuple(other for other in site.arrays[name].axes if other != axis)
    pose = {other: site.axes[other].stow for other in site.arrays[name].axes}
    pose |= chosen_angles(site, site_file, held, settings or [])
    plan = Experiment(site, name, steps, axis, bool(follow), start, pose)
    lines = site.arrays[name].panel.lines
    earlier = [
        trace for path in compare or [] for trace in results.read_measured(path, plan.step_name, lines)
    ]
    if live:
        _require_live_means(site, name, leaning=not (axis or follow))
        traces, failure = on_the_daemon(
            plan, find_state_dir(site_file, state_dir), label or mirror_kind(site, name)
        )
    else:
        traces, failure = on_the_model(plan), None
    if traces:
        traces += earlier
        if as_json:
            print_json(results.as_json(traces, plan.step_name))
        else:
            results.print_table(traces, plan.step_name)
        if csv:
            write_csv(csv, results.csv_rows(traces, plan.step_name))
        if plot:
            from heliotilt.charts.style import save
            from heliotilt.charts.sweep import sweep_figure

            along = ("Time of day", " h") if follow else (axis or "Sun height", "°")
            save(sweep_figure(traces, *along), plot)
    if failure:
        fail(failure)


def _steps(flag: str, first: float, last: float, step: float) -> "Floats":
    import numpy as np

    if not 0 < step <= abs(last - first) or abs(last - first) / step >= MOST_STEPS:
        raise InputError(f"{flag}: must cut the sweep into 2 to {MOST_STEPS} steps.")
    count = int(abs(last - first) / step + 1e-9) + 1
    return np.asarray(first + np.copysign(step, last - first) * np.arange(count))


def _times(follow: str, every: str) -> "Floats":
    return _steps("--every", 0, duration_option("--follow", follow), duration_option("--every", every))


def _angles(
    site: "Site", array: str, axis: str | None, low: float | None, high: float | None, step: float
) -> "Floats":
    from heliotilt.text import suggest

    axes = site.arrays[array].axes
    if axis is not None and axis not in axes:
        raise InputError(f'--axis: array "{array}" has no axis "{axis}".{suggest(axis, axes)}')
    least, most = (site.axes[axis].min, site.axes[axis].max) if axis else (0.0, 90.0)
    ends = {"--from": least if low is None else low, "--to": most if high is None else high}
    for flag, value in ends.items():
        within(flag, value, least, most)
    return _steps("--step", ends["--from"], ends["--to"], step)


def _require_live_means(site: "Site", name: str, *, leaning: bool) -> None:
    array = site.arrays[name]
    if array.meter is None or not array.meter.reads_lines:
        raise InputError(f"--live: array.{name}.meter does not measure lines.")
    if leaning and site.motorised.keys() & set(array.axes):
        raise InputError(
            "--live: leaning a motorised rig would mislead its angle sensors. Use --axis or --follow."
        )
