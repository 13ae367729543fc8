"""Where the sun is, by pvlib's implementation of NREL's solar position algorithm (SPA)."""

from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from heliotilt.arguments import expect, possible
from heliotilt.atmosphere import pressure
from heliotilt.pvlib_files import load_spa
from heliotilt.site import Place

__all__ = ["Daylight", "daylight", "sun_position"]

Floats = NDArray[np.float64]

# pvlib's defaults: the air's mean temperature, terrestrial time less UT1, and refraction at the horizon.
_AIR_CELSIUS = 12.0
_DELTA_T = 67.0
_HORIZON_REFRACTION = 0.5667
_UPPER_LIMB_AT_HORIZON = -0.8333
_CHUNK = 50_000
_SPA = load_spa()


def _solve(place: Place, unix_seconds: ArrayLike) -> Floats:
    """Rows of apparent zenith, zenith, apparent altitude, altitude, azimuth and the equation of time."""
    times = np.atleast_1d(np.asarray(unix_seconds, dtype=float))
    millibars = pressure(place.altitude) / 100
    fixed = (place.latitude, place.longitude, place.altitude, millibars, _AIR_CELSIUS, _DELTA_T)
    chunks = np.array_split(times, len(times) // _CHUNK + 1)
    return np.hstack([_SPA.solar_position(chunk, *fixed, _HORIZON_REFRACTION) for chunk in chunks])


def sun_position(place: Place, unix_seconds: ArrayLike) -> tuple[Floats, Floats]:
    """Return the sun's azimuth (clockwise from north) and altitude (with refraction), in degrees."""
    expect("place", place, Place)
    solved = _solve(place, possible("unix_seconds", unix_seconds))
    return solved[4], solved[2]


@dataclass(frozen=True)
class Daylight:
    """One local day. `polar` is "day" or "night" when the sun neither rises nor sets."""

    sunrise: datetime | None
    noon: datetime
    sunset: datetime | None
    polar: Literal["day", "night"] | None


def daylight(place: Place, day: date) -> Daylight:
    """Find the day's solar noon, and the sunrise before and the sunset after it."""
    expect("place", place, Place)
    expect("day", day, date)
    # Searching by altitude holds at any latitude, where closed formulas have no solution.
    clock_noon = datetime.combine(day, time(12), place.zone).timestamp()
    solar_seconds = clock_noon + place.longitude * 240 + _solve(place, clock_noon)[5, 0] * 60
    noon = clock_noon - (solar_seconds % 86400 - 43200)
    times = noon + np.arange(-720, 721) * 60.0
    height = _solve(place, times)[3] - _UPPER_LIMB_AT_HORIZON

    def moment(seconds: float) -> datetime:
        return place.local(round(seconds))

    def crossing(rising: bool) -> datetime | None:
        found = np.flatnonzero(((height[:-1] < 0) == rising) & ((height[1:] >= 0) == rising))
        if not found.size:
            return None
        before = found[0]
        step = 60 * height[before] / (height[before] - height[before + 1])
        return moment(times[before] + step)

    if height.min() >= 0 or height.max() < 0:
        return Daylight(None, moment(noon), None, "day" if height[0] >= 0 else "night")
    return Daylight(crossing(True), moment(noon), crossing(False), None)
