import calendar

import numpy as np
import pandas as pd
import pvlib
import pytest

from tests.weather.samples import (
    GREENSBORO,
    east_by_heliotilt,
    east_by_pvlib,
    greensboro_year,
    place,
    read,
    refusal,
    warned,
)

MONTHS = list(calendar.month_abbr)[1:]
DAYS = np.array(calendar.mdays[1:])


def monthly_kwh(values):
    return np.add.reduceat(np.asarray(values), (np.cumsum(DAYS) - DAYS) * 24) / 1000


def table(months=MONTHS, **columns):
    return pd.DataFrame(columns, index=pd.Index(months, name="month")).to_csv()


@pytest.fixture(scope="module")
def ghi():
    return monthly_kwh(greensboro_year().ghi)


@pytest.fixture(scope="module")
def dhi():
    return monthly_kwh(greensboro_year().dhi)


def test_mean_days_keep_each_months_beam_and_diffuse(ghi, dhi, tmp_path):
    columns = {"beam (MJ/m2/day)": (ghi - dhi) * 3.6 / DAYS, "diffuse (MJ/m2/day)": dhi * 3.6 / DAYS}
    weather = read(tmp_path, table(**columns))
    rows = weather.conditions
    assert (weather.typical, len(weather)) == (True, 8760)
    np.testing.assert_allclose(monthly_kwh(rows.ghi), ghi)
    np.testing.assert_allclose(
        monthly_kwh(rows.dni * np.sin(np.radians(rows.altitude))), ghi - dhi, rtol=0.01
    )
    assert rows.ghi[rows.altitude <= 0].sum() == 0
    # The real hours behind these means put about as much light on a wall.
    real = east_by_pvlib(greensboro_year(), greensboro_year().index, GREENSBORO)
    assert east_by_heliotilt(weather) == pytest.approx(real, rel=0.05)


def test_every_day_has_the_sun_of_kleins_mean_day(ghi, tmp_path):
    days = read(tmp_path, table(**{"ghi (kWh/m2/month)": ghi})).conditions.altitude.reshape(365, 24)
    mean_day = pd.date_range("2026-03-16 00:30-05:00", periods=24, freq="h")
    expected = pvlib.solarposition.get_solarposition(mean_day, 36.1, -79.95).apparent_elevation
    np.testing.assert_allclose(days[59:90], np.tile(expected, (31, 1)), atol=0.01)


def test_noon_of_an_equinox_day_has_the_share_that_liu_and_jordan_give(tmp_path):
    equator = place(0, -5.625, "UTC")  # where the sun crosses the meridian near 12:30 in March
    weather = read(tmp_path, table(**{"global (kWh/m2/day)": [5] * 12, "diffuse": [2] * 12}), equator)
    day = weather.conditions[79 * 24 : 80 * 24]
    assert day.dhi[12] / day.dhi.sum() == pytest.approx(np.pi / 24, rel=0.01)
    assert day.ghi[12] / day.ghi.sum() == pytest.approx(np.pi / 24 * (0.6598 + 0.42255), rel=0.015)


@pytest.mark.parametrize(
    ("heading", "per_kwh"),
    [("GHI kWh/m²/day", 1 / DAYS), ("Globalstrahlung (kWh/m2)", 1), ("global [Wh/m2 per day]", 1000 / DAYS),
     ("ghi (W/m2)", 1000 / 24 / DAYS), ("monthly irradiation MJ/m2", 3.6), ("ghi", 3.6 / DAYS),
     ("ghi", 1 / DAYS)],
)  # fmt: skip
def test_global_light_alone_is_read_in_any_unit_and_split(heading, per_kwh, ghi, dhi, tmp_path):
    weather = read(tmp_path, table(**{heading: ghi * per_kwh}))
    np.testing.assert_allclose(monthly_kwh(weather.conditions.ghi), ghi)
    assert monthly_kwh(weather.conditions.dhi).sum() == pytest.approx(dhi.sum(), rel=0.15)
    assert warned(weather, "diffuse share is estimated")


@pytest.mark.parametrize(
    "months",
    [
        list(range(1, 13)),
        [f"2024-{month:02}" for month in range(1, 13)],
        "janv. févr. mars avril mai juin juil. août sept. oct. nov. déc.".split(),  # noqa: SIM905
        "tammi helmi maalis huhti touko kesä heinä elo syys loka marras joulu".split(),  # noqa: SIM905
    ],
)
def test_months_may_be_numbers_or_names_in_any_language(months, ghi, tmp_path):
    weather = read(tmp_path, table(months, **{"ghi (kWh/m2/month)": ghi}))
    np.testing.assert_allclose(monthly_kwh(weather.conditions.ghi), ghi)


def test_months_out_of_order_among_titles_and_totals_find_their_place(ghi, tmp_path):
    text = table(np.roll(MONTHS, 6), **{"ghi (kWh/m2/month)": np.roll(ghi, 6)})
    text = f"Sunshine at home\n\n{text}Year,1566\n".replace(",", ";").replace(".", ",")
    np.testing.assert_allclose(monthly_kwh(read(tmp_path, text).conditions.ghi), ghi)


def test_several_years_of_months_are_averaged(ghi, tmp_path):
    rows = [
        f"{year}\t\t{m}\t\t{g * k}"
        for year, k in ((2019, 0.9), (2020, 1.1))
        for m, g in zip(MONTHS, ghi, strict=True)
    ]
    text = "\n".join(["year\t\tmonth\t\tH(h)_m", *rows, "", "H(h)_m: Irradiation on horizontal plane"])
    np.testing.assert_allclose(monthly_kwh(read(tmp_path, text).conditions.ghi), ghi)


def test_polar_night_and_midnight_sun_keep_their_sums(tmp_path):
    kwh = [1, 9, 45, 100, 135, 150, 135, 90, 48, 16, 2, 0.1]
    weather = read(tmp_path, table(**{"ghi (kWh/m2/month)": kwh}), place(69.65, 18.96, "Europe/Oslo"))
    np.testing.assert_allclose(monthly_kwh(weather.conditions.ghi), kwh)
    assert weather.conditions.dni.max() < 1000


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (
            lambda text: text[: text.index("Nov")],
            "line 11: the table ends with no row for November, December",
        ),
        (lambda text: text.replace("Jun", "Jul"), "line 8: July is given twice"),
        (
            lambda text: text.replace("Mar,", "Mar,-"),
            "line 4: ghi (MJ/m2/day) is missing or negative for March",
        ),
        (lambda text: text.replace("MJ", "kWh"), "line 2: January has"),
        (lambda text: text.replace("/day", "/month"), "line 2: the light is only"),
        (lambda text: text.replace("ghi", "beam"), "a column is missing"),
    ],
)
def test_faulty_table_is_refused_at_its_line(damage, cause, ghi, tmp_path):
    assert cause in refusal(tmp_path, damage(table(**{"ghi (MJ/m2/day)": ghi * 3.6 / DAYS})))


def test_unnamed_unit_that_could_be_two_things_is_refused(ghi, tmp_path):
    assert "unit of the light cannot be told" in refusal(tmp_path, table(ghi=ghi))
