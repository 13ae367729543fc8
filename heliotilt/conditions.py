"""The sun and the weather at a run of moments: what the optics and the cells are given."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from heliotilt.arguments import possible
from heliotilt.atmosphere import daily_turbidity, ineichen
from heliotilt.errors import InputError
from heliotilt.site import Place
from heliotilt.sun import Floats, sun_position

__all__ = ["Conditions", "SeasonalConditions", "clear_sky", "extraterrestrial", "in_season", "on_ground"]

SOLAR_CONSTANT = 1366.1


@dataclass(frozen=True, eq=False)
class Conditions:
    """Equal-length arrays. Degrees, W/m², °C and m/s; azimuth runs clockwise from north."""

    azimuth: Floats
    altitude: Floats
    dni: Floats
    dhi: Floats
    ghi: Floats
    dni_extra: Floats
    air_temperature: Floats
    wind: Floats

    @classmethod
    def of(
        cls,
        azimuth: ArrayLike,
        altitude: ArrayLike,
        dni: ArrayLike = 1000.0,
        dhi: ArrayLike = 0.0,
        ghi: ArrayLike | None = None,
        dni_extra: ArrayLike = SOLAR_CONSTANT,
        air_temperature: ArrayLike = 20.0,
        wind: ArrayLike = 1.0,
    ) -> Self:
        """Broadcast numbers, arrays or pandas series. `ghi` defaults to the sum of its two parts."""
        given = (azimuth, altitude, dni, dhi, 0 if ghi is None else ghi, dni_extra, air_temperature, wind)
        parts = {
            field.name: np.atleast_1d(possible(field.name, value))
            for field, value in zip(fields(Conditions), given, strict=True)
        }
        try:
            sky = cls(*np.broadcast_arrays(*parts.values()))
        except ValueError:
            sizes = ", ".join(f"{part.size} of {name}" for name, part in parts.items() if part.size != 1)
            raise InputError(f"The conditions must have one length, but there are {sizes}.") from None
        if ghi is None:
            return replace(sky, ghi=sky.dni * np.maximum(np.sin(np.radians(sky.altitude)), 0) + sky.dhi)
        return sky

    def __len__(self) -> int:
        return len(self.azimuth)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(np.atleast_1d(getattr(self, field.name)[index]) for field in fields(self)))

    def replace(self, **changes: ArrayLike) -> Self:
        """Return a copy with some quantities changed."""
        shape = self.azimuth.shape
        return replace(self, **{k: np.broadcast_to(np.asarray(v, float), shape) for k, v in changes.items()})


@dataclass(frozen=True, eq=False)
class SeasonalConditions(Conditions):
    """Conditions that also know the ground, from `on_ground`. Plain ones have the site's usual albedo.

    `snow` is 1 while snow lies on the ground, and `thaw` counts the hours above 0 °C since it last fell.
    """

    albedo: Floats
    snow: Floats
    thaw: Floats


def on_ground(
    conditions: Conditions, albedo: ArrayLike, snow: ArrayLike = 0.0, thaw: ArrayLike = 0.0
) -> SeasonalConditions:
    """Return the same sun and weather over a ground with this albedo and snow."""
    sky = (getattr(conditions, field.name) for field in fields(Conditions))
    ground = (np.broadcast_to(np.asarray(part, float), len(conditions)) for part in (albedo, snow, thaw))
    return SeasonalConditions(*sky, *ground)


def in_season(conditions: Conditions, place: Place, unix_seconds: ArrayLike) -> Conditions:
    """Give conditions their month's albedo, where the site has one for each month."""
    if not isinstance(place.albedo, tuple):
        return conditions
    local = np.atleast_1d(np.asarray(unix_seconds, dtype=float)) + place.standard_offset.total_seconds()
    months = (local // 86400).astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12
    return on_ground(conditions, np.array(place.albedo)[months])


def _day_of_year(unix_seconds: ArrayLike) -> Any:
    days = (np.atleast_1d(np.asarray(unix_seconds, dtype=float)) // 86400).astype("datetime64[D]")
    return (days - days.astype("datetime64[Y]")).astype(int) + 1


def extraterrestrial(unix_seconds: ArrayLike) -> Floats:
    """The sun's irradiance above the atmosphere, in W/m², by Spencer's series."""
    orbit = 2 * np.pi * (_day_of_year(unix_seconds) - 1) / 365
    yearly = 0.034221 * np.cos(orbit) + 0.00128 * np.sin(orbit)
    half_yearly = 0.000719 * np.cos(2 * orbit) + 0.000077 * np.sin(2 * orbit)
    return np.asarray(1366.1 * (1.00011 + yearly + half_yearly), dtype=float)


def clear_sky(place: Place, unix_seconds: ArrayLike) -> Conditions:
    """A cloudless sky: Ineichen's model, as in pvlib, with the place's usual haze for that day."""
    azimuth, altitude = sun_position(place, unix_seconds)
    turbidity = daily_turbidity(place.latitude, place.longitude)[_day_of_year(unix_seconds) - 1]
    above = extraterrestrial(unix_seconds)
    dni, ghi = np.nan_to_num(ineichen(altitude, turbidity, place.altitude, above))
    dhi = ghi - dni * np.sin(np.radians(np.nan_to_num(altitude)))
    return in_season(Conditions.of(azimuth, altitude, dni, dhi, ghi, above), place, unix_seconds)
