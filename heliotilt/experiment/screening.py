"""Which readings are left out of a comparison, and why. Each function gives a reason or None for each."""

import numpy as np
import pandas as pd

from heliotilt.experiment.readings import unix_seconds

LEAST_IRRADIANCE = 50.0
_DIP, _NEIGHBOURS, _NEAR_IN_TIME = 0.15, 2, 900.0
_LEAST_OUTLIER, _OUTLYING = 0.03, 5.0
# A median absolute deviation as a standard deviation.
_MAD = 1.4826


def unusable(table: pd.DataFrame) -> "pd.Series[str]":
    """What can be told from a row alone, or from its being there twice."""
    modelled = table["source"] == "model"
    same = [
        "label",
        "time",
        *(name for name in table if str(name).startswith(("voc_", "isc_")) or str(name).endswith("angle")),
    ]
    again = table.duplicated(same)
    if "file" in table:
        # With no time, equal values in one file may be two readings of a quiet meter.
        again &= table["time"].notna() | ~table.duplicated([*same, "file"])
    flags = table["flags"].fillna("").astype(str)
    return _first_of(
        table,
        {
            "no label": table["label"].isna(),
            "modelled, not measured": modelled & (not modelled.all()),
            "given twice": again & ~modelled,
            **{f"flagged {flag}": flags == flag for flag in flags.unique() if flag},
            "a Voc or an Isc is missing": table["power"].isna(),
        },
    )


def is_recorded(table: pd.DataFrame, column: str) -> bool:
    """Whether every set-up has that quantity in at least half of its readings."""
    return column in table and bool((table[column].notna().groupby(table["label"]).mean() >= 0.5).all())


def lacking(table: pd.DataFrame, columns: list[str]) -> "pd.Series[str]":
    tests = {f"no {column.replace('_', ' ')}": table[column].isna() for column in columns}
    if "irradiance" in columns:
        tests[f"under {LEAST_IRRADIANCE:g} W/m²"] = table["irradiance"] < LEAST_IRRADIANCE
    return _first_of(table, tests)


def under_cloud(table: pd.DataFrame) -> "pd.Series[str]":
    """A dip in the reference. The sensor and the lines do not see a cloud's edge at the same moment."""
    times = unix_seconds(table)
    order = np.argsort(times, kind="stable")
    light, times = np.log(table["irradiance"].to_numpy(float))[order], times[order]
    reach = np.arange(len(light))[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    near = np.clip(reach, 0, len(light) - 1)
    counts = (near == reach) & (
        (np.abs(times[near] - times[:, None]) <= _NEAR_IN_TIME) | (near == reach[:, [_NEIGHBOURS]])
    )
    around = np.where(counts, light[near], -np.inf)
    # Brighter on both sides, so that a lasting change of sky or of angle is no dip.
    dips = np.minimum(around[:, :_NEIGHBOURS].max(axis=1), around[:, -_NEIGHBOURS:].max(axis=1)) - light
    usual = _MAD * float(np.median(np.abs(np.diff(light)))) if len(light) > 1 else 0.0
    cloudy = np.empty(len(light), bool)
    cloudy[order] = dips > max(_DIP, 3 * usual)
    # Where the sensor leans with the rig, one step may be dim in every pass.
    steps = table.groupby("step")["irradiance"].transform("max").to_numpy(float)
    cloudy &= table["irradiance"].to_numpy(float) < (1 - _DIP) * steps
    return _first_of(table, {"a passing cloud": pd.Series(cloudy, table.index, dtype=bool)})


def outlying(table: pd.DataFrame, power: np.ndarray) -> "pd.Series[str]":
    """Far from its repeats. A whole pass that differs is no outlier: it belongs in the interval."""
    watts, cells = pd.Series(power, table.index), [table["label"], table["step"]]
    middle = watts.groupby(cells).transform("median")
    scale = np.maximum(middle, 0.3 * watts.groupby(table["label"]).transform("mean")) + 1e-12
    off = (watts - middle) / scale
    in_pass = off.groupby(table["pass"])
    off -= in_pass.transform("median") * (in_pass.transform("size") >= 3)
    off -= off.groupby(cells).transform("median")
    judged = watts.groupby(cells).transform("size") >= 3
    # The middle one of an odd number is 0 by definition, and says nothing of the scatter.
    sizes = off[judged & (off != 0)].abs()
    limit = max(_LEAST_OUTLIER, _OUTLYING * _MAD * sizes.quantile(0.4) if len(sizes) >= 6 else 0.1)
    return _first_of(table, {"far from its repeats": judged & (off.abs() > limit)})


def unmatched(table: pd.DataFrame, reference: str) -> "pd.Series[str]":
    ours = table["label"] == reference
    alone = ~table["step"].isin(table["step"][ours])
    if not ours.all():
        alone |= ~table["step"].isin(table["step"][~ours])
    return _first_of(table, {"no reading to set against it at that step": alone})


def _first_of(table: pd.DataFrame, tests: "dict[str, pd.Series[bool]]") -> "pd.Series[str]":
    reasons = np.full(len(table), None, object)
    for reason, applies in reversed(tests.items()):
        reasons[applies.to_numpy(bool)] = reason
    return pd.Series(reasons, table.index, dtype=object)
