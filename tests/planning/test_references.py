import json
import tomllib

import numpy as np
import pytest

from heliotilt.planning import plan
from heliotilt.site import site_from_dict
from heliotilt.weather import read_weather
from tests.planning.oracles import STUDY_COLLECTOR, STUDY_MIRROR, at, by_month, dates
from tests.support import example_site


@pytest.mark.parametrize("number", range(3))
def test_months_collect_what_an_independent_search_found(shared, number):
    case = json.loads((shared / "reference/plans.json").read_text(encoding="utf-8"))["cases"][number]
    site = site_from_dict(tomllib.loads(case["site"]))
    weather = read_weather(shared / f"weather/{case['weather']}.xz", site.place)
    planned, month = plan(site, weather), dates(weather)[1] - 1
    theirs = {axis: np.array([m["angles"][axis] for m in case["months"]])[month] for axis in site.axes}
    ours = np.array([period["light_kwh_m2"] for period in planned.periods("main")])
    assert ours == pytest.approx([m["light_kwh_m2"] for m in case["months"]], rel=0.005)
    assert (ours * 1000 > 0.999 * by_month(site, weather, theirs)).all()


def test_the_booster_studys_table_is_nearly_the_best(shared):
    site = example_site("booster")
    weather = read_weather(shared / "weather/monthly-means-39N.csv", site.place)
    periods, month = plan(site, weather).periods("main"), dates(weather)[1] - 1
    table = by_month(site, weather, {"collector": STUDY_COLLECTOR[month], "flap": STUDY_MIRROR[month]})
    shares = table / 1000 / [period["light_kwh_m2"] for period in periods]
    assert shares.min() >= 0.975
    assert shares.max() <= 1.0005
    assert [period["angles"]["flap"] for period in periods] == pytest.approx(STUDY_MIRROR, abs=5)


def test_one_year_in_three_formats_gives_one_plan(shared):
    site = example_site("booster", array__main__tilt=50, axis__collector=None, **at(45, 8, "Europe/Rome"))
    csv, *others = (
        plan(site, read_weather(shared / f"weather/pvgis_tmy_45N_8E.{kind}.xz", site.place)).periods("main")
        for kind in ("csv", "json", "epw")
    )
    assert len(csv) == 12
    for other in others:
        for ours, theirs in zip(csv, other, strict=True):
            assert ours["start"] == theirs["start"]
            assert ours["angles"] == pytest.approx(theirs["angles"], abs=0.3)
            assert ours["light_kwh_m2"] == pytest.approx(theirs["light_kwh_m2"], rel=0.001)
