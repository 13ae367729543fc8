"""A logger's own CSV, as loggers write it and spreadsheets save it."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.weather.samples import (
    GREENSBORO,
    HALF_HOUR,
    assert_rows,
    east_by_heliotilt,
    east_by_pvlib,
    greensboro,
    greensboro_year,
    logger_text,
    read,
    refusal,
    seconds,
    warned,
)

ZONED = "%Y-%m-%dT%H:%M:%S%z"
SAVED_AS = {
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "byte-order mark and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "Windows-1252": lambda text: text.replace("ghi", "GHI [W/m²]").encode("cp1252"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "title and empty rows": lambda text: "Solar irradiance, roof\n\nExported,2025-06-01\n" + text + ",,,\n",
    "totals": lambda text: text + "Total,28350,1,1,1,1\n",
    "row of units": lambda text: text.replace("\n", "\nTS,W/m^2,W/m^2,W/m^2,Deg C,m/s\n,Avg,Avg,Avg,,\n", 1),
    "headings repeated at a restart": lambda text: text.replace(
        "2025-05-11 00", text[: text.index("\n") + 1] + "2025-05-11 00"
    ),
    "newest first": lambda text: "\n".join([text.splitlines()[0], *text.splitlines()[:0:-1]]),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_file_reads_the_same_however_it_was_saved(form, tmp_path):
    weather = read(tmp_path, SAVED_AS[form](logger_text()))
    assert_rows(weather, greensboro())
    np.testing.assert_allclose(weather.conditions.air_temperature, greensboro().temp_air)


@pytest.mark.parametrize(
    "spelling",
    [ZONED, "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%d.%m.%Y %H:%M", "%d %b %Y %H:%M", "%B %d, %Y %H:%M",
     "%Y/%m/%d %H:%M:%S.000", "%Y%m%d%H%M", "%F %R %Z"],
)  # fmt: skip
def test_dates_are_read_in_any_spelling(spelling, tmp_path):
    data = greensboro("2025-05-09", "2025-05-11")  # no day above 12 gives the order away
    assert_rows(read(tmp_path, logger_text(data, spelling)), data)


@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        ("timestamp", lambda t: int(t.timestamp())),
        ("time", lambda t: int(t.timestamp() * 1000)),
        ("Date", lambda t: (t.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")),
        ("Date,Time", lambda t: f"{t:%F,%R}"),
        ("date,time", lambda t: f"{t:%Y%m%d,%H%M}"),
        ("Year,Month,Day,Hour,Minute", lambda t: f"{t:%Y,%m,%d,%H,%M}"),
        ("year,doy,time", lambda t: f"{t:%Y,%j,%R}"),
        ("time (UTC)", lambda t: f"{t.tz_convert('UTC'):%F %R}"),
        ("time_utc", lambda t: f"{t.tz_convert('UTC'):%F %R}"),
        ("Date,Time (GMT-05:00)", lambda t: f"{t.tz_convert('Etc/GMT+5'):%F,%R}"),
        ("period_end", lambda t: (t + HALF_HOUR).isoformat()),
        ("", lambda t: t.isoformat()),
    ],
)
def test_time_may_be_in_any_columns(heading, spell, tmp_path):
    data = greensboro()
    rows = "".join(f"{spell(row.Index)},{row.ghi},{row.temp_air}\n" for row in data.itertuples())
    assert_rows(read(tmp_path, f"{heading},ghi,temp\n{rows}"), data)


@pytest.mark.parametrize(
    ("heading", "size"),
    [("Solar Rad(w/m2)", 1), ("Globalstrahlung", 1), ("irradiance_wm2", 1), ("GHI 60 min mean", 1),
     ("G_h", 1),
     ("SlrW_Avg", 1), ("Irradiance on horizontal plane", 1), ("ghi (kW/m²)", 1000),
     ("ghi_kw_m2", 1000),
     ("global (J/cm2)", 1 / 0.36), ("ghi [MJ m-2]", 1 / 0.0036), ("GHI (Wh/m2)", 1)],
)  # fmt: skip
def test_light_is_found_by_its_heading_and_converted_from_its_unit(heading, size, tmp_path):
    data = greensboro()
    decoys = {"Clearsky GHI": 900, "POA irradiance": 5, "Solar Zenith Angle": 45, "ghi_max": 1100}
    assert_rows(read(tmp_path, logger_text(pd.DataFrame({**decoys, heading: data.ghi / size}))), data)


@pytest.mark.parametrize(("mark", "separator"), [(",", ","), (".", ";"), ("\u00a0", ";")])
def test_marked_thousands_are_not_taken_for_decimals(mark, separator, tmp_path):
    data = greensboro()[["ghi"]].mul(1.1).round()
    assert data.ghi.max() > 1000
    written = data.map(lambda value: f"{value:,.0f}".replace(",", mark))
    assert_rows(read(tmp_path, logger_text(written, sep=separator)), data)


def test_one_ambiguous_date_is_refused(tmp_path):
    text = logger_text(greensboro("2025-05-09", "2025-05-09"), "%d/%m/%Y %H:%M")
    assert "line 2: '09/05/2025' may have the day or the month first" in refusal(tmp_path, text)


@pytest.mark.parametrize(("stamps", "minutes"), [(None, 0), ("middle", 0), ("start", 30), ("end", -30)])
def test_stamps_are_instants_unless_told_otherwise(stamps, minutes, tmp_path):
    weather = read(tmp_path, logger_text(), stamps=stamps)
    np.testing.assert_array_equal(weather.instant, seconds(greensboro().index) + 60 * minutes)


def test_year_of_global_light_on_the_local_clock_agrees_with_pvlib(tmp_path):
    data = greensboro_year()[["ghi"]]
    weather = read(tmp_path, logger_text(data))
    assert_rows(weather, data)
    assert east_by_heliotilt(weather) == pytest.approx(east_by_pvlib(data, data.index, GREENSBORO), rel=0.005)
    assert warned(weather, "Erbs")
    assert not warned(weather, "clock")


@pytest.mark.parametrize("days", [("2025-03-07", "2025-03-11"), ("2025-10-31", "2025-11-04")])
def test_logger_that_ignores_summer_time_is_read_as_standard_time(days, tmp_path):
    data = greensboro(*days)
    weather = read(tmp_path, logger_text(data.tz_convert("Etc/GMT+5")))
    assert_rows(weather, data)
    assert warned(weather, "read as standard time (UTC-5)")


def test_summer_time_is_kept_when_autumns_repeated_hour_was_dropped(tmp_path):
    data = greensboro_year()[["ghi"]]
    assert_rows(read(tmp_path, logger_text(data[~data.index.tz_localize(None).duplicated()])), data)


def test_summer_log_in_standard_time_gets_a_warning_and_an_offset_mends_it(tmp_path):
    data = greensboro("2025-06-01", "2025-07-31")[["ghi"]]
    text = logger_text(data.tz_convert("Etc/GMT+5"))
    assert warned(read(tmp_path, text), "sun disagrees with its clock")
    assert_rows(read(tmp_path, text, utc_offset=-5), data)


def test_unmarked_utc_is_refused_as_bright_at_night(tmp_path):
    message = refusal(tmp_path, logger_text(greensboro().tz_convert("UTC")))
    assert re.search(r"bright at night.* (3\.[5-9]|4\.\d) hours after.*--utc-offset", message)


def test_jitter_and_a_change_of_rate_keep_the_energy(tmp_path):
    hourly = greensboro()[["ghi"]]
    fine = hourly.resample("5min").interpolate()
    data = pd.concat([fine[:1000], fine[1000::2]])
    data.index += pd.to_timedelta(np.random.default_rng(1).integers(0, 20, len(data)), unit="s")
    weather = read(tmp_path, logger_text(data, ZONED))
    assert weather.ghi_kwh_m2 == pytest.approx(hourly.ghi.sum() / 1000, rel=0.002)
    np.testing.assert_array_equal(weather.start[1:], weather.end[:-1])


@pytest.mark.parametrize("absent", ["ghi", "dni", "dhi"])
def test_any_two_components_give_the_third(absent, tmp_path):
    weather = read(tmp_path, logger_text(greensboro().drop(columns=absent)))
    assert getattr(weather.conditions, absent).sum() == pytest.approx(greensboro()[absent].sum(), rel=0.02)


def test_several_years_stay_several_years(tmp_path):
    year = greensboro_year()[["ghi"]].tz_convert("UTC")
    data = pd.concat([year, year.shift(freq="365D")])
    weather = read(tmp_path, logger_text(data, ZONED))
    assert_rows(weather, data)
    assert not weather.typical
