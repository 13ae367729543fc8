"""A user's own table of Voc and Isc, as readings for the history."""

from dataclasses import dataclass, fields
from pathlib import Path

import pandas as pd

from controller.messages import Circumstances, LineReading
from heliotilt.errors import InputError
from heliotilt.experiment.logs import read_log
from heliotilt.experiment.readings import angle_column, each_line, unix_seconds
from heliotilt.site import Site
from heliotilt.sun import sun_position
from heliotilt.text import refusing_for_memory

_CONDITIONS = [field.name for field in fields(Circumstances)]


@dataclass(frozen=True)
class Logged:
    """`incomplete` counts the moments that were left out because a value is missing.

    `kept` and `dropped` name the columns beside the time, Voc and Isc.
    """

    readings: list[LineReading]
    incomplete: int
    kept: list[str]
    dropped: list[str]


@refusing_for_memory
def read_logged(path: Path, site: Site, array: str) -> Logged:
    """Times with no offset are the site's. Raises `InputError` with the line and the cause."""
    log, lines = read_log(path, site, array, by_time=True), site.arrays[array].panel.lines
    table = log.table[log.table["power"].notna()].dropna(axis=1, how="all")
    if table.empty:
        raise InputError(f"{path}: no time has a Voc and an Isc for each of the {lines} lines.")
    if (angle := angle_column(site, array)) not in table:
        table = table.rename(columns={"angle": angle})
    axes = [axis for axis in site.arrays[array].axes if f"{axis}.angle" in table]
    kept = [name for name in (*_CONDITIONS, "flags", *(f"{axis}.angle" for axis in axes)) if name in table]
    if "hour" in table and "sun_height" in kept:
        # A sweep that follows the sun gives its altitude under that name. The rig was not leaned.
        kept.remove("sun_height")
    others = [str(name) for name in table if name not in (*kept, "time", "power")]
    times = unix_seconds(table)
    sun = dict(zip(("sun_azimuth", "sun_altitude"), sun_position(site.place, times), strict=True))
    beside = pd.DataFrame(sun, table.index).assign(**{name: table[name] for name in kept})
    rows = beside.astype(object).where(beside.notna(), None).to_dict("records")
    columns = times, each_line(table, "voc", lines), each_line(table, "isc", lines), table["power"], rows
    readings = [
        LineReading(
            site.place.local(time),
            array,
            tuple(voc.tolist()),
            tuple(isc.tolist()),
            power,
            tuple((row.get("flags") or "").split()),
            angles={axis: row[f"{axis}.angle"] for axis in axes if row[f"{axis}.angle"] is not None},
            circumstances=Circumstances(*map(row.get, _CONDITIONS)),
        )
        for time, voc, isc, power, row in zip(*columns, strict=True)
    ]
    dropped = log.dropped + [name for name in others if not name.startswith(("voc_", "isc_"))]
    return Logged(readings, len(log.table) - len(readings), kept, dropped)
