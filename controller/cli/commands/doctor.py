"""Test every device of a site, and say what to mend."""

from dataclasses import asdict

import typer

from controller.cli.frames_flag import FramesFlag
from controller.cli.options import (
    JsonFlag,
    SiteArgument,
    StateDirOption,
    open_site,
    print_json,
    state_dir_for,
)


def command(
    site: SiteArgument,
    state_dir: StateDirOption = None,
    frames: FramesFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Open every port, read every device and axis, and say what to mend. Nothing moves.

    Stop the controller first, since it keeps its ports to itself. Exits 1 if a test fails.

    Example: heliotilt doctor site.toml
    """
    import asyncio

    from controller.commissioning.doctor import examine

    loaded = open_site(site)
    verdicts = asyncio.run(examine(loaded, state_dir_for(loaded, state_dir), show_frames=frames))
    if as_json:
        print_json([asdict(verdict) for verdict in verdicts])
    else:
        width = max(len(verdict.subject) for verdict in verdicts)
        for verdict in verdicts:
            print(f"{verdict.status:<7}  {verdict.subject:<{width}}  {verdict.message}")
            if verdict.remedy:
                print(f"{'':<{width + 11}}{verdict.remedy}")
    if any(verdict.status == "failed" for verdict in verdicts):
        raise typer.Exit(1)
