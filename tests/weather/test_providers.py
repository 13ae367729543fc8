"""Providers known by their structure, units, and columns that the user names."""

import re
import shlex

import numpy as np
import pandas as pd
import pvlib
import pytest

from controller.cli.weather_options import named_columns
from heliotilt.errors import InputError
from heliotilt.site import load_site
from heliotilt.weather import read_weather
from tests.support import heliotilt
from tests.weather.samples import (
    HALF_HOUR,
    assert_rows,
    greensboro,
    greensboro_year,
    logger_text,
    read,
    refusal,
    warned,
)

# The sums that each case's makers give: GHI, or the light on its east wall.
CASES = {
    "sam-csv-taken-for-epw": ("ghi", 1645.97),
    "epw-half-hours-swapped": ("light", 931.55),
    "pvwatts-hour-start": ("light", 1050.17),
    "tmy3-layout-few-columns": ("light", 251),
    "dwd-try": ("ghi", 1066.3),
    "open-meteo-client-table": ("light", 15.68),
    "cams": ("ghi", 24.42),
    "davis-two-row-heading": ("ghi", 25.74),
    "home-assistant-history": ("ghi", 25.7),
}


@pytest.mark.parametrize("case", CASES)
def test_files_that_were_misread_give_their_sums(case, shared):
    site = shared / "cases" / case / "site.toml"
    (path,) = (path for path in site.parent.iterdir() if path != site)
    result = heliotilt("plan", site, "--weather", path, "--json")
    sums = {
        "ghi": result.json["weather"]["ghi_kwh_m2"],
        "light": result.json["arrays"]["main"]["light_kwh_m2"],
    }
    kind, expected = CASES[case]
    print(f"{case}: {sums[kind] / expected - 1:+.2%}")
    assert sums[kind] == pytest.approx(expected, rel=0.01)
    assert not re.search("disagree|somewhere else", result.err)


def test_a_short_table_below_a_long_header_keeps_its_separator(shared):
    place = load_site(shared / "cases/epw-half-hours-swapped/site.toml").place
    weather = read_weather(shared / "cases/nasa-power-short/climatology.csv", place)
    assert weather.conditions.ghi[: 31 * 24].sum() == pytest.approx(31 * 2400)


def rows(data, spell):
    return "".join(spell(row.Index.tz_convert("Etc/GMT+5"), row) + "\n" for row in data.itertuples())


LAYOUTS = {
    "Solargis": (
        "#Latitude: 36.1\n#Longitude: -79.95\n#No data value(s): -9\n"
        "#Time - time reference UTC-5, time step 60 min\n#GHI - Global horizontal irradiation [Wh/m2]\n"
        "#TEMP - Air temperature at 2 m [deg_C]\n#WS - Wind speed at 10 m [m/s]\n"
        "Day;Time;GHI;DIF;SE;TEMP;WS\n",
        lambda t, r: f"{t.day_of_year};{t:%R};{r.ghi};{r.dhi};0;{r.temp_air};{r.wind_speed}",
    ),
    "SolarAnywhere": (
        '0,Town,NA,-5,36.1,-79.95,273,"Type: Timeseries / Averaging Method: End of Period / TD: No"\n'
        "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,"
        "AmbientTemperature (deg C),WindSpeed (m/s)\n",
        lambda t, r: f"{t + HALF_HOUR:%m/%d/%Y %R},{r.ghi},{r.temp_air},{r.wind_speed}",
    ),
    "Solcast": (
        "PeriodEnd,PeriodStart,Period,AirTemp,DewpointTemp,Ghi,GtiFixedTilt,WindSpeed10m\n",
        lambda t, r: (
            f"{t.tz_convert('UTC') + HALF_HOUR:%FT%TZ},-,PT60M,{r.temp_air},0,{r.ghi},1,{r.wind_speed}"
        ),
    ),
    "Open-Meteo": (
        ",date,temperature_2m,shortwave_radiation,wind_speed_10m\n",
        lambda t, r: f"0,{t + HALF_HOUR},{r.temp_air},{r.ghi},{r.wind_speed * 3.6}",
    ),
    "PVsyst": (
        "PVSYST v7\n\ndate;GlobInc;GlobHor;T_Amb;WindVel\n;W/m²;W/m²;°C;m/s\n",
        lambda t, r: f"{t - HALF_HOUR:%d/%m/%y %R};1;{r.ghi};{r.temp_air};{r.wind_speed}",
    ),
    "logger CSV": (
        "HH = hour, in standard time\nS = Sunshine duration (in 0.1 hour), from global radiation\n"
        "Q = Global radiation (in J/cm2)\nT = Temperature (in 0.1 degrees Celsius)\n"
        "FH = Mean wind speed (in 0.1 m/s)\n# STN,YYYYMMDD,HH,S,Q,T,FH\n",
        lambda t, r: f"1,{t:%Y%m%d},{t.hour + 1},3,{r.ghi * 0.36},{r.temp_air * 10},{r.wind_speed * 10}",
    ),
}


