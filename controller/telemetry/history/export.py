"""The history as tables for a spreadsheet."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any

from controller.messages import Circumstances
from controller.telemetry.history.reader import HistoryReader, Span
from heliotilt.site import Site

Row = dict[str, Any]


def export_table(
    history: HistoryReader, site: Site, table: str, start: float, end: float
) -> Iterator[list[Any]]:
    """Yield the column names, then the rows. Times are the site's, with their offset; unknown is None."""
    if table in ("hours", "days"):
        columns, rows = _rolled_up(history, "hour" if table == "hours" else "day", start, end)
    else:
        columns, rows = _columns(history, site, table), map(_flatten, history.rows(table, start, end))
    yield ["time", *columns]
    for row in rows:
        yield [site.place.local(row["time"]).isoformat(timespec="seconds"), *map(row.get, columns)]


def _columns(history: HistoryReader, site: Site, table: str) -> list[str]:
    # The history may hold axes and lines that the site file no longer has.
    names = [series.split("/", 1) for series in history.series() if "/" in series]
    axes = dict.fromkeys([*site.axes, *(rest for kind, rest in names if kind == "angle")])
    angles = [f"{axis}.angle" for axis in axes]
    lines = max((int(rest.split("/")[0]) for kind, rest in names if kind == "isc"), default=0)
    each_line = [f"{quantity}_{line}" for quantity in ("voc", "isc") for line in range(1, lines + 1)]
    return {
        "lines": ["array", "source", "power", "flags", *each_line, *angles, *Circumstances().as_json()],
        "states": ["mode", "sun_azimuth", "sun_altitude", "wind", "ghi", *angles],
        "energy": ["array", "measured", "wh", "bare_wh", "doubt_wh", "stow_loss_wh"],
        "events": ["kind", "message", "details"],
    }[table]


def _flatten(row: Row) -> Row:
    for quantity in ("voc", "isc"):
        row |= {f"{quantity}_{line}": v for line, v in enumerate(json.loads(row.pop(quantity, "[]")), 1)}
    row |= {f"{axis}.angle": angle for axis, angle in json.loads(row.pop("angles", "{}")).items()}
    return {name: round(value, 5) if isinstance(value, float) else value for name, value in row.items()}


def _rolled_up(
    history: HistoryReader, span: Span, start: float, end: float
) -> tuple[list[str], Iterator[Row]]:
    rows: dict[int, Row] = {}
    for series in history.series():
        summed = series.partition("/")[0].endswith(("wh", "seconds"))
        for point in history.chart(series, span, start, end):
            row = rows.setdefault(point.start, {"time": point.start})
            row[series] = round(point.total if summed else point.mean, 4)
            if series == "wind":
                row["wind/max"] = point.high
    columns = sorted(set(chain.from_iterable(rows.values())) - {"time"})
    return columns, (rows[moment] for moment in sorted(rows))
