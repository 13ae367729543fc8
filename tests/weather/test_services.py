"""The other forms in which services deliver weather, written here from one known series."""

import json

import numpy as np
import pandas as pd
import pvlib
import pytest

from tests.weather.samples import (
    GREENSBORO,
    HALF_HOUR,
    assert_rows,
    greensboro,
    greensboro_year,
    read,
    refusal,
    warned,
)


def epw_text(data, step="1h", period="1/ 1,12/31"):
    starts = data.index.tz_convert("Etc/GMT+5") - pd.Timedelta(step) / 2
    minutes = pd.Timedelta(step).seconds // 60
    rows = [
        f"{t.year},{t.month},{t.day},{t.hour + 1},{t.minute + minutes},?,{r.temp_air},0,50,99000,0,0,0,"
        f"{r.ghi},{r.dni},{r.dhi},0,0,0,0,0,{r.wind_speed}" + ",9" * 13
        for t, r in zip(starts, data.itertuples(), strict=True)
    ]
    head = ["LOCATION,Town,NC,USA,x,0,36.1,-79.95,-5,273", *["COMMENTS 1,x"] * 6]
    return "\n".join([*head, f"DATA PERIODS,1,1,Data,Sunday,{period}", *rows])


def test_sub_hourly_epw_rows_end_at_their_minute(tmp_path):
    hourly = greensboro()
    quarters = hourly.loc[hourly.index.repeat(4)]
    quarters.index += pd.to_timedelta(np.tile([-22.5, -7.5, 7.5, 22.5], len(hourly)), unit="min")
    weather = read(tmp_path, epw_text(quarters, "15min", "5/ 9,5/14"))
    assert_rows(weather, quarters)
    assert weather.ghi_kwh_m2 == pytest.approx(hourly.ghi.sum() / 1000)


def test_epw_of_a_real_leap_year_keeps_its_leap_day(tmp_path):
    year = greensboro_year()
    data = pd.concat([year[: 59 * 24], year[58 * 24 :]])
    data.index = pd.date_range("2024-01-01 00:30-05:00", periods=8784, freq="h")
    weather = read(tmp_path, epw_text(data))
    assert_rows(weather, data)
    assert not weather.typical


def test_epw_codes_for_missing_values_are_filled_not_believed(tmp_path):
    data = greensboro()
    damaged = data.copy()
    damaged.iloc[12] = [9999, 9999, 9999, 99.9, 999]
    weather = read(tmp_path, epw_text(damaged, period="5/9,5/14"))
    assert weather.conditions.ghi[12] == pytest.approx(data.ghi.iloc[[11, 13]].mean(), rel=0.1)
    assert weather.conditions.air_temperature[12] == pytest.approx(data.temp_air.iloc[[11, 13]].mean())
    assert weather.conditions.wind[12] == pytest.approx(data.wind_speed.iloc[[11, 13]].mean())
    assert warned(weather, "line 21: a gap")


def test_epw_saved_by_a_continental_spreadsheet_reads_the_same(tmp_path):
    text = epw_text(greensboro(), period="5/9,5/14").replace(",", ";").replace(".", ",")
    weather = read(tmp_path, text)
    assert_rows(weather, greensboro())
    np.testing.assert_allclose(weather.conditions.wind, greensboro().wind_speed)


def test_nsrdb_leap_year_without_its_leap_day_is_a_whole_year(tmp_path):
    data = greensboro_year().tz_convert("Etc/GMT+5")
    head = "Source,Latitude,Longitude,Time Zone\nNSRDB,36.1,-79.95,-5\nYear,Month,Day,Hour,Minute,GHI\n"
    rows = "".join(f"2020,{t.month},{t.day},{t.hour},30,{ghi}\n" for t, ghi in data.ghi.items())
    weather = read(tmp_path, head + rows)
    np.testing.assert_array_equal(weather.conditions.ghi, data.ghi)
    assert not warned(weather, "gap")


def open_meteo(data, stamps, offset, suffix=""):
    sun = pvlib.solarposition.get_solarposition(data.index, GREENSBORO.latitude, GREENSBORO.longitude)
    hourly = {
        "time": stamps,
        f"direct_radiation{suffix}": list(data.dni * np.cos(np.radians(sun.apparent_zenith)).clip(0)),
        f"shortwave_radiation{suffix}": list(data.ghi),
        "wind_speed_10m": list(data.wind_speed * 3.6),
        "temperature_2m": list(data.temp_air * 1.8 + 32),
    }
    units = {"wind_speed_10m": "km/h", "temperature_2m": "°F", f"shortwave_radiation{suffix}": "W/m²"}
    where = {"latitude": 36.1, "longitude": -79.95, "utc_offset_seconds": offset}
    return json.dumps({**where, "hourly_units": units, "hourly": hourly})


def test_open_meteo_means_end_at_their_stamp_and_its_direct_light_is_on_level_ground(tmp_path):
    data = greensboro()
    weather = read(tmp_path, open_meteo(data, [int(t.timestamp()) + 1800 for t in data.index], -14400))
    assert_rows(weather, data)
    assert weather.conditions.dni.sum() == pytest.approx(data.dni.sum(), rel=0.01)
    np.testing.assert_allclose(weather.conditions.wind, data.wind_speed)
    np.testing.assert_allclose(weather.conditions.air_temperature, data.temp_air)


