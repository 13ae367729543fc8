"""Run a scenario against simulated devices, in virtual time, and judge it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.options import JsonFlag, SiteArgument, open_site, warn

if TYPE_CHECKING:
    from controller.cli.simulation import Simulation


def command(
    site_file: SiteArgument,
    scenario_file: Annotated[Path, typer.Argument(metavar="SCENARIO", help="The scenario file.")],
    trace: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write what happened here.")] = None,
    state_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the controller's state here. Default: nowhere.")
    ] = None,
    events: Annotated[
        bool, typer.Option("--events", help="Print the controller's events as they come.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run the daemon through a scenario, against twins of the site's devices. Exits 1 on a violation.

    Example: heliotilt bench examples/sites/rig.toml examples/scenarios/gale.toml --trace gale.csv
    """
    from controller.cli.simulation import run_bench
    from controller.cli.simulation.report import only_errors_logged, print_event, print_summary
    from firmware_sim.scenario import load_scenario
    from heliotilt.errors import InputError

    site = open_site(site_file)
    scenario = load_scenario(scenario_file, site)
    if trace and trace.resolve() in (
        site_file.resolve(),
        scenario_file.resolve(),
        Path(scenario.weather).resolve(),
    ):
        raise InputError(f"--trace: {trace} is one of this run's own files, and would be overwritten.")

    for text in scenario.warnings:
        warn(f"{scenario_file}: {text}")

    async def narrate(simulation: "Simulation") -> None:
        for text in simulation.world.sky.climate.warnings:
            warn(text)
        if events:
            simulation.listen(print_event)

    with only_errors_logged():
        summary = run_bench(site, scenario, trace=trace, state_dir=state_dir, beside=narrate)
    print_summary(summary, as_json=as_json)
    raise typer.Exit(1 if summary.violations else 0)
