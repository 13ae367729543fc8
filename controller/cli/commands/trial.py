"""Measure the mirrors' gain by stowing them by turns."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.options import (
    JsonFlag,
    SiteArgument,
    StateDirOption,
    duration_option,
    open_site,
    print_json,
)
from heliotilt.errors import InputError

if TYPE_CHECKING:
    from heliotilt.site import Site

_STORED_WITHIN = 40.0


def command(
    site_file: SiteArgument,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="DURATION", help="Begin a trial, or give it a new end.")
    ] = None,
    stop: Annotated[bool, typer.Option("--stop", help="End it now.")] = False,
    state_dir: StateDirOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Have the running daemon work and stow the mirrors by turns, under its safety rules, and set the power
    meter's readings against each other. With no option, give the result so far.

    \b
    Examples:
      heliotilt trial site.toml --for 7d
      heliotilt trial site.toml
    """
    from controller.cli.remote import find_state_dir
    from controller.commands import NO_TRIAL
    from controller.messages import LONGEST_TRIAL
    from heliotilt.diagnosis.trial import trial_axes

    site = open_site(site_file, hardware=False)
    if not trial_axes(site):
        raise InputError(f"{site_file}: {NO_TRIAL}")
    if duration and stop:
        raise InputError("--for and --stop contradict each other: choose one.")
    seconds = duration_option("--for", duration) if duration else 0.0
    if seconds > LONGEST_TRIAL:
        raise InputError(f"--for: a trial may last at most {LONGEST_TRIAL / 86400:g} days.")
    folder = find_state_dir(site_file, state_dir)
    if duration or stop:
        _order(folder, seconds)
    _report(site, folder, as_json=as_json)


def _order(folder: Path, seconds: float) -> None:
    """Return once the daemon has stored the change."""
    from contextlib import suppress

    from controller.cli.remote import fail
    from controller.measurement.trial import FILE_NAME, load_trial
    from controller.telemetry.local import NoAnswer, send_command

    def ending() -> float | None:
        with suppress(InputError):
            trial, over = load_trial(folder)
            return trial.end if trial and not over else None
        return None

    before = ending()
    if before is None and not seconds:
        fail("No trial is under way.")
    try:
        reply = send_command(folder, "trial", seconds=seconds)
    except NoAnswer as error:
        fail(str(error))
    if not reply.accepted:
        fail(reply.message)
    deadline = time.monotonic() + _STORED_WITHIN
    while ending() == before:
        if time.monotonic() > deadline:
            fail(f"The controller took the order, but has not written {folder / FILE_NAME}. See its log.")
        time.sleep(0.1)


def _report(site: "Site", folder: Path, *, as_json: bool) -> None:
    from controller.cli.remote import fail
    from controller.measurement.trial import load_trial
    from controller.messages import stamp
    from heliotilt.diagnosis.trial import trial_axes

    trial, over = load_trial(folder)
    if trial is None:
        fail("There has been no trial here. Begin one with --for 7d.")
    start, end = site.place.local(trial.start), site.place.local(trial.end)
    results = {name: trial.result(name) for name in trial_axes(site)}
    if as_json:
        arrays = {name: result.as_json() for name, result in results.items()}
        print_json({"start": stamp(start), "end": stamp(end), "over": over, "arrays": arrays})
        return
    state = "ran" if over else "runs"
    print(
        f"The trial {state} from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}, "
        f"in blocks of {trial.block_seconds / 60:g} minutes."
    )
    for name, result in results.items():
        print(f"{name}: {result.sentence}")
