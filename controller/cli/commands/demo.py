"""Watch a simulated rig work through a real day's weather."""

from typing import Annotated

import typer

from controller.cli.options import JsonFlag, duration_option, speed_option

_WATCHABLE_SPEED = 120.0


def command(
    duration: Annotated[
        str | None,
        typer.Option("--for", metavar="DURATION", help="Run this much simulated time, then print a summary."),
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(help="Simulated seconds for each real one. Default: 120, or flat out with --for."),
    ] = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The dashboard's port, if it is free.")] = 8080,
    as_json: JsonFlag = False,
) -> None:
    """Run the real daemon and drivers against a simulated rig, in Greensboro's weather from 25 June.

    It brings its own MQTT broker and dashboard, both on loopback, and needs no hardware or network.

    \b
    Examples:
      heliotilt demo
      heliotilt demo --for 12h --json
    """
    seconds = duration_option("--for", duration) if duration is not None else None
    pace = speed_option(speed) if speed is not None else None if seconds else _WATCHABLE_SPEED

    from controller.cli.demo.show import run_demo
    from controller.cli.simulation.report import only_errors_logged, print_summary

    with only_errors_logged():
        summary = run_demo(duration=seconds, speed=pace, port=port, quiet=as_json)
    print_summary(summary, as_json=as_json)
