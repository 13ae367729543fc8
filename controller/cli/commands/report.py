"""Sum up the history: energy, the mirrors' gain, and what stowing cost."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import (
    JsonFlag,
    SiteArgument,
    StateDirOption,
    open_site,
    print_json,
    state_dir_for,
)
from controller.cli.records import FromOption, ToOption, require_writable, time_range
from heliotilt.errors import InputError


def command(
    site_file: SiteArgument,
    start: FromOption = None,
    end: ToOption = None,
    state_dir: StateDirOption = None,
    as_json: JsonFlag = False,
    html: Annotated[
        Path | None, typer.Option("--html", metavar="FILE", help="Also write it as one page, with charts.")
    ] = None,
) -> None:
    """Report, over whole local days, each array's energy, its mirrors' measured gain with the uncertainty,
    the daylight spent stowed and what that cost, and what the controller diagnosed.

    \b
    Examples:
      heliotilt report site.toml --from yesterday
      heliotilt report site.toml --from 2026-06-01 --to 2026-06-30 --html june.html
    """
    from controller.cli.history_output import report_page, report_text
    from controller.telemetry.history import HistoryReader
    from controller.telemetry.history.report import build_report

    site = open_site(site_file, hardware=False)
    first, last = time_range(site, start, end)
    with HistoryReader(state_dir_for(site, state_dir)) as history:
        require_writable("--html", html, site_file, history.path)
        report = build_report(history, site, first, last)
        page = report_page(history, site, report) if html else ""
    if html:
        try:
            html.write_text(page, encoding="utf-8")
        except OSError as error:
            raise InputError(f"--html: {html} cannot be written: {error.strerror}.") from None
    if as_json:
        print_json(asdict(report))
    else:
        print(report_text(site, report) + f"\n\nWrote {html}." * bool(html))
