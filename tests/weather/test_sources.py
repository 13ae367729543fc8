"""Clear skies, a site's own choice of weather, PVGIS on a local stand-in, and weather between rows."""

import shutil
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pvlib
import pytest

from heliotilt.errors import InputError
from heliotilt.site import site_from_dict
from heliotilt.weather import clear_year, read_weather, weather_for
from tests.support import example_data, example_site
from tests.weather.pvgis import StandIn, standing_in
from tests.weather.samples import (
    GREENSBORO,
    TMY3,
    greensboro,
    greensboro_year,
    logger_text,
    read,
    seconds,
    warned,
)

AT_GREENSBORO = {"site__latitude": 36.1, "site__longitude": -79.95, "site__timezone": "America/New_York"}


def test_clear_year_is_pvlibs_and_says_that_it_overstates():
    weather = clear_year(GREENSBORO)
    times = pd.to_datetime(weather.instant, unit="s", utc=True)
    expected = pvlib.location.Location(36.1, -79.95, altitude=0).get_clearsky(times)
    assert weather.ghi_kwh_m2 == pytest.approx(expected.ghi.sum() / 1000, rel=0.002)
    assert warned(weather, "OVERSTATES")


@pytest.mark.parametrize(("metres", "dni"), [(0, 1353 * 0.7), (2000, 1353 * (0.72 * 0.7 + 0.28))])
def test_meinel_sky_under_an_overhead_sun(metres, dni):
    site = example_site("booster", site__latitude=23.44, site__longitude=0, site__altitude=metres)
    noon = weather_for(site, "clear-meinel").at(pd.Timestamp("2026-06-21 12:02Z").timestamp())
    assert (noon.dni[0], noon.dhi[0]) == pytest.approx((dni, dni / 10), rel=0.001)


def test_sites_own_weather_is_beside_its_file_and_a_given_source_wins(tmp_path):
    shutil.copy(TMY3, tmp_path / "year.csv")
    data = example_data("booster", site__weather="year.csv", **AT_GREENSBORO)
    site = site_from_dict(data, tmp_path / "site.toml")
    assert weather_for(site).ghi_kwh_m2 == pytest.approx(1566.2, abs=0.05)
    assert warned(weather_for(site, "clear"), "OVERSTATES")
    assert warned(weather_for(example_site("booster")), "OVERSTATES")


def test_typical_year_serves_any_year_smoothly():
    weather, rows = read_weather(TMY3, GREENSBORO), greensboro("2025-06-21", "2025-06-21")
    day = weather.at(seconds(rows.index + pd.DateOffset(years=7)))
    np.testing.assert_allclose(day.wind, rows.wind_speed)
    np.testing.assert_allclose(day.ghi, rows.ghi, atol=15)
    minutes = weather.at(pd.Timestamp("2028-02-28 00:00Z").timestamp() + 60 * np.arange(3 * 1440))
    assert np.abs(np.diff(minutes.ghi)).max() < 50
    assert minutes.dni[minutes.altitude <= 0].max() == 0


def test_short_record_serves_its_own_dates_in_any_year_and_no_others(tmp_path):
    weather, rows = read(tmp_path, logger_text()), greensboro()
    np.testing.assert_allclose(weather.at(seconds(rows.index + pd.DateOffset(years=3))).wind, rows.wind_speed)
    with pytest.raises(InputError, match="no weather for 2025-07-01"):
        weather.at(pd.Timestamp("2025-07-01 12:00Z").timestamp())


@pytest.fixture
def pvgis(monkeypatch):
    with standing_in(monkeypatch) as server:
        server.fetch = lambda: weather_for(example_site("booster", **AT_GREENSBORO), "pvgis")
        yield server


def test_pvgis_is_asked_once_and_again_only_if_the_cache_is_damaged(pvgis, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    for _ in range(2):
        np.testing.assert_array_equal(pvgis.fetch().conditions.ghi, greensboro_year().ghi)
    (asked,) = map(urlsplit, pvgis.asked)
    assert asked.path == "/api/tmy"
    assert parse_qs(asked.query) == {"lat": ["36.100"], "lon": ["-79.950"], "outputformat": ["json"]}
    (cached,) = (tmp_path / "heliotilt").iterdir()
    cached.write_bytes(bytes(100))
    assert pvgis.fetch().ghi_kwh_m2 == pytest.approx(1566.2, abs=0.05)
    assert len(pvgis.asked) == 2


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (400, b'{"message": "Location over the sea"}', "Location over the sea"),
        (529, b"busy", "HTTP 529"),
        (200, b"<html>Sign in to the wifi</html>", "web page"),
        (200, b'{"inputs": {"loc', "cut short"),
    ],
)
def test_failed_fetch_says_why_and_is_not_cached(status, body, cause, pvgis, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    pvgis.status, pvgis.body = status, body
    with pytest.raises(InputError, match=cause):
        pvgis.fetch()
    assert list(tmp_path.iterdir()) == []


def test_service_that_hangs_up_is_reported(pvgis, monkeypatch):
    monkeypatch.setattr(StandIn, "do_GET", lambda request: None)
    with pytest.raises(InputError, match="PVGIS cannot be reached"):
        pvgis.fetch()


def test_unwritable_cache_costs_only_a_warning(pvgis, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert warned(pvgis.fetch(), "cannot be kept")
