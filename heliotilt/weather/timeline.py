"""Put a record's rows in order on one clock: afterwards `times` are the rows' middles in unix seconds."""

from zoneinfo import ZoneInfo

import numpy as np

from heliotilt.errors import InputError
from heliotilt.site import Place
from heliotilt.weather.record import Clock, Record
from heliotilt.weather.years import (
    DAY,
    HOUR,
    TYPICAL_YEAR,
    YEAR,
    Floats,
    in_year,
    month_start,
    on_leap_day,
    spell,
    standard_offset,
    year_and_month,
)

# From a stamp to the middle of its row, in rows.
TO_MIDDLE = {"instant": 0.0, "middle": 0.0, "start": 0.5, "end": -0.5}


def place_in_time(record: Record, station: Place, site: Place, step: float) -> None:
    if record.offsets is None:
        record.offsets = _offsets(record, station, site, step)
    if (wild := np.abs(record.offsets) > 15 * HOUR).any():
        raise record.origin.error(np.argmax(wild), "the time zone is more than 15 hours from UTC.")
    record.times = record.times + TO_MIDDLE[record.stamps] * step
    record.typical = _is_typical(record, step)
    if record.typical:
        _lay_on_one_year(record, step)
    record.times = record.times - record.offsets
    record.keep(np.argsort(record.times, kind="stable"))
    _drop_repeats(record)


def _offsets(record: Record, station: Place, site: Place, step: float) -> Floats:
    clock = record.clock or Clock()
    zone, each = clock.zone or site.zone, np.ones(len(record.times))
    if clock.offset is not None:
        return clock.offset * each
    if clock.kind == "solar":
        from pvlib.solarposition import equation_of_time_spencer71

        day = (record.times - month_start(year_and_month(record.times)[0], 1)) // DAY + 1
        sundial_minutes = equation_of_time_spencer71(day)
        return np.asarray(np.round(station.longitude / 15 * HOUR + sundial_minutes * 60))
    if clock.kind == "civil":
        return _local_offsets(record, zone, step)
    standard = standard_offset(zone, int(np.median(year_and_month(record.times)[0])))
    # A far station keeps its own standard time, of which its longitude is the only sign.
    zones_away = 0 if clock.zone else round((station.longitude - site.longitude) / 15)
    return (round(station.longitude / 15) * HOUR if zones_away else standard) * each


def _local_offsets(record: Record, zone: ZoneInfo, step: float) -> Floats:
    """Return the offsets of stamps that have none: the site's clock, with summer time if they follow it."""
    import pandas as pd

    stamps = pd.DatetimeIndex(np.floor(record.times).astype("datetime64[s]"))
    years, _ = year_and_month(record.times)
    distinct, which = np.unique(years, return_inverse=True)
    standard = np.array([standard_offset(zone, int(year)) for year in distinct])[which]
    earlier, later = (
        (stamps - stamps.tz_localize(zone, np.full(len(stamps), summer), "NaT").tz_convert(None))
        .total_seconds()
        .to_numpy()
        for summer in (True, False)
    )
    skipped, twice = np.isnan(earlier), np.abs(earlier - later) > 0
    # In the hour that the clock shows twice, the second pass begins where the stamps step back.
    newest_first = np.median(np.diff(record.times)) < 0
    order = slice(None, None, -1 if newest_first else 1)
    second_pass = np.zeros(len(stamps), dtype=bool)
    for year in distinct:
        rows = np.arange(len(stamps))[order][(twice & (years == year))[order]]
        second_pass[rows[1:]] = record.times[rows[1:]] <= np.maximum.accumulate(record.times[rows])[:-1]
    # A database may have dropped autumn's second pass; spring's jump still shows summer time.
    jumps = np.abs(np.diff(earlier)) > 0
    springs_forward = (jumps & (np.abs(np.diff(record.times - earlier)) <= step)).any()
    runs_through = skipped.any() or (twice.sum() * step >= HOUR >= step and not springs_forward)
    if runs_through and not second_pass.any():
        record.origin.warn(
            f"the times ignore {zone.key}'s change of the clocks, so all are read as standard time "
            f"(UTC{standard[0] / HOUR:+g}).",
            np.argmax(skipped | twice),
        )
        return np.asarray(standard)
    return np.where(skipped, standard, np.where(second_pass, later, earlier))


def _is_typical(record: Record, step: float) -> bool:
    years, months = year_and_month(record.times)
    span = np.ptp(record.times) + step
    if span < 367 * DAY and on_leap_day(record.times).sum() * step > DAY / 2:
        if record.typical and span < 365.5 * DAY:
            raise _cut_short(record, step)
        return False  # a real leap year, in a format made for typical ones
    spans_of_months, counts = np.unique(years * 12 + months - 1, return_counts=True)
    # A month's last stamp may be midnight of the next, so a few rows do not make a month.
    whole = spans_of_months[counts * step > 2 * DAY]
    if len(np.unique(whole % 12)) < len(whole):
        return False
    mixed = len(whole) > 2 and np.ptp(whole) > 12
    lacks_only_leap_day = abs(span - 366 * DAY) < step and len(record.times) * step == YEAR
    return bool(record.typical or mixed or (lacks_only_leap_day and not on_leap_day(record.times).any()))


def _lay_on_one_year(record: Record, step: float) -> None:
    times, leap_day = in_year(record.times, TYPICAL_YEAR), on_leap_day(record.times)
    spare = leap_day & np.isin(times, times[~leap_day])
    if spare.any():
        record.origin.warn("29 February is left out of this typical year.", np.argmax(spare))
    record.times = times
    record.keep(~spare)
    if np.ptp(times) + step < YEAR - max(step, HOUR) / 2 - (DAY if record.format == "logger CSV" else 0):
        raise _cut_short(record, step)


def _cut_short(record: Record, step: float) -> InputError:
    first, last = (spell(time)[5:] for time in (record.times.min() - step / 2, record.times.max() + step / 2))
    return record.origin.error(
        -1,
        f"the file is cut short: its {len(record.times):,} rows run from {first} to {last}, not all year.",
    )


def _drop_repeats(record: Record) -> None:
    repeat = np.append(False, np.diff(record.times) == 0)
    if not repeat.any():
        return
    rows, origin = np.flatnonzero(repeat), record.origin
    differs = np.any(
        [np.abs(column[rows] - column[rows - 1]) > 0 for column in record.values.values()], axis=0
    )
    if differs.sum() > max(2, len(repeat) / 100):
        row = rows[np.argmax(differs)]
        raise origin.error(
            row,
            f"this row has the time of {origin.item} {origin.lines[row - 1]} but other values, and "
            f"{differs.sum() - 1:,} more are like it. Is it a 12-hour clock, or more than one station?",
        )
    origin.warn(f"rows that repeat an earlier time are left out: {len(rows):,}, from here on.", rows[0])
    record.keep(~repeat)


def wrap_round(times: Floats, step: float, typical: bool, zone: ZoneInfo) -> Floats:
    """Move the hours by which whole years overhang the site's own calendar round to their other end."""
    year = TYPICAL_YEAR if typical else int(year_and_month(times[:1] + DAY)[0][0])
    span = times[-1] - times[0] + step
    first, last = month_start([year, year + max(round(span / YEAR), 1)], 1) - standard_offset(zone, year)
    if typical or (abs(times[0] - first) < DAY and abs(span - (last - first)) < step / 2):
        return np.asarray(first + (times - first) % (last - first))
    return times
