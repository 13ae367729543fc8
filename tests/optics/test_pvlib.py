"""Bare panels, rows and trackers against pvlib."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from heliotilt.conditions import Conditions, clear_sky
from heliotilt.optics import Scene
from tests.optics.scenes import light_of, site_of

TIMES = pd.date_range("2025-01-01", "2025-12-31", freq="631min", tz="UTC")
LONG_ROWS = {"width": 1000.0, "lines": 1, "columns": 1}


def daylight(site):
    weather = clear_sky(site.place, TIMES.as_unit("s").asi8)
    return weather[weather.altitude > 0]


def transposed(tilt, azimuth, sun, model):
    return pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, 90 - sun.altitude, sun.azimuth, sun.dni, sun.ghi, sun.dhi, sun.dni_extra,
        albedo=0.2, model=model,
    )  # fmt: skip


@pytest.mark.parametrize("sky", ["isotropic", "haydavies"])
@pytest.mark.parametrize(("tilt", "azimuth"), [(0, 180), (35, 180), (90, 90), (130, 300)])
def test_a_bare_panel_gets_what_pvlib_transposes(tilt, azimuth, sky):
    site = site_of({"tilt": tilt, "azimuth": azimuth})
    sun = daylight(site)

    light = Scene(site, "main").light(sun, {}, sky=sky)

    theirs = transposed(tilt, azimuth, sun, sky)
    assert light.direct[:, 1, 2] == pytest.approx(theirs["poa_direct"], abs=1e-6)
    assert light.sky[:, 1, 2] == pytest.approx(theirs["poa_sky_diffuse"], abs=0.15)
    assert light.ground[:, 1, 2] == pytest.approx(theirs["poa_ground_diffuse"], abs=0.15)
    assert light.front[:, 3, 0] == pytest.approx(theirs["poa_global"], abs=0.15)


def test_glass_passes_beam_sky_and_ground_as_pvlibs_physical_model_does():
    site = site_of({"tilt": 50})
    sun = daylight(site)

    light = Scene(site, "main").light(sun, {}, sky="isotropic")

    theirs, diffuse = transposed(50, 180, sun, "isotropic"), pvlib.iam.marion_diffuse("physical", 50)
    beam = pvlib.iam.physical(pvlib.irradiance.aoi(50, 180, 90 - sun.altitude, sun.azimuth))
    passed = theirs["poa_direct"] * beam + theirs["poa_sky_diffuse"] * diffuse["sky"]
    passed += theirs["poa_ground_diffuse"] * diffuse["ground"]
    assert light.effective[:, 0, 0] == pytest.approx(passed, abs=0.2)


def test_mirrored_light_passes_the_glass_at_its_own_angle():
    # A mirror tipped by 10° sends a sun 75° high up at 55°, which is its angle on an upright panel.
    mirror = {"edge": "bottom", "length": 30, "width": 10, "tilt": 10, "reflectance": 1}
    light = light_of(site_of({"tilt": 90}, {"floor": mirror}, albedo=0), 180, 75)

    beams = [1000 * np.cos(np.radians(angle)) * pvlib.iam.physical(angle) for angle in (75, 55)]
    assert light.effective == pytest.approx(sum(beams), abs=1e-6)


def test_a_panel_with_no_cover_loses_nothing():
    light = light_of(site_of(panel={"cover": "none"}), 100, 10, dhi=200)

    assert light.effective == pytest.approx(light.front)


@pytest.mark.parametrize(("tilt", "pitch"), [(25, 1.4), (60, 2.5)])
def test_bare_rows_shade_and_mask_each_other_as_pvlibs_endless_rows_do(tilt, pitch):
    site = site_of({"tilt": tilt, "rows": 40, "pitch": pitch}, panel=LONG_ROWS)
    sun = daylight(site)

    light = Scene(site, "main").light(sun, {}, sky="isotropic", row=17)

    theirs = pvlib.bifacial.infinite_sheds.get_irradiance_poa(
        tilt, 180, 90 - sun.altitude, sun.azimuth, 1 / pitch, 1.0, pitch, sun.ghi, sun.dhi, sun.dni, 0.2
    )
    assert np.any(theirs["shaded_fraction"][theirs["poa_direct"] > 50] > 0.2)
    assert light.direct[:, 0, 0] == pytest.approx(theirs["poa_direct"], abs=2)
    assert light.sky[:, 0, 0] == pytest.approx(theirs["poa_sky_diffuse"], abs=0.3)


@pytest.mark.parametrize("latitude", [35, -35])
@pytest.mark.parametrize("tilt", [0, "polar"])
def test_rotation_is_positive_to_the_west_in_both_hemispheres_as_pvlibs_tracker_finds(latitude, tilt):
    site = site_of({"tilt": tilt, "rotation": "roll"}, axes=["roll"], latitude=latitude)
    sun = daylight(site)
    equator = 180 if latitude > 0 else 0
    theirs = pvlib.tracking.singleaxis(
        90 - sun.altitude, sun.azimuth, tilt and 35, equator, 60, backtrack=False
    )
    # pvlib's sign follows the axis's azimuth.
    roll = theirs["tracker_theta"] * np.sign(latitude)

    light = Scene(site, "main").light(sun, {"roll": roll}, sky="isotropic")

    assert np.all(roll[(sun.azimuth > 200) & (sun.azimuth < 340)] > 0)
    plane = transposed(theirs["surface_tilt"], theirs["surface_azimuth"], sun, "isotropic")
    assert light.front[:, 0, 0] == pytest.approx(plane["poa_global"], abs=0.2)


@pytest.mark.parametrize("latitude", [35, -35])
def test_trackers_side_by_side_shade_all_but_the_eastmost_in_the_morning(latitude):
    array = {"tilt": 0, "rotation": "roll", "rows": 3, "pitch": 2.5}
    site = site_of(array, panel={"length": 100}, axes=["roll"], latitude=latitude)

    rows = Scene(site, "main").light_rows(Conditions.of(90, 15), {"roll": -50})

    shaded = pvlib.shading.shaded_fraction1d(75, 90, 180, -50, collector_width=1.6, pitch=2.5)
    full = 1000 * np.cos(np.radians(25))
    assert [light.direct.mean() for _, light in rows] == pytest.approx([full, *[full * (1 - shaded)] * 2])


def test_a_bifacial_panel_adds_its_share_of_what_pvlib_gives_a_plane_facing_the_other_way():
    site = site_of({"tilt": 70, "azimuth": 90}, panel={"bifaciality": 0.7, "cover": "none"})
    sun = daylight(site)

    light = Scene(site, "main").light(sun, {})

    front, rear = (transposed(*plane, sun, "haydavies")["poa_global"] for plane in ((70, 90), (110, 270)))
    assert light.rear[:, 0, 0] == pytest.approx(rear, abs=0.2)
    assert light.effective[:, 0, 0] == pytest.approx(front + 0.7 * rear, abs=0.3)


def test_pandas_series_go_in_and_effective_irradiance_goes_on_to_pvlib():
    site = site_of({"tilt": "lift", "azimuth": "swing"}, axes=["lift", "swing"], albedo=0)
    sun = pvlib.solarposition.get_solarposition(
        pd.date_range("2025-06-01 08:00Z", periods=5, freq="2h"), 40, 0
    )
    angles = pd.DataFrame({"lift": sun.apparent_zenith, "swing": sun.azimuth})

    light = Scene(site, "main").light(Conditions.of(sun.azimuth, sun.apparent_elevation, dni=800), angles)

    effective = pd.Series(light.effective.mean(axis=(1, 2)), sun.index)
    assert pvlib.pvsystem.pvwatts_dc(effective, 25, 300, -0.004).to_numpy() == pytest.approx(240)
