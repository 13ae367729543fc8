"""Complete each row: global, beam and diffuse light, air temperature and wind."""

import numpy as np

from heliotilt.weather.gaps import fill_light
from heliotilt.weather.record import LIGHT, Record
from heliotilt.weather.sky import Sun
from heliotilt.weather.years import Floats

ASSUMED = {"air_temperature": 20.0, "wind": 1.0}
RANGES = {"air_temperature": (-90.0, 65.0), "wind": (0.0, 90.0)}
WORDS = {"air_temperature": ("air temperature", "°C"), "wind": ("wind speed", "m/s")}
# No air lets more of the beam through; a split that says so has met a low sun or a cloud's bright edge.
CLEAREST = 0.85
# Nearer the horizon than 2°, dividing by the sun's height turns small errors into a blinding beam.
LOWEST_BEAM = np.sin(np.radians(2))


def complete_light(record: Record, sun: Sun) -> tuple[Floats, Floats, Floats]:
    """Return GHI, DNI and DHI. Values in the file are kept; any two give the third; GHI alone is split."""
    ghi, dni, dhi, bhi = (record.values.get(name, np.full(len(sun.times), np.nan)) for name in LIGHT)
    bhi = _or(bhi, dni * sun.height)
    measured = _or(ghi, bhi + dhi)
    ghi = fill_light(measured, sun.ghi_extra, sun)
    bhi = _or(bhi, np.maximum(ghi - dhi, 0))
    high = sun.height > LOWEST_BEAM
    from_level = np.minimum(bhi / np.maximum(sun.height, LOWEST_BEAM), CLEAREST * sun.dni_extra) * high
    derived = np.isnan(dni)
    dni = _or(dni, from_level)
    # What a derived beam cannot carry counts as diffuse, so that no light is lost.
    dhi = np.where(np.isnan(dhi) | (derived & (bhi > 0)), np.maximum(ghi - dni * sun.height, 0), dhi)
    unsplit = np.isnan(dni)
    if unsplit.any():
        from pvlib.irradiance import erbs

        split = erbs(ghi, 90 - sun.altitude, sun.day_of_year)
        beam = np.minimum(split["dni"], CLEAREST * sun.dni_extra)
        dni, dhi = _or(dni, beam), _or(dhi, split["dhi"] + (split["dni"] - beam) * sun.height)
        rows = unsplit & (measured > 0)
        if rows.any():
            extent = "" if rows.sum() == (measured > 0).sum() else f" in {rows.sum():,} rows from here on"
            record.origin.warn(
                f"only global light is given{extent}; it is split into beam and diffuse by the Erbs model.",
                np.argmax(rows) if extent else None,
            )
    return ghi, dni, dhi


def complete_air(record: Record) -> tuple[Floats, Floats]:
    """Return the air temperature and the wind."""
    columns, assumed = [], []
    for name, (low, high) in RANGES.items():
        values = record.values.get(name, np.full(len(record.times), np.nan))
        sound = (values >= low) & (values <= high)
        what, unit = WORDS[name]
        if sound.mean() < 0.1:
            assumed.append(f"{what} ({ASSUMED[name]:g} {unit} is assumed)")
            columns.append(np.full(len(values), ASSUMED[name]))
            continue
        # Rows that the file skips share a line with the next, and are reported as gaps in the light.
        faulty = ~sound & np.append(np.diff(record.origin.lines) != 0, True)
        if faulty.any():
            cause = f"the {what} is missing or impossible in {faulty.sum():,} of the rows from here on"
            record.origin.warn(f"{cause}, and is filled from those on either side.", np.argmax(faulty))
        columns.append(np.interp(record.times, record.times[sound], values[sound]))
    if assumed:
        record.origin.warn(f"there is no {' and no '.join(assumed)}.")
    return columns[0], columns[1]


def _or(values: Floats, fallback: Floats) -> Floats:
    return np.where(np.isnan(values), fallback, values)
