"""Real files from each service, against pvlib's reading of them."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pytest

from heliotilt.errors import InputError
from heliotilt.weather import read_weather
from tests.weather import samples
from tests.weather.downloads import DOWNLOADS
from tests.weather.samples import (
    GREENSBORO,
    HALF_HOUR,
    MIAMI,
    east_by_heliotilt,
    east_by_pvlib,
    read,
    refusal,
    warned,
)

FAIRBANKS = "nsrdb_psm4_fairbanks_tmy_ghi_only.csv"


@cache
def weather_of(name, shared):
    return read_weather(DOWNLOADS[name].path(shared), DOWNLOADS[name].place)


@pytest.mark.parametrize("name", DOWNLOADS)
def test_east_facing_panel_agrees_with_pvlib(name, shared):
    download, weather = DOWNLOADS[name], weather_of(name, shared)
    data, moments = download.reader(download.text(shared))
    assert len(weather) == len(data)
    assert weather.ghi_kwh_m2 == pytest.approx(data.ghi.sum() * download.hours / 1000)
    expected = east_by_pvlib(data, moments, download.place, download.hours)
    ours = east_by_heliotilt(weather)
    print(f"{name}: {ours / expected - 1:+.2%}")
    assert ours == pytest.approx(expected, rel=0.005)


def test_half_an_hour_of_slip_would_show_on_the_east_facing_panel():
    right = read_weather(samples.TMY3, GREENSBORO)
    slipped = read_weather(samples.TMY3, GREENSBORO, stamps="instant")
    assert east_by_heliotilt(slipped) < 0.95 * east_by_heliotilt(right)
    assert warned(slipped, "30 minutes earlier")


def test_tmy3_below_a_title_keeps_its_clock(tmp_path):
    weather = read(tmp_path, "Exported,2025-06-01\n\n" + samples.TMY3.read_text())
    assert (weather.typical, weather.warnings) == (True, ())
    assert set(weather.instant % 3600) == {1800}


def test_tmy2_agrees_with_pvlib_even_for_a_town_of_two_words(tmp_path):
    data, _ = pvlib.iotools.read_tmy2(samples.TMY2)
    weather = read(tmp_path, samples.TMY2.read_text().replace("MIAMI      ", "MIAMI BEACH"), MIAMI)
    expected = east_by_pvlib(data.rename(columns=str.lower), data.index + HALF_HOUR, MIAMI)
    assert east_by_heliotilt(weather) == pytest.approx(expected, rel=0.005)
    np.testing.assert_allclose(weather.conditions.air_temperature, data.DryBulb / 10)
    np.testing.assert_allclose(weather.conditions.wind, data.Wspd / 10)
    assert weather.warnings == ()


@pytest.mark.parametrize("name", DOWNLOADS)
def test_only_files_whose_sun_is_wrong_get_a_warning_about_it(name, shared):
    complaints = [text for text in weather_of(name, shared).warnings if re.search("disagree|gap|else", text)]
    expected = DOWNLOADS[name].complaint
    assert [expected in text for text in complaints] == ([True] if expected else [])


@pytest.mark.parametrize(
    "name", ["tmy3_greensboro.csv", "auckland_niwa.epw", "nsrdb_psm3_phoenix_tmy.csv", FAIRBANKS]
)
def test_typical_year_is_8760_ordered_hours_from_local_new_year(name, shared):
    weather = weather_of(name, shared)
    first = pd.Timestamp(weather.start[0], unit="s") + weather.place.standard_offset
    assert weather.typical
    assert (len(weather), first.strftime("%m-%d %H:%M"), first.is_leap_year) == (8760, "01-01 00:00", False)
    assert set(np.diff(weather.start)) == {3600}
    assert set(weather.instant - weather.start) == {1800}


def test_three_pvgis_formats_are_one_year(shared):
    csv, *others = (weather_of(f"pvgis_tmy_45N_8E.{kind}", shared) for kind in ("csv", "json", "epw"))
    for other in others:
        np.testing.assert_array_equal(other.start, csv.start)
        np.testing.assert_array_equal(other.instant, csv.instant)
        for quantity in ("ghi", "dni", "dhi", "air_temperature"):
            np.testing.assert_array_equal(*(getattr(w.conditions, quantity) for w in (other, csv)))
        np.testing.assert_allclose(
            other.conditions.wind, csv.conditions.wind, atol=0.051
        )  # the EPW rounds it


def test_nsrdb_rows_in_utc_under_a_local_header_are_refused_as_bright_at_night(shared, tmp_path):
    download = DOWNLOADS[FAIRBANKS]
    text = download.text(shared).replace(",0,132,-9,", ",-9,132,-9,")
    assert re.search(
        r"line \d+: the file is bright at night.* 9\.\d hours after", refusal(tmp_path, text, download.place)
    )


def test_download_with_no_irradiance_names_what_to_ask_for(shared):
    with pytest.raises(InputError, match=r"no irradiance.*shortwave_radiation.*direct_normal_irradiance"):
        read_weather(shared / "weather/open_meteo_mumbai_2023_no_irradiance.json.xz", GREENSBORO)


def test_one_day_is_read_with_a_warning_that_it_is_no_year(shared):
    assert warned(weather_of("nasa_power_colombia_one_day.csv", shared), "after 1 day, not a whole year")


@pytest.mark.parametrize("whole_lines", [False, True])
@pytest.mark.parametrize(
    "name", [name for name in DOWNLOADS if re.search("chic|tmy3_|pvgis|nsrdb|colom", name)]
)
def test_truncated_download_is_refused_at_its_last_line(name, whole_lines, shared, tmp_path):
    if "colom" in name:
        text = DOWNLOADS[name].text(shared).replace("through 01/01", "through 01/02")
    else:
        text = DOWNLOADS[name].text(shared)[:100_000]
    text = text[: text.rindex("\n") if whole_lines and "\n" in text else text.rindex(",")].rstrip()
    message = refusal(tmp_path, text, DOWNLOADS[name].place)
    assert "cut short" in message
    assert re.search(rf"line {len(text.splitlines())}\b", message)


def test_file_for_another_place_warns_and_keeps_its_mornings():
    data, _ = pvlib.iotools.read_tmy3(samples.TMY3)
    weather = read_weather(samples.TMY3, samples.place(36.1, 139.7, "Asia/Tokyo"))
    assert warned(weather, "somewhere else")
    at_home = east_by_pvlib(data, data.index - HALF_HOUR, GREENSBORO)
    assert east_by_heliotilt(weather) == pytest.approx(at_home, rel=0.005)
