"""Sweeps and loggers' tables as one table of readings, and the steps and passes that those fall into."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from heliotilt.arguments import expect
from heliotilt.errors import InputError
from heliotilt.experiment.columns import PLANES
from heliotilt.experiment.logs import cell_of, line_columns, read_log
from heliotilt.site import Site
from heliotilt.sun import Floats
from heliotilt.text import suggest

SUN_HEIGHT, HOUR = "sun_height", "hour"
NUMBERS = ("sun_azimuth", "sun_altitude", "irradiance", "cell_temperature", "air_temperature")
TEXTS = ("label", "source", "flags", "irradiance_plane")
MOST_READINGS = 20_000
# Degrees between the nearest angles that are different steps, and across the widest step.
_APART, _WIDEST = 0.95, 2.0
_LONGEST_PAUSE = 1800.0


def array_of(site: Site, array: str | None) -> str:
    expect("site", site, Site)
    if array is not None and array not in site.arrays:
        raise InputError(f'The site has no array "{array}".{suggest(array, site.arrays)}')
    metered = [name for name, each in site.arrays.items() if each.meter and each.mirrors]
    return array or next(iter(metered or site.arrays))


def read_readings(
    site: Site,
    paths: str | PathLike[str] | Iterable[str | PathLike[str]],
    array: str | None = None,
    *,
    angle: str | None = None,
    plane: str | None = None,
) -> pd.DataFrame:
    """Read sweeps, campaigns, exports and loggers' tables. A file with no labels is labelled by its name.

    `angle` says what a column headed "angle" holds: an axis's name, or "sun_height" for a rig that was
    leaned. By default it is the array's only axis, or with none, the sun's height. `plane` is the irradiance
    sensor's, where a file does not say. `attrs["dropped"]` has each file's columns that were not understood.
    """
    array = array_of(site, array)
    meaning = angle_column(site, array, angle)
    if plane not in (None, *PLANES):
        raise InputError(f'The plane is "{plane}", but must be one of {", ".join(PLANES)}.')
    tables, dropped = [], {}
    for path in map(Path, [paths] if isinstance(paths, str | PathLike) else paths):
        log = read_log(path, site, array, by_time=False)
        table = log.table if meaning in log.table else log.table.rename(columns={"angle": meaning})
        tables.append(table.assign(file=str(path), **({} if "label" in table else {"label": path.stem})))
        dropped[str(path)] = [heading for heading in log.dropped if heading.casefold() != "power"]
    if not tables:
        raise InputError("There is no file to read.")
    readings = completed(pd.concat([table.dropna(axis=1, how="all") for table in tables], ignore_index=True))
    if plane:
        readings["irradiance_plane"] = readings["irradiance_plane"].fillna(plane)
    readings.attrs["dropped"] = {path: headings for path, headings in dropped.items() if headings}
    return readings


def angle_column(site: Site, array: str, angle: str | None = None) -> str:
    """The name that a column headed "angle" is given."""
    axes = site.arrays[array].axes
    if angle is not None and angle not in (SUN_HEIGHT, *axes):
        raise InputError(
            f'The angle is said to be "{angle}", but must be one of {", ".join((*axes, SUN_HEIGHT))}.'
        )
    if angle is None and len(axes) > 1:
        return "angle"
    angle = angle or next(iter(axes), SUN_HEIGHT)
    return SUN_HEIGHT if angle == SUN_HEIGHT else f"{angle}.angle"


def completed(table: pd.DataFrame) -> pd.DataFrame:
    """A copy that has every column of conditions, if only an empty one."""
    missing = {name: np.nan for name in NUMBERS if name not in table}
    table = table.assign(**missing, **{name: None for name in TEXTS if name not in table})
    table = table.astype(dict.fromkeys(NUMBERS, float) | dict.fromkeys(TEXTS, object))
    return table if "time" in table else table.assign(time=pd.to_datetime(pd.Series(np.nan, table.index)))


def each_line(table: pd.DataFrame, quantity: str, lines: int) -> Floats:
    return np.asarray(table.reindex(columns=line_columns(quantity, lines)).to_numpy(float))


def unix_seconds(table: pd.DataFrame) -> Floats:
    """NaN where there is no time."""
    since = pd.to_datetime(table["time"], utc=True) - pd.Timestamp(0, tz="UTC")
    return np.asarray(since.dt.total_seconds().to_numpy(float))


def prepared(site: Site, array: str, readings: pd.DataFrame) -> pd.DataFrame:
    """A checked copy, in which labels that differ only by case are one."""
    expect("readings", readings, pd.DataFrame)
    lines, cell = site.arrays[array].panel.lines, cell_of(site, array)
    table = readings.reset_index() if readings.index.name == "time" else readings.reset_index(drop=True)
    table = completed(table[table["array"] == array].reset_index(drop=True) if "array" in table else table)
    if missing := [n for n in (*line_columns("voc", lines), *line_columns("isc", lines)) if n not in table]:
        raise InputError(f"The readings have no values for {missing[0]}.")
    if table["time"].notna().any() and not isinstance(table["time"].dtype, pd.DatetimeTZDtype):
        raise InputError("The readings' times must be pandas times with a time zone.")
    if (count := int(table["label"].notna().sum())) > MOST_READINGS:
        raise InputError(f"There are {count:,} readings, past the limit of {MOST_READINGS:,}.")
    spelt: dict[str, str] = {}
    labels = [None if pd.isna(k) else spelt.setdefault(str(k).casefold(), str(k)) for k in table["label"]]
    power = cell.fill_factor * (each_line(table, "voc", lines) * each_line(table, "isc", lines)).sum(axis=1)
    return table.assign(label=pd.Series(labels, dtype=object), power=power)


def stepped_column(table: pd.DataFrame) -> str | None:
    """The column that the experiment stepped through."""
    for name in (HOUR, SUN_HEIGHT):
        if name in table and table[name].notna().any():
            return name
    angles = [name for name in table if str(name).endswith("angle") and table[name].notna().any()]
    return max(map(str, angles), key=lambda name: np.ptp(table[name].dropna().to_numpy()), default=None)


def steps_of(table: pd.DataFrame, column: str | None) -> Floats:
    """Each reading's step: the middle of the angles, or hours, that were meant to be one."""
    if column is None:
        return np.zeros(len(table))
    values = (table["asked"].fillna(table[column]) if "asked" in table else table[column]).to_numpy(float)
    if "asked" in table and table["asked"].notna().all() and column != HOUR:
        return np.asarray(values)
    if column == HOUR:
        gaps = np.abs(np.diff(values))
        every = float(np.median(gaps[gaps > 0.01])) if (gaps > 0.01).any() else 1.0
        groups = np.round((values - values[0]) / every)
    else:
        order = values.argsort()
        groups = np.empty(len(values))
        groups[order] = np.cumsum(np.diff(values[order], prepend=-np.inf) >= _APART)
        wide = pd.Series(values).groupby(groups).transform(np.ptp).to_numpy() > _WIDEST
        groups = groups * 10_000 + np.where(wide, np.round(values), 0)
    return np.asarray(pd.Series(values).groupby(groups).transform("median").round(2).to_numpy(float))


