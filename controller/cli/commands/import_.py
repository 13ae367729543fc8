"""Add a logged table of Voc and Isc to the history."""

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
from controller.cli.records import ArrayOption, chosen_array
from heliotilt.errors import InputError


def command(
    site_file: SiteArgument,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV, TSV, .xlsx or .ods file.")],
    array: ArrayOption = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Read the table, and store nothing.")] = False,
    state_dir: StateDirOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Read your own measurements into the history. Head the columns "time, voc 1, …, isc 1, …", or
    "time, line, voc, isc" with a row for each line; "(mA)" or "(mV)" in a heading is understood. Times with
    no offset are the site's. Labels, angles, irradiance and temperatures are kept, and any other column is
    named. Readings that the history already has are left alone.

    Example: heliotilt import site.toml logger.csv
    """
    import sqlite3
    from contextlib import closing

    from controller.messages import stamp
    from controller.telemetry.history import HistoryWriter
    from controller.telemetry.history.logged import read_logged

    site = open_site(site_file, hardware=False)
    name, folder = chosen_array(site, array), state_dir_for(site, state_dir)
    logged = read_logged(table, site, name)
    added = 0
    if not dry_run:
        try:
            with closing(HistoryWriter(folder, site.place.zone, site.history.max_megabytes)) as history:
                added = history.add_logged(logged.readings)
        except (sqlite3.Error, OSError) as error:
            raise InputError(f"{folder}: the history cannot be written: {error}.") from None
    powers = [reading.power for reading in logged.readings]
    first, last = stamp(logged.readings[0].time), stamp(logged.readings[-1].time)
    mean = round(sum(powers) / len(powers), 3)
    if as_json:
        counts = {"readings": len(powers), "added": added, "incomplete": logged.incomplete}
        columns = {"kept": logged.kept, "dropped": logged.dropped}
        print_json({"array": name, **counts, "first": first, "last": last, "mean_power": mean, **columns})
        return
    print(f"Read {len(powers)} readings of {name}, from {first} to {last}; mean power {mean:g} W.")
    if logged.kept:
        print(f"Columns kept beside Voc and Isc: {', '.join(logged.kept)}.")
    if logged.dropped:
        print(f"Columns dropped: {', '.join(logged.dropped)}.")
    if logged.incomplete:
        print(f"Left out {logged.incomplete} with a value missing.")
    print("Stored nothing." if dry_run else f"Added {added}; the history already had {len(powers) - added}.")
