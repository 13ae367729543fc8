import tomllib
from itertools import product

import numpy as np
import pytest

from heliotilt.errors import InputError
from heliotilt.output import ArrayModel
from heliotilt.planning.design import least_reflectance, size_mirror
from heliotilt.site import site_from_dict
from heliotilt.weather import Weather, clear_year
from tests.support import example_data, example_site, heliotilt, write_toml

FRONT = "array__main__mirror__front__"
COARSE = {"array__main__panel__columns": 6}
FLAT = {"max_length": 2, "max_overhang": 0.6, "max_sag": 0}


def few_days(site):
    """Every 60th day of a clear year."""
    year = clear_year(site.place)
    rows = np.arange(len(year)) // 24 % 60 == 0
    return Weather(
        site.place,
        year.start[rows],
        year.end[rows],
        year.instant[rows],
        year.conditions[rows],
        False,
        "few days",
    )


def summed(site, weather):
    """The kWh and the brightest cell of a site with no axes."""
    output = ArrayModel(site, "main").evaluate(weather.conditions[weather.conditions.ghi > 0], {})
    return output.power.sum() / 1000, float(output.peak_irradiance.max())


@pytest.fixture(scope="module")
def weather():
    return few_days(example_site("curved"))


def test_size_under_a_cap_is_as_good_as_an_exhaustive_search_finds(weather):
    capped = COARSE | {"array__main__panel__max_irradiance": 1500, f"{FRONT}sag": 0}
    sizing = size_mirror(example_site("curved", **capped), weather, area_cost=0, **FLAT)
    sound = []
    for length, overhang in product(np.arange(0.125, 2.01, 0.125), (0, 0.6)):
        size = {f"{FRONT}length": length, f"{FRONT}width": 1.342 + 2 * overhang}
        energy, peak = summed(example_site("curved", **capped, **size), weather)
        sound += [energy] * (peak < 1500 * 0.97)
    assert 0 < len(sound) < 32
    assert sizing.best.collected >= 0.995 * max(sound)
    assert sizing.best.peak_irradiance <= 1500
    assert sizing.given.unmet


def test_cap_flattens_the_arc_and_the_printed_tables_give_the_promised_energy(weather):
    data = example_data("curved", array__main__panel__max_irradiance=2300, **COARSE)
    sizing = size_mirror(site_from_dict(data), weather, max_length=1.383, max_overhang=0, max_sag=0.05)
    data["array"]["main"]["mirror"] = tomllib.loads(sizing.fragment)["array"]["main"]["mirror"]
    energy, peak = summed(site_from_dict(data), weather)
    assert sizing.sag < 0.02
    assert peak <= 2300 < sizing.given.peak_irradiance
    assert energy == pytest.approx(sizing.best.collected, rel=1e-4)


def test_mirror_between_rows_stops_short_of_the_row_in_front():
    site = example_site(
        "rows", array__main__rows=2, array__main__panel__columns=1, **{f"{FRONT}sag": 0, f"{FRONT}tilt": 20}
    )
    sizing = size_mirror(site, few_days(site), max_length=3, max_overhang=0, max_sag=0, area_cost=0)
    # At 20° it meets that row's back after 1.6 sin 60° / sin 80°.
    assert 1 < sizing.length <= 1.407


def test_dear_mirror_is_made_smaller(weather):
    site = example_site("curved", **COARSE, **{f"{FRONT}sag": 0})
    free, dear = (size_mirror(site, weather, area_cost=cost, **FLAT) for cost in (0, 0.1))
    assert "overhang" in free.at_limit
    assert dear.length < free.length / 2


def test_least_reflectance_reaches_the_goal_and_a_hundredth_less_does_not(weather):
    def site(reflectance):
        return example_site(
            "curved", **COARSE, **{f"{FRONT}sag": 0, f"{FRONT}width": 4, f"{FRONT}reflectance": reflectance}
        )

    wanted = summed(site(0.615), weather)[0]
    assert least_reflectance(site(0.85), weather, wanted)[0] == 0.62
    assert least_reflectance(site(0.85), weather, 0)[0] == 0
    reflectance, perfect = least_reflectance(site(0.85), weather, 2 * wanted)
    assert reflectance is None
    assert perfect.collected == pytest.approx(summed(site(1), weather)[0], rel=1e-4)


def test_an_outcome_that_is_known_is_not_planned_again(weather):
    site = example_site("curved", **COARSE, **{f"{FRONT}sag": 0, f"{FRONT}width": 4})
    sizing, stages = size_mirror(site, weather, **FLAT), set()
    wanted = (sizing.baseline + sizing.best.collected) / 2
    found, _ = least_reflectance(
        sizing.site, weather, wanted, as_given=sizing.best, progress=lambda stage, _: stages.add(stage)
    )
    assert found == least_reflectance(sizing.site, weather, wanted)[0]
    assert f"Checking reflectance {found:.2f} on all the weather" in stages
    assert "Checking reflectance 0.85 on all the weather" not in stages


def test_cap_that_the_bare_panel_breaks_is_named(weather):
    site = example_site("curved", array__main__panel__max_irradiance=500, **COARSE)
    with pytest.raises(InputError, match=r"no mirror was found.*max_irradiance"):
        size_mirror(site, weather, **FLAT)


@pytest.mark.parametrize(
    ("changes", "flags", "message"),
    [
        ({"array__main__mirror": None}, [], "has no mirror"),
        ({}, ["--mirror", "back"], 'no mirror "back"'),
        ({}, ["--array", "east"], 'no array "east"'),
        ({}, ["--max-length", -1], "greatest length is -1"),
    ],
)
def test_optimise_says_what_cannot_be_sized(changes, flags, message, tmp_path):
    site = write_toml(tmp_path / "site.toml", example_data("curved", **changes))
    result = heliotilt("design", "--optimise", site, *flags)
    assert result.code == 2
    assert message in result.err


def test_optimise_sets_a_yearly_axis_too_and_reports_the_gain_that_plan_does(tmp_path):
    data = example_data(
        "booster",
        array__main__tilt=50,
        axis__collector=None,
        axis__flap={"min": 25, "max": 33, "adjust": "yearly"},
    )
    site = write_toml(tmp_path / "site.toml", data)
    flags = ["--max-sag", 0, "--max-overhang", 0, "--max-length", 1, "--gain", 5, "--json"]
    found = heliotilt("design", site, "--optimise", *flags).json
    data["array"]["main"]["mirror"] = tomllib.loads(found["fragment"])["array"]["main"]["mirror"]
    resized = heliotilt("plan", write_toml(site, data), "--json").json["arrays"]["main"]
    assert found["best"]["yearly_angles"] == resized["periods"][0]["angles"]
    assert found["best"]["gain"] == pytest.approx(
        resized["light_kwh_m2"] / resized["baseline"]["light_kwh_m2"] - 1
    )
    assert 0.05 <= found["least_reflectance"]["gain"] < 0.055
