from datetime import date, datetime

import numpy as np
import pandas as pd
import pvlib
import pytest

from heliotilt.conditions import clear_sky
from heliotilt.sun import daylight, sun_position
from tests.support import example_data, example_site, heliotilt, write_toml


def site_at(latitude, longitude, zone, altitude=0):
    return {"name": "x", "latitude": latitude, "longitude": longitude, "timezone": zone, "altitude": altitude}


def place_at(*where):
    return example_site("curved", site=site_at(*where)).place


@pytest.fixture
def sun(tmp_path):
    def run(where, *times):
        path = write_toml(tmp_path / "site.toml", example_data("curved", site=site_at(*where)))
        return heliotilt("sun", path, *(word for time in times for word in ("--at", time)), "--json")

    return run


def test_nrels_worked_example(sun):
    # Reda and Andreas, NREL/TP-560-34302, table A5.1.
    [row] = sun((39.742476, -105.1786, "Etc/GMT+7", 1830.14), "2003-10-17T12:30:30-07:00").json
    assert row["azimuth"] == pytest.approx(194.34024, abs=0.001)
    assert row["altitude"] == pytest.approx(90 - 50.11162, abs=0.001)
    for name, published in (("sunrise", "06:12:43"), ("noon", "11:46:05"), ("sunset", "17:20:19")):
        error = datetime.fromisoformat(row[name]) - datetime.fromisoformat(f"2003-10-17T{published}-07:00")
        # The report's sunset is the previous local evening's, since it works in UT days.
        assert abs(error.total_seconds()) <= (90 if name == "sunset" else 3)


@pytest.mark.parametrize(("day", "azimuth", "altitude"), [((6, 21), 0, 69.7), ((12, 21), 180, 63.4)])
def test_tropical_noon_sun_is_on_either_side(day, azimuth, altitude):
    place = place_at(3.14, 101.69, "Asia/Kuala_Lumpur")
    [found_azimuth], [found_altitude] = sun_position(
        place, daylight(place, date(2026, *day)).noon.timestamp()
    )
    assert (found_azimuth - azimuth + 180) % 360 - 180 == pytest.approx(0, abs=0.05)
    assert found_altitude == pytest.approx(altitude, abs=0.05)


def test_polar_day_and_night_have_no_sunrise(sun):
    winter, summer = sun((69.65, 18.96, "Europe/Oslo"), "2026-12-21T11:42", "2026-06-21T00:46").json
    assert (winter["polar"], winter["sunrise"], round(winter["altitude"], 1)) == ("night", None, -3.1)
    assert (summer["polar"], summer["sunset"], round(summer["altitude"])) == ("day", None, 3)


def test_a_local_time_follows_southern_daylight_saving_whatever_the_hosts_zone(sun, monkeypatch):
    monkeypatch.setenv("TZ", "America/Chicago")
    rows = sun((-33.87, 151.21, "Australia/Sydney"), "2026-04-25T12:00", "2026-12-25T12:00").json
    assert [row["time"] for row in rows] == ["2026-04-25T12:00:00+10:00", "2026-12-25T12:00:00+11:00"]


@pytest.mark.parametrize(("time", "told"), [("2026-03-08T02:30", "daylight saving"), ("noon", "not a time")])
def test_a_time_that_does_not_exist_is_refused(sun, time, told):
    result = sun((36.1, -79.95, "America/New_York"), time)
    assert (result.code, told in result.err) == (2, True)


def test_position_and_clear_sky_are_pvlibs_at_random_places():
    random = np.random.default_rng(1)
    for latitude, longitude in random.uniform((-89, -179), (89, 179), (6, 2)):
        seconds = np.sort(random.integers(1.6e9, 2e9, 100))
        times = pd.to_datetime(seconds, unit="s", utc=True)
        location = pvlib.location.Location(latitude, longitude, altitude=300)
        ours = clear_sky(place_at(latitude, longitude, "UTC", 300), seconds)
        theirs = location.get_solarposition(times)
        np.testing.assert_allclose(ours.altitude, theirs.apparent_elevation, atol=1e-4)
        np.testing.assert_allclose(ours.azimuth, theirs.azimuth, atol=1e-4)
        np.testing.assert_allclose(ours.dni, location.get_clearsky(times).dni, rtol=0.02, atol=3)