def passes_of(table: pd.DataFrame) -> np.ndarray:
    """Number the passes: a new one begins with another set-up, after a pause, and when a step comes again.

    A pass that the table numbers stays one, even if it was resumed on another day.
    """
    times, passes = unix_seconds(table), np.zeros(len(table), int)
    blank = pd.Series("", table.index)
    files, numbers = (table.get(name, blank).astype(object).fillna("").tolist() for name in ("file", "pass"))
    labels, steps = table["label"].tolist(), table["step"].tolist()
    gaps = np.diff(np.sort(times[np.isfinite(times)]))
    pause = max(_LONGEST_PAUSE, 5 * float(np.median(gaps))) if gaps.size else np.inf
    named: dict[object, int] = {}
    seen, count, last = set[float](), 0, None
    for row in np.lexsort((np.nan_to_num(times), pd.factorize(np.array(files, object))[0])).tolist():
        if numbers[row] != "":
            passes[row] = named.setdefault((files[row], labels[row], numbers[row]), -1 - len(named))
            continue
        if (
            last is None
            or (files[row], labels[row]) != (files[last], labels[last])
            or times[row] - times[last] > pause
            or (steps[row] != steps[last] and steps[row] in seen)
        ):
            count, seen = count + 1, set()
        seen.add(steps[row])
        passes[row], last = count, row
    return np.asarray(pd.factorize(passes)[0])
