"""Serve twins of a site's devices, for any client."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import JsonFlag, SiteArgument, duration_option


def command(
    site_file: SiteArgument,
    scenario_file: Annotated[
        Path | None, typer.Argument(metavar="[SCENARIO]", help="Default: a clear sky from now, with no end.")
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--dir", metavar="DIR", help="For the ports and the site's copy. Default: a temporary one."
        ),
    ] = None,
    speed: Annotated[float, typer.Option(min=0.01, max=1000, help="Times real time.")] = 1.0,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="DURATION", help="End after this long.")
    ] = None,
    trace: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write what happens here.")] = None,
    serial: Annotated[
        list[str] | None, typer.Option(metavar="BUS=PORT", help="Serve a bus on this serial port.")
    ] = None,
    twin: Annotated[
        list[str] | None, typer.Option(metavar="DEVICE=MODULE:NAME", help="A twin of your own.")
    ] = None,
    strict: Annotated[
        bool,
        typer.Option("--strict", help="Refuse events that can have no effect, and judge the stop button."),
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Serve the twins on pseudo-terminals and loopback ports until Ctrl-C, with no controller.

    It lists the ports, and writes a copy of the site file that names them. It ends with the
    bench's summary, and exits 1 on a violation.

    Example: heliotilt sim examples/sites/rig.toml --dir /tmp/rig
    """
    from dataclasses import replace
    from datetime import datetime

    from controller.cli.simulation.own_parts import own_twins, pairs, site_for_another_client
    from controller.cli.simulation.report import print_summary
    from controller.cli.simulation.serving import serve_twins
    from firmware_sim.own_twins import with_twins
    from firmware_sim.scenario import Scenario, load_scenario
    from heliotilt.errors import InputError
    from heliotilt_guest.imports import as_project

    site = site_for_another_client(site_file, own_twins=bool(twin))
    if not site.devices:
        raise InputError(f"{site_file}: has no [device], so there is nothing to serve.")
    scenario = (
        load_scenario(scenario_file, site) if scenario_file else Scenario(datetime.now(site.place.zone))
    )
    if duration is not None:
        scenario = replace(scenario, duration=duration_option("--for", duration))
    ports = pairs("--serial", serial, "yard=/dev/ttyUSB0")
    with as_project(Path.cwd()) if twin else nullcontext():
        scenario = with_twins(scenario, site, own_twins(twin))
        summary = serve_twins(
            site, scenario, folder=folder, speed=speed, trace=trace, serial=ports, strict=strict
        )
    print_summary(summary, as_json=as_json)
    raise typer.Exit(1 if summary.violations else 0)
