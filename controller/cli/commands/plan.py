"""Find the best angles, and what they gain, for a year of weather."""

from pathlib import Path
from typing import Annotated, Any

import typer

from controller.cli.options import JsonFlag, SiteArgument, open_site, print_json, warn
from controller.cli.weather_options import (
    ColumnOption,
    StampsOption,
    UtcOffsetOption,
    WeatherOption,
    named_columns,
)


def _file(flag: str, what: str) -> Any:
    return typer.Option(flag, metavar="FILE", help=f"Write {what}.")


def command(
    site_file: SiteArgument,
    weather: WeatherOption = None,
    stamps: StampsOption = None,
    utc_offset: UtcOffsetOption = None,
    column: ColumnOption = None,
    season: Annotated[
        str | None, typer.Option(metavar="MONTHS", help="Count only these months, such as nov-feb or 6,7,8.")
    ] = None,
    compare: Annotated[
        bool,
        typer.Option(
            "--compare", help="Set no mirror, fixed, seasonal, monthly, hourly and continuous side by side."
        ),
    ] = False,
    plot: Annotated[Path | None, _file("--plot", "charts, as .png, .svg or .pdf")] = None,
    html: Annotated[Path | None, _file("--html", "a self-contained report")] = None,
    csv: Annotated[Path | None, _file("--csv", "every period with its angles")] = None,
    ics: Annotated[
        Path | None, _file("--ics", "calendar reminders for the axes that are set by hand")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the best angles of every axis on its own schedule, what they gain, and whether that would pay.

    Exits 1, after printing the plan, if no angle can keep one of the site's limits.

    Example: heliotilt plan site.toml --weather year.epw --compare --html report.html
    """
    from controller.cli.plan_output import PlanFiles, print_plan, showing_progress
    from heliotilt import planning
    from heliotilt.planning.calendar import parse_months
    from heliotilt.planning.reports.summary import Summary
    from heliotilt.planning.variants import favouring
    from heliotilt.planning.winter import ground_warnings
    from heliotilt.weather import weather_for

    site = open_site(site_file, hardware=False)
    if season is not None:
        site = favouring(site, parse_months(season))
    files = PlanFiles(plot, html, csv, ics)
    files.check(site, inputs=[site_file, Path(weather or site.resolve(site.place.weather or ""))])
    year = weather_for(site, weather, stamps=stamps, utc_offset=utc_offset, columns=named_columns(column))
    for warning in [*year.warnings, *ground_warnings(site, year)]:
        warn(warning)
    with showing_progress() as progress:
        plan = planning.plan(
            site, year, progress=progress, on_progress=progress.next_part(0.2 if compare else 0.9)
        )
        comparison = {}
        if compare:
            comparison = planning.compare(
                site, year, planned=plan, progress=progress, on_progress=progress.next_part(0.7)
            )
        priced = bool(site.prices.model_fields_set)
        summary = Summary(plan, comparison, doubt=priced or compare or html is not None, progress=progress)
        files.write(summary, progress)
    if as_json:
        print_json(summary.as_json())
    else:
        print_plan(summary)
    for warning in summary.equipment.warnings:
        warn(f"{site_file}: {warning}")
    for breach in plan.unmet:
        warn(f"{site_file}: {breach.message}")
    if plan.unmet:
        raise typer.Exit(1)
