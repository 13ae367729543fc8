"""The formulas that we write out, so as not to import pvlib, against pvlib's own."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from heliotilt.conditions import clear_sky, extraterrestrial
from heliotilt.electrical.fit import fit_module
from heliotilt.optics.cover import transmission
from heliotilt.planning.calendar import clock_seconds
from tests.planning.oracles import at
from tests.support import example_site

TIMES = pd.date_range("2024-01-01", "2024-12-31", freq="437min", tz="UTC")
SECONDS = np.array([time.timestamp() for time in TIMES])


def test_the_light_above_the_air():
    np.testing.assert_allclose(
        extraterrestrial(SECONDS), pvlib.irradiance.get_extra_radiation(TIMES), rtol=1e-12
    )


@pytest.mark.parametrize(
    ("latitude", "longitude", "altitude"),
    [
        (36.1, -79.95, 273),
        (-16.5, -68.15, 3640),
        (31.5, 35.5, -400),
        (90, 180, 0),
        (-90, -180, 2800),
        (45, 8, 0),
    ],
)
def test_the_clear_sky(latitude, longitude, altitude):
    place = example_site("rig", **at(latitude, longitude, "UTC"), site__altitude=altitude).place
    ours, theirs = clear_sky(place, SECONDS), pvlib.location.Location(latitude, longitude, altitude=altitude)
    for part, expected in theirs.get_clearsky(TIMES).items():
        np.testing.assert_allclose(getattr(ours, part), expected, atol=1e-6)


def test_coated_glass():
    angles = np.linspace(0, 90, 91)
    ours = transmission("coated", np.cos(np.radians(angles)))
    np.testing.assert_allclose(ours, pvlib.iam.physical(angles, n_ar=1.29), atol=1e-12)


def test_the_first_fit_of_a_datasheet():
    ours = fit_module(38.9, 14.1, 32.3, 13.3, 0.05, -0.3)
    theirs = pvlib.ivtools.sdm.fit_desoto_batzelis(32.3, 13.3, 38.9, 14.1, 0.0005 * 14.1, -0.003 * 38.9)
    assert (ours.a_ref, ours.R_sh_ref) == pytest.approx((theirs["a_ref"], theirs["R_sh_ref"]), rel=1e-9)


@pytest.mark.parametrize("zone", ["Europe/London", "Australia/Lord_Howe", "America/St_Johns", "UTC"])
def test_the_time_on_the_sites_clock_is_pandas(zone):
    times = pd.date_range("2026-01-01", "2027-01-01", freq="25min", tz=zone)
    site = example_site("rig", site__timezone=zone)
    ours = clock_seconds(site, times.as_unit("s").asi8.astype(float))
    np.testing.assert_array_equal(ours, times.hour * 3600 + times.minute * 60)
