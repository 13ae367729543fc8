"""The history as pandas tables."""

from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from controller.telemetry.history.export import export_table
from controller.telemetry.history.reader import EVER, HistoryReader
from controller.telemetry.history.schema import RAW_TABLES
from heliotilt.arguments import expect
from heliotilt.errors import InputError
from heliotilt.site import Site

__all__ = ["read_history"]

TABLES = (*RAW_TABLES, "hours", "days")


def read_history(
    site: Site, state_dir: str | PathLike[str], table: str = "lines", start: Any = None, end: Any = None
) -> pd.DataFrame:
    """One of `heliotilt export`'s tables, indexed by time, from `start` up to but not including `end`.

    Those are whatever `pandas.Timestamp` takes. With no time zone, they are the site's.
    """
    expect("site", site, Site)
    if table not in TABLES:
        raise InputError(f'There is no table "{table}". There are: {", ".join(TABLES)}.')

    def seconds(time: Any, otherwise: float) -> float:
        if time is None:
            return otherwise
        try:
            stamp = pd.Timestamp(time).to_pydatetime()
            return float(stamp.replace(tzinfo=stamp.tzinfo or site.place.zone).timestamp())
        except (ValueError, TypeError):
            raise InputError(f"{time!r} is not a time.") from None

    with HistoryReader(Path(state_dir)) as history:
        names, *rows = export_table(history, site, table, seconds(start, -EVER), seconds(end, EVER))
    frame = pd.DataFrame(rows, columns=names)
    times = pd.to_datetime(frame.pop("time"), utc=True).dt.tz_convert(site.place.zone)
    return frame.set_index(times)
