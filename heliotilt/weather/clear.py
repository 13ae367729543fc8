"""A year without clouds, for a site that has no weather file."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from heliotilt.arguments import expect
from heliotilt.atmosphere import air_mass
from heliotilt.conditions import Conditions, clear_sky
from heliotilt.errors import InputError
from heliotilt.site import Place
from heliotilt.weather.components import ASSUMED
from heliotilt.weather.sky import Sun
from heliotilt.weather.weather import Weather
from heliotilt.weather.years import HOUR, Floats, typical_hours

OVERSTATES = (
    "NO WEATHER FILE: every day is taken to be cloudless. This OVERSTATES both the energy and what mirrors "
    "and trackers gain, in a cloudy climate by a factor of two or more. Give a weather file, or fetch one "
    "with --weather pvgis."
)


def meinel_sky(place: Place, times: Floats) -> Conditions:
    """Meinel's air-mass formula with Laue's term for height, and a tenth as much again of diffuse light."""
    sun = Sun.at(place, times)
    mass = air_mass(sun.altitude)
    thinning = 0.14 * max(place.altitude, 0) / 1000
    dni = 1353 * ((1 - thinning) * 0.7 ** (mass**0.678) + thinning) * sun.up
    air_temperature, wind = (np.full(len(times), ASSUMED[name]) for name in ("air_temperature", "wind"))
    return sun.conditions(dni * (sun.height + 0.1), dni, dni * 0.1, air_temperature, wind)


MODELS: dict[str, Callable[[Place, Floats], Conditions]] = {"ineichen": clear_sky, "meinel": meinel_sky}


def clear_year(place: Place, model: Literal["ineichen", "meinel"] = "ineichen") -> Weather:
    """Return a typical year of cloudless hours, by pvlib's Ineichen model or by Meinel's formula."""
    expect("place", place, Place)
    if model not in MODELS:
        raise InputError(f"There is no clear-sky model {model!r}. Choose {' or '.join(MODELS)}.")
    instant, sky = typical_hours(place.zone), MODELS[model]
    return Weather(
        place=place,
        start=instant - HOUR / 2,
        end=instant + HOUR / 2,
        instant=instant,
        conditions=sky(place, instant),
        typical=True,
        source=f"clear sky ({model.title()})",
        warnings=(OVERSTATES,),
        _model=sky,
    )