@pytest.mark.parametrize("provider", LAYOUTS)
def test_each_providers_layout_gives_the_same_year(provider, tmp_path):
    (head, spell), data = LAYOUTS[provider], greensboro_year()
    weather = read(tmp_path, head + rows(data, spell))
    assert weather.source == f"weather.txt ({provider})"
    np.testing.assert_array_equal(weather.instant % 86400, (data.index.tz_convert("UTC").hour + 0.5) * 3600)
    for ours, theirs in (("ghi", "ghi"), ("air_temperature", "temp_air"), ("wind", "wind_speed")):
        np.testing.assert_allclose(getattr(weather.conditions, ours), data[theirs], atol=1e-6)


def test_a_networks_file_with_no_headings_is_read_by_pvlib(tmp_path):
    data = greensboro()

    def spell(time, row):
        end = time.tz_convert("UTC") + HALF_HOUR
        others = " 0.0 0" * 18
        return f" {end:%Y %j %m %d %H %M} 0.0 90.0 {row.ghi} 0 0.0 0{others}"

    text = " Town\n   36.10   79.95 273 m version 1\n" + rows(data, spell)
    text = re.sub(r"( 0 0\.0 0)( 0\.0 0){2}", r"\1 -9999.9 1 -9999.9 1", text)
    weather = read(tmp_path, text)
    assert "SURFRAD" in weather.source
    assert_rows(weather, data)
    assert "damaged or cut short" in refusal(tmp_path, text + "oops")


def test_home_assistants_history_holds_each_value_until_it_changes(tmp_path):
    data = greensboro()
    changes = data.ghi[data.ghi.diff() != 0]
    text = "entity_id,state,last_changed\nsensor.wind_speed,18,2025-05-09T04:00:00.000Z\n" + "".join(
        f"sensor.solar_radiation,{ghi},{(t - HALF_HOUR).tz_convert('UTC'):%FT%T}.000Z\n"
        for t, ghi in changes.items()
    )
    weather = read(tmp_path, text)
    assert weather.ghi_kwh_m2 == pytest.approx(data.ghi.sum() / 1000)
    assert warned(weather, "--column wind=sensor.wind_speed:km/h") and not warned(weather, "clock")
    np.testing.assert_allclose(
        read(tmp_path, text, columns={"wind": "sensor.wind_speed:km/h"}).conditions.wind, 5
    )


@pytest.mark.parametrize(
    ("unit", "size"),
    [("mp/h", 0.44704), ("mi/h", 0.44704), ("km/hr", 1 / 3.6), ("ft/s", 0.3048), ("m s-1", 1), ("10 m", 1)],
)
def test_wind_is_converted_from_its_unit(unit, size, tmp_path):
    data = greensboro()
    weather = read(
        tmp_path, logger_text(data[["ghi"]].assign(**{f"wind speed ({unit})": data.wind_speed / size}))
    )
    np.testing.assert_allclose(weather.conditions.wind, data.wind_speed)


@pytest.mark.parametrize("heading", ["wind speed (Bft)", "wind speed cm/s", "wind [furlongs]", "temp (°R)"])
def test_air_in_an_unknown_unit_is_left_out_aloud(heading, tmp_path):
    weather = read(tmp_path, logger_text(greensboro()[["ghi"]].assign(**{heading: 7})))
    assert warned(weather, "which is not known")
    assert (set(weather.conditions.wind), set(weather.conditions.air_temperature)) == ({1}, {20})


