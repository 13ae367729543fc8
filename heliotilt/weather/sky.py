"""The sun's geometry over a run of rows, as the checks and models of weather need it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heliotilt.conditions import Conditions, extraterrestrial
from heliotilt.site import Place
from heliotilt.sun import sun_position
from heliotilt.weather.years import DAY, Floats, Mask, month_start, year_and_month


@dataclass(frozen=True)
class Sun:
    latitude: float
    times: Floats
    azimuth: Floats
    altitude: Floats

    @classmethod
    def at(cls, place: Place, times: Floats) -> "Sun":
        return cls(place.latitude, times, *sun_position(place, times))

    @property
    def up(self) -> Mask:
        return self.altitude > 0

    @cached_property
    def height(self) -> Floats:
        """The cosine of the zenith angle; 0 at night."""
        return np.maximum(np.sin(np.radians(self.altitude)), 0.0)

    @cached_property
    def day_of_year(self) -> Floats:
        return (self.times - month_start(year_and_month(self.times)[0], 1)) // DAY + 1

    @cached_property
    def dni_extra(self) -> Floats:
        return extraterrestrial(self.times)

    @property
    def ghi_extra(self) -> Floats:
        """The light on level ground if there were no air."""
        return self.dni_extra * self.height

    @cached_property
    def equatorial(self) -> tuple[Floats, Floats]:
        """The hour angle and the declination, in radians."""
        latitude = np.radians(self.latitude)
        azimuth, altitude = np.radians(self.azimuth), np.radians(self.altitude)
        west, north = -np.cos(altitude) * np.sin(azimuth), np.cos(altitude) * np.cos(azimuth)
        noonward = np.sin(altitude) * np.cos(latitude) - north * np.sin(latitude)
        poleward = np.sin(altitude) * np.sin(latitude) + north * np.cos(latitude)
        return np.arctan2(west, noonward), np.arcsin(np.clip(poleward, -1, 1))

    def height_after(self, seconds: float) -> Floats:
        """Return the cosine of the zenith angle up to some hours later; negative at night."""
        hour_angle, declination = self.equatorial
        latitude, turned = np.radians(self.latitude), hour_angle + 2 * np.pi * seconds / DAY
        return np.asarray(
            np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(turned)
        )

    def conditions(
        self, ghi: Floats, dni: Floats, dhi: Floats, air_temperature: Floats, wind: Floats
    ) -> Conditions:
        return Conditions(
            azimuth=self.azimuth,
            altitude=self.altitude,
            dni=dni,
            dhi=dhi,
            ghi=ghi,
            dni_extra=self.dni_extra,
            air_temperature=air_temperature,
            wind=wind,
        )
