"""Make a record whole: add the rows that it skips, refuse long gaps and fill short ones."""

import numpy as np

from heliotilt.weather.record import LIGHT, MAX_ROWS, Record
from heliotilt.weather.sky import Sun
from heliotilt.weather.years import DAY, HOUR, Floats, Integers, Mask, on_leap_day

MAX_GAP = 6 * HOUR  # of daylight
MAX_SHARE_FILLED = 0.2
REMEDY = (
    f"Gaps of up to {MAX_GAP / HOUR:g} hours of daylight are filled; mend the file or keep one side of it."
)


def has_light(record: Record) -> Mask:
    """Return which rows hold enough to tell the global light."""
    absent = np.zeros(len(record.times), dtype=bool)
    ghi, dni, dhi, bhi = (
        np.isfinite(record.values[name]) if name in record.values else absent for name in LIGHT
    )
    return np.asarray(ghi | (dhi & (dni | bhi)))


def trim_empty_ends(record: Record) -> None:
    """Services pad a download with empty rows for the days that they have not yet worked out."""
    known = np.flatnonzero(has_light(record))
    if len(known) < 2:
        raise record.origin.error(
            0, "no row has a value for global irradiance (GHI), or for both the direct and the diffuse."
        )
    times = record.times
    first = known[0] if times[known[0]] - times[0] >= DAY else 0
    last = known[-1] if times[-1] - times[known[-1]] >= DAY else len(times) - 1
    if not record.typical and (empty := len(times) - 1 - last + first):
        record.origin.warn(f"{empty:,} rows at the ends of the file have no light and are left out.")
        record.keep(np.arange(first, last + 1))


def add_skipped_rows(record: Record, step: float) -> None:
    """Add an empty row for each step that the stamps skip. It bears the line of the next real row."""
    lengths = np.diff(record.times)
    pieces = np.maximum(np.round(lengths / step - 0.01), 1)
    if pieces.sum() > MAX_ROWS:
        row = np.argmax(lengths) + 1
        raise record.origin.error(
            row, f"there is a gap of {lengths.max() / DAY:,.1f} days before this row. {REMEDY}"
        )
    positions = np.append(0, np.cumsum(pieces)).astype(np.int64)
    every = np.arange(positions[-1] + 1)
    times, following = np.interp(every, positions, record.times), np.searchsorted(positions, every)
    record.keep(following)
    record.times = times
    for column in record.values.values():
        column[positions[following] != every] = np.nan


def check_gaps(record: Record, sun: Sun, step: float) -> None:
    missing, origin = ~has_light(record), record.origin
    lost = missing & sun.up
    if not lost.any():
        return  # many loggers sleep through the night
    starts, ends = _runs(missing)
    # Downloads of several years often leave out 29 February, which falls on two dates in UTC.
    leap_day = on_leap_day(sun.times - DAY / 2) | on_leap_day(sun.times + DAY / 2)
    counted = np.append(0, np.cumsum(lost * step))
    daylight = counted[ends] - counted[starts]
    excused = leap_day[starts] & ((ends - starts) * step == DAY)
    too_long = (daylight > MAX_GAP) & ~excused
    if too_long.any():
        gap = np.argmax(too_long)
        hours = (ends[gap] - starts[gap]) * step / HOUR
        length = f"{hours:.0f} hours" if hours < 48 else f"{hours / 24:.1f} days"
        raise origin.error(starts[gap], f"there is a gap here: {length} of irradiance are missing. {REMEDY}")
    share = daylight[daylight >= HOUR].sum() / (sun.up.sum() * step)
    if share > MAX_SHARE_FILLED and daylight.sum() > MAX_GAP:
        raise origin.error(
            np.argmax(lost), f"gaps, from here on, take {share:.0%} of all daylight: too much to fill."
        )
    gaps = starts[daylight > 0]
    lines = ", ".join(str(line) for line in origin.lines[gaps[1:6]]) + (", …" if len(gaps) > 6 else "")
    others = f", as are those at {lines}" if lines else ""
    origin.warn(
        f"a gap in the irradiance is filled from the rows on either side{others}"
        f": {daylight.sum() / HOUR:.3g} h of daylight are missing in all.",
        gaps[0],
    )


def fill_light(values: Floats, shape: Floats, sun: Sun) -> Floats:
    """Fill NaNs so that the light keeps its neighbours' ratio to `shape`, and follows the sun meanwhile."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    # A ratio taken with the sun on the horizon is mostly noise.
    guides = ~missing & (sun.height > min(0.1, sun.height[~missing].max() / 2))
    ratio = np.interp(sun.times, sun.times[guides], values[guides] / shape[guides]) if guides.any() else 0.0
    return np.where(missing, ratio * shape, values)


def _runs(mask: Mask) -> tuple[Integers, Integers]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]
