"""CAMS's and SolarAnywhere's files, as they are downloaded. pvlib reads them.

Its readers take nothing else. A file that has been cut, damaged or saved again is left to the reader of
tables, which is more forgiving and can name the line at fault.
"""

import re
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from heliotilt.weather.formats.frames import record_of
from heliotilt.weather.formats.networks import PVLIB_ERRORS, as_file, pvlib_readers
from heliotilt.weather.record import Origin, Record

_MOST_CELLS, _MOST_CHARACTERS = 4_000_000, 40_000_000
_HEAD = 20_000
# pvlib takes these for granted. Sums over days and months are the reader of tables' too.
_CAMS = re.compile(
    r"(?ms)\A#.*^# Time reference: Universal time.*^# Summarization [^\n]*: 0 year 0 month 0 day .*"
    r"^(# Observation period;TOA;[^\n]*\bGHI\b[^\n]*\n)"
)
_SOLAR_ANYWHERE = re.compile(
    r"\A[^\n]*Averaging Method: End of Period[^\n]*\n(ObservationTime\(LST\),[^\n]*\n)"
)
_WANTED = re.compile(
    r"(GHI|DNI|DIF|DHI|Irradiance|Temperature|Wind ?Speed|Snow ?Depth|Albedo)(?!Observation)"
)


def _cams(path: Path, origin: Origin) -> Record:
    data, station = pvlib_readers().read_cams(path)
    record = record_of(data, origin, "CAMS", "start")
    record.location = station["latitude"], station["longitude"]
    return record


def _solar_anywhere(path: Path, origin: Origin) -> Record:
    data, station = pvlib_readers().read_solaranywhere(path)
    if "Snow Depth (m)" in data:
        data["snow_depth"] = 100 * data.pop("Snow Depth (m)").astype(float)
    if any(map(_WANTED.search, data.columns)):
        raise ValueError("pvlib has no name for a column that counts")
    record = record_of(data, origin, "SolarAnywhere", "end")
    record.location = station["latitude"], station["longitude"]
    return record


_READERS: tuple[tuple[re.Pattern[str], str, Callable[[Path, Origin], Record]], ...] = (
    (_CAMS, ";", _cams),
    (_SOLAR_ANYWHERE, ",", _solar_anywhere),
)


def read_download(text: str, name: str) -> Record | None:
    """None unless it is such a file, whole and as served."""
    for start, separator, read in _READERS:
        if len(text) > _MOST_CHARACTERS or not (found := start.match(text[:_HEAD])):
            continue
        columns, count = found[1].count(separator) + 1, text.count("\n", found.end())
        if columns * count > _MOST_CELLS or not text.endswith("\n"):
            return None
        if any(row.count(separator) != columns - 1 for row in text[found.end() : -1].split("\n")):
            return None
        origin = Origin(name, found[0].count("\n") + np.arange(1, count + 1))
        try:
            with as_file(text, "download.csv") as path, warnings.catch_warnings(action="ignore"):
                record = read(path, origin)
        except PVLIB_ERRORS:
            return None
        return record if len(record.times) == count else None
    return None