@pytest.mark.parametrize("heading", ["ghi (W/in2)", "ghi (kWh/kWp)", "solar_radiation_umol", "ghi [mV]"])
def test_light_in_an_unknown_unit_is_refused_with_a_flag_that_works(heading, tmp_path):
    text = logger_text(greensboro()[["ghi"]].rename(columns={"ghi": heading}))
    flag = shlex.split(re.search(r"--column (.*)\.$", refusal(tmp_path, text))[1])
    assert_rows(read(tmp_path, text, columns=named_columns(flag)), greensboro())


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("Station 4\nWann,SI,ghi,W\n", {"time": "Wann", "ghi": "si:langley", "wind": "W:kn"}),
        ("a: b,x (1),x (2),W\n", {"time": "a: b", "ghi": "x (1):ly", "wind_speed": "4:knots"}),
        ("", {"time": "1", "ghi": "2:cal/cm2", "wind": "4:kt"}),
    ],
)
def test_the_user_may_name_columns_by_heading_or_number(headings, columns, tmp_path):
    data = greensboro()
    body = pd.DataFrame({"light": data.ghi / 11.6222222, "decoy": 5, "wind": data.wind_speed / 0.514444})
    weather = read(tmp_path, headings + logger_text(body, header=False), columns=columns)
    assert_rows(weather, data)
    np.testing.assert_allclose(weather.conditions.wind, data.wind_speed)


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({}, "--column time=1"),
        ({"gih": "B"}, 'Did you mean "ghi"'),
        ({"ghi": "C"}, "the headings are 'time', 'B'"),
        ({"ghi": "B:lux"}, "'lux' is not a unit"),
        ({"ghi": "B", "dhi": "2"}, "named twice"),
    ],
)
def test_a_wrong_name_is_refused(columns, said, tmp_path):
    with pytest.raises(InputError, match=said):
        read(tmp_path, logger_text(greensboro().ghi.rename("B")), columns=columns)


def test_monthly_dni_sets_the_beam_or_is_said_not_to(tmp_path):
    months = (
        greensboro_year().tz_convert("Etc/GMT+5")[["ghi", "dni", "dhi"]].groupby(lambda t: t.month).mean()
    )
    months = months.assign(dni=months.dni * 0.7).add_suffix(" (W/m2)").rename_axis("month")
    weather = read(tmp_path, months.iloc[:, :2].to_csv())
    assert weather.conditions.dni.mean() == pytest.approx(greensboro_year().dni.mean() * 0.7, rel=0.01)
    assert warned(read(tmp_path, months.to_csv()), "its DNI adds up to 1,034 kWh/m²")


def test_cams_agrees_with_pvlibs_reading(tmp_path):
    data = greensboro().tz_convert("UTC")
    text = (
        "# Latitude (positive North, ISO 19115): 36.1\n# Longitude (positive East, ISO 19115): -79.95\n"
        "# Altitude (m): 273\n# Time reference: Universal time (UT)\n"
        "# Summarization (integration) period: 0 year 0 month 0 day 0 h 15 min 0 s\n"
        "# Observation period;TOA;GHI\n"
    )
    for time, ghi in data.ghi.resample("15min").interpolate().items():
        text += f"{time:%FT%T}.0/{time + HALF_HOUR / 2:%FT%T}.0;0;{ghi / 4}\n"
    weather = read(tmp_path, text)
    theirs, _ = pvlib.iotools.read_cams(tmp_path / "weather.txt")
    assert_rows(weather, theirs.set_index(theirs.index + HALF_HOUR / 4))


def test_a_download_is_read_by_pvlib_and_one_saved_again_gives_the_same(tmp_path, monkeypatch):
    head, spell = LAYOUTS["SolarAnywhere"]
    text = head.replace("TD: No", "LatLon Resolution: 0.010") + rows(greensboro(), spell)
    real, read_by_pvlib = pvlib.iotools.read_solaranywhere, []
    monkeypatch.setattr(
        pvlib.iotools, "read_solaranywhere", lambda path: read_by_pvlib.append(path) or real(path)
    )
    served, saved = read(tmp_path, text), read(tmp_path, text + ",,,\n\n")
    assert len(read_by_pvlib) == 1 and served.source == saved.source
    assert_rows(served, greensboro())
    assert_rows(saved, greensboro())
    lines = text.splitlines(keepends=True)
    assert "line 9" in refusal(tmp_path, "".join([*lines[:8], "13/45/2025 07:00,1,2,3\n", *lines[9:]]))
