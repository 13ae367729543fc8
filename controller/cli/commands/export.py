"""Write the history as CSV."""

from enum import StrEnum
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
from controller.cli.records import FromOption, ToOption, require_writable, time_range, write_csv


class Table(StrEnum):
    lines = "lines"
    states = "states"
    energy = "energy"
    events = "events"
    hours = "hours"
    days = "days"


def command(
    site_file: SiteArgument,
    table: Annotated[Table, typer.Option("--table", help="What to write.")] = Table.lines,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.csv", help="Default: standard output.")
    ] = None,
    start: FromOption = None,
    end: ToOption = None,
    state_dir: StateDirOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write one table of the history: each line's Voc and Isc, the angles and weather (states), energy,
    events, or the totals and means of each hour or day. The daemon may go on running.

    Example: heliotilt export site.toml --table lines --from 2026-06-01 --to 2026-06-30 -o june.csv
    """
    from controller.telemetry.history import HistoryReader
    from controller.telemetry.history.export import export_table

    site = open_site(site_file, hardware=False)
    first, last = time_range(site, start, end)
    with HistoryReader(state_dir_for(site, state_dir)) as history:
        require_writable("--output", output, site_file, history.path)
        rows = export_table(history, site, table.value, first, last)
        if as_json and output is None:
            columns = next(rows)
            print_json([dict(zip(columns, row, strict=True)) for row in rows])
            return
        count = write_csv(output, rows)
    if as_json:
        print_json({"file": str(output), "rows": count})
    elif output:
        print(f"Wrote {count} rows to {output}.")