def test_open_meteo_instants_are_taken_at_their_stamp(tmp_path):
    data = greensboro()
    assert_rows(
        read(tmp_path, open_meteo(data, list(data.index.strftime("%FT%R")), -14400, "_instant")), data
    )


@pytest.mark.parametrize("case", [str.upper, str.title])
def test_open_meteo_headings_in_another_case_keep_their_convention(case, tmp_path):
    data = greensboro()
    head = case("latitude,longitude,utc_offset_seconds\n36.1,-79.95,-14400\n\ntime,shortwave radiation\n")
    assert_rows(
        read(tmp_path, head + "".join(f"{t + HALF_HOUR:%FT%R},{g}\n" for t, g in data.ghi.items())), data
    )


def test_calendar_year_in_utc_wraps_round_to_twelve_local_months(tmp_path):
    data = greensboro_year().copy()
    data = data.iloc[np.roll(np.arange(8760), 6)]
    ends = pd.date_range("2025-01-01", periods=8760, freq="h")
    head = "latitude,longitude,utc_offset_seconds\n36.1,-79.95,0\n\ntime,shortwave_radiation\n"
    text = head + "".join(f"{end:%FT%R},{ghi}\n" for end, ghi in zip(ends, data.ghi, strict=True))
    assert_rows(read(tmp_path, text), greensboro_year())


def nasa_header(clock, unit):
    return (
        f"-BEGIN HEADER-\nNASA/POWER Source Native Resolution Data\nDates (month/day/year): in {clock}\n"
        "Location: Latitude  36.1   Longitude -79.95\nParameter(s):\n"
        f"ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance ({unit})\n"
        "-END HEADER-\n"
    )


def test_nasa_power_in_utc_and_megajoules_drops_the_days_it_has_not_worked_out(tmp_path):
    data = greensboro()
    padded = data.ghi.mul(0.0036).reindex(pd.date_range(data.index[0], periods=len(data) + 72, freq="h"))
    rows = "".join(f"{t.tz_convert('UTC'):%Y,%m,%d,%H},{mj}\n" for t, mj in padded.fillna(-999).items())
    weather = read(tmp_path, nasa_header("UTC", "MJ/hr") + "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN\n" + rows)
    assert_rows(weather, data)
    assert warned(weather, "72 rows at the ends")


def test_nasa_power_json_starts_each_hour_at_its_stamp(tmp_path):
    data = greensboro()
    values = {f"{t.tz_convert('Etc/GMT+5'):%Y%m%d%H}": ghi for t, ghi in data.ghi.items()}
    document = {
        "geometry": {"coordinates": [-79.95, 36.1, 270]},
        "header": {"time_standard": "LST"},
        "properties": {"parameter": {"ALLSKY_SFC_SW_DWN": values}},
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}},
    }
    assert_rows(read(tmp_path, json.dumps(document)), data)


def test_nasa_power_daily_sums_become_hours_with_the_same_sums(tmp_path):
    days = greensboro_year().ghi.to_numpy().reshape(365, 24).sum(axis=1) / 1000
    rows = "".join(f"2025,{day},{kwh}\n" for day, kwh in enumerate(days, 1))
    weather = read(tmp_path, nasa_header("LST", "kW-hr/m^2/day") + "YEAR,DOY,ALLSKY_SFC_SW_DWN\n" + rows)
    np.testing.assert_allclose(weather.conditions.ghi.reshape(365, 24).sum(axis=1) / 1000, days)
    assert weather.conditions.dhi.sum() == pytest.approx(greensboro_year().dhi.sum(), rel=0.15)


def test_nasa_power_climatology_has_its_months_across(tmp_path):
    table = (
        "PARAMETER,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC,ANN\n"
        "ALLSKY_SFC_SW_DWN,2,3,4,5,6,6,6,5,4,4,3,2,4.2\nT2M,2,4,9,14,19,23,25,24,21,14,9,4,14\n"
    )
    weather = read(tmp_path, nasa_header("LST", "kW-hr/m^2/day") + table)
    assert weather.conditions.ghi[: 31 * 24].sum() == pytest.approx(31 * 2000)
    assert weather.conditions.air_temperature[-1] == 4


def pvgis_series(data, slope):
    head = f"Latitude (decimal degrees):\t36.1\nLongitude (decimal degrees):\t-79.95\n\nSlope: {slope} deg.\n"
    rows = "".join(
        f"{r.Index.tz_convert('UTC'):%Y%m%d:%H%M},{r.ghi - r.dhi},{r.dhi},0.0,1\n" for r in data.itertuples()
    )
    return f"{head}time,Gb(i),Gd(i),Gr(i),H_sun\n{rows}\nGb(i): Beam (direct) irradiance (W/m2)\n"


def test_pvgis_hourly_series_serves_only_on_level_ground(tmp_path):
    assert_rows(read(tmp_path, pvgis_series(greensboro(), 0)), greensboro())
    assert "slope of 0" in refusal(tmp_path, pvgis_series(greensboro(), 35))


def test_service_error_saved_as_a_file_is_quoted(tmp_path):
    assert "Latitude must be" in refusal(tmp_path, '{"error": true, "reason": "Latitude must be in range"}')
