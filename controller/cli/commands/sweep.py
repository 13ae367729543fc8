"""Record each line while an axis or the sun's height is stepped, and compare mirrors."""

import time
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.angles import chosen_angles, within
from controller.cli.options import (
    JsonFlag,
    SiteArgument,
    StateDirOption,
    open_site,
    print_json,
)
from controller.cli.records import ArrayOption, chosen_array, frame_rows, require_writable, write_csv
from heliotilt.errors import InputError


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
    dni: Annotated[
        float | None,
        typer.Option(metavar="W/m²", help="The model's beam. Default: 1000 in a lean, else a clear sky's."),
    ] = None,
    dhi: Annotated[
        float | None,
        typer.Option(metavar="W/m²", help="Its diffuse light. Default: 0 in a lean, else a clear sky's."),
    ] = None,
    cell_temperature: Annotated[
        float | None, typer.Option(metavar="°C", help="Default: 25 in a lean, else what the light makes it.")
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
    from controller.cli.sweeping.live import checked_label
    from controller.cli.sweeping.steps import angle_steps, require_live_means, time_steps
    from heliotilt.diagnosis.rig import mirror_kind
    from heliotilt.diagnosis.sweep import sweep_table
    from heliotilt.timing import parse_time

    site = open_site(site_file, hardware=False)
    name = chosen_array(site, array)
    if axis and follow:
        raise InputError("--axis and --follow are two kinds of sweep: choose one.")
    require_writable("--csv", csv, site_file)
    require_writable("--plot", plot, site_file, *(compare or []))
    steps = time_steps(follow, every) if follow else angle_steps(site, name, axis, low, high, step)
    start = parse_time(at, site.place.zone).timestamp() if at else time.time()
    held = () if live or follow else tuple(other for other in site.arrays[name].axes if other != axis)
    pose = {other: site.axes[other].stow for other in site.arrays[name].axes}
    pose |= chosen_angles(site, site_file, held, settings or [])
    plan = Experiment(site, name, steps, axis, bool(follow), start, pose, _light(dni, dhi, cell_temperature))
    earlier = [trace for path in compare or [] for trace in results.read_measured(path, plan)]
    if live:
        require_live_means(site, name, leaning=not (axis or follow))
        traces, failure = on_the_daemon(
            plan,
            find_state_dir(site_file, state_dir),
            checked_label("--label", label or mirror_kind(site, name)),
        )
    else:
        traces, failure = on_the_model(plan), None
    if traces:
        traces += earlier
        if as_json:
            print_json(results.as_json(traces, plan))
        else:
            results.print_table(traces, plan)
        if csv:
            write_csv(csv, frame_rows(sweep_table(traces, plan.step_name), 4))
        if plot:
            from heliotilt.charts.style import save
            from heliotilt.charts.sweep import sweep_figure

            along = ("Time of day", " h") if follow else (axis or "Sun height", "°")
            save(sweep_figure(traces, *along), plot)
    if failure:
        fail(failure)


def _light(dni: float | None, dhi: float | None, cell_temperature: float | None) -> dict[str, float]:
    given = {"dni": (dni, 0, 3000), "dhi": (dhi, 0, 3000), "cell_temperature": (cell_temperature, -100, 200)}
    for name, (value, least, most) in given.items():
        if value is not None:
            within(f"--{name.replace('_', '-')}", value, least, most)
    return {name: value for name, (value, *_) in given.items() if value is not None}
