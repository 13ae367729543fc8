"""What a tracker with a skewed axis sees and makes, by pvlib alone."""

import numpy as np
import pandas as pd
import pvlib

from heliotilt.diagnosis.alignment import Sighting
from heliotilt.diagnosis.probes import Visit
from heliotilt.diagnosis.sky import Moment


def location(place):
    return pvlib.location.Location(place.latitude, place.longitude, altitude=place.altitude)


def solar_hours(place, day, hours):
    return pd.Timestamp(day, tz="UTC") + pd.to_timedelta(np.asarray(hours) - place.longitude / 15, "h")


def facing(sun, azimuth, tilt, most=90):
    return pvlib.tracking.singleaxis(sun.apparent_zenith, sun.azimuth, tilt, azimuth, most, backtrack=False)


def sightings(place, day, azimuth, tilt, errors):
    """Five, from 9 to 15 h. `errors` (5, 2) are the degrees by which each is out, across and along."""
    times = solar_hours(place, day, [9, 10.5, 12, 13.5, 15])
    sun = location(place).get_solarposition(times)
    tracker = facing(sun, azimuth, tilt)
    # The axis's upper end, which leans towards the pole.
    to_upper_end = pvlib.irradiance.aoi(90 - tilt, azimuth + 180, sun.apparent_zenith, sun.azimuth)
    angles = tracker.tracker_theta * (1 if place.latitude > 0 else -1) + errors[:, 0]
    shadows = np.tan(np.radians(to_upper_end - 90 + errors[:, 1]))
    return [Sighting(t.timestamp(), a, s) for t, a, s in zip(times, angles, shadows, strict=True)]


def power_readings(place, day, days, azimuth, tilt, random):
    """It tracks as if it were polar, with a probe each half hour. Each day has its own haze and warmth."""
    visits = []
    for number in range(days):
        hours = np.arange(6, 18, 1 / 12)
        probes = [(h + k / 180, step) for h in hours[::6] for k, step in ((1, -5), (2, 5), (3, 0))]
        hours, steps = np.array(sorted([*((hour, 0) for hour in hours), *probes])).T
        times = solar_hours(place, day, hours + 24 * number)
        sun = location(place).get_solarposition(times)
        sky = location(place).get_clearsky(
            times, solar_position=sun, linke_turbidity=random.uniform(2.5, 4.5)
        )
        angles = np.clip(facing(sun, 180, place.latitude, 45).tracker_theta.fillna(0) + steps, -45, 45)
        panel = pvlib.tracking.calc_surface_orientation(angles, tilt, azimuth)
        where = (panel.surface_tilt, panel.surface_azimuth, sun.apparent_zenith, sun.azimuth)
        light = pvlib.irradiance.get_total_irradiance(*where, sky.dni, sky.ghi, sky.dhi, 1361, model="perez")
        taken = light.poa_direct * pvlib.iam.physical(pvlib.irradiance.aoi(*where)) + light.poa_diffuse
        air = random.uniform(5, 25) + 6 * np.sin((hours - 9) * np.pi / 12)
        watts = pvlib.pvsystem.pvwatts_dc(taken, pvlib.temperature.faiman(light.poa_global, air), 600, -0.004)
        watts = (watts * random.normal(1, 0.003, len(times))).fillna(0)
        rows = zip(times, sun.azimuth, sun.apparent_elevation, angles, watts, strict=True)
        visits += [Visit(Moment(t.timestamp(), *sun), {"roll": a}, w) for t, *sun, a, w in rows]
    return visits
