"""Measure several set-ups by turns, under a steady sky."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import (
    JsonFlag,
    SiteArgument,
    StateDirOption,
    duration_option,
    open_site,
    print_json,
)
from controller.cli.records import ArrayOption, chosen_array, require_writable
from heliotilt.errors import InputError


def command(
    site_file: SiteArgument,
    file: Annotated[
        Path, typer.Argument(metavar="FILE.csv", help="Where the readings go, and are resumed from.")
    ],
    setups: Annotated[
        str | None,
        typer.Option(metavar="NAME,...", help="Default: none, covered, flat and, with a sag, curved."),
    ] = None,
    repeats: Annotated[int, typer.Option(min=1, max=50, help="How often each set-up is fitted.")] = 3,
    axis: Annotated[
        str | None, typer.Option(metavar="NAME", help="Step this axis. Default: lean the rig.")
    ] = None,
    low: Annotated[float | None, typer.Option("--from", metavar="DEG", help="Default: 0, or min.")] = None,
    high: Annotated[float | None, typer.Option("--to", metavar="DEG", help="Default: 90, or max.")] = None,
    step: Annotated[float, typer.Option(metavar="DEG", help="The size of a step.")] = 10.0,
    steady: Annotated[
        str, typer.Option(metavar="DURATION", help="How long the light must hold within 2%.")
    ] = "15s",
    least_sun: Annotated[
        float, typer.Option(min=0, max=1, metavar="SHARE", help="Less of a clear sky's light is cloud.")
    ] = 0.7,
    patience: Annotated[
        str, typer.Option(metavar="DURATION", help="The longest wait at one step.")
    ] = "30min",
    yes: Annotated[
        bool, typer.Option("--yes", help="Do not wait for Enter. Only for a simulated rig.")
    ] = False,
    array: ArrayOption = None,
    state_dir: StateDirOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Ask you to fit each set-up in turn, and have the running daemon measure it at every step. Every other
    repeat runs backwards, and a step is taken again after a cloud. If it ends early (exit 1), the same
    command goes on where it stopped, on any day.

    \b
    Examples:
      heliotilt campaign site.toml campaign.csv
      heliotilt campaign site.toml flap.csv --axis flap --setups clean,dusty --repeats 4
    """
    from controller.cli.remote import fail, find_state_dir
    from controller.cli.sweeping import campaign
    from controller.cli.sweeping.experiments import wait_for_enter
    from controller.cli.sweeping.live import Interrupted, LiveSweep, checked_label
    from controller.cli.sweeping.steps import angle_steps, require_live_means
    from controller.telemetry.local import NoAnswer, fetch_status
    from heliotilt.diagnosis.rig import set_ups_of

    site = open_site(site_file, hardware=False)
    name = chosen_array(site, array)
    steps = angle_steps(site, name, axis, low, high, step).tolist()
    require_live_means(site, name, leaning=axis is None)
    require_writable("FILE", file, site_file)
    labels = (
        [checked_label("--setups", text) for text in setups.split(",")] if setups else set_ups_of(site, name)
    )
    if len({label.casefold() for label in labels}) < len(labels):
        raise InputError("--setups: a name is given twice.")
    waits = duration_option("--steady", steady), least_sun, duration_option("--patience", patience)
    plan = campaign.Plan(site, name, labels, repeats, axis, steps, *waits)
    book, failure = campaign.Logbook(file, plan), None
    try:
        if campaign.to_do(plan, book):
            folder = find_state_dir(site_file, state_dir)
            if yes and not fetch_status(folder).get("simulated"):
                raise InputError("--yes: the rig is real, so someone must change it and press Enter.")
            ask = (lambda request: None) if yes else wait_for_enter
            campaign.Campaign(plan, book, LiveSweep(site, name, folder), ask).run()
    except (Interrupted, NoAnswer, KeyboardInterrupt, typer.Abort) as error:
        failure = str(error) or "Stopped by hand."
    every, left = repeats * len(labels) * len(steps), sum(len(each[2]) for each in campaign.to_do(plan, book))
    if as_json:
        print_json({"file": str(file), "readings": len(book.rows), "steps": every, "steps_left": left})
    else:
        print(f"{every - left} of {every} steps are done, with {len(book.rows)} readings in {file}.")
    if failure:
        fail(f"{failure} The same command goes on from here.")
