"""The quick estimate against the full plan."""

import pytest

from heliotilt.errors import InputError
from heliotilt.planning import Estimator, plan
from heliotilt.weather import read_weather
from tests.planning.oracles import at, only
from tests.planning.systems import BARE, TMY3, small_site

SYSTEMS = {
    "monthly": {},
    "hourly, clipped": {"axis__flap__adjust": "hourly", "array__main__inverter": {"max_power": 280}},
    "fixed, off the grid": {
        "axis__flap__adjust": "yearly",
        "storage": {"usable_kwh": 1.5, "daily_load_kwh": 1.3},
    },
    "three seasons": {"axis__flap__adjust": "seasonal", "axis__flap__seasons": 3},
    "collector": {"array__main__panel__cell": None, "array__main__objective": "light"},
    "working day": {"axis__flap__adjust": "hourly", "planning__working_day": ["10:00", "15:00"]},
    "winter alone": {"axis__flap__adjust": "yearly", "planning__month_weights": [1, 1, *[0] * 9, 1]},
    "bare tracker": BARE
    | {"array__main__rotation": "roll", "axis__roll": {"min": -50, "max": 50, "adjust": "hourly"}},
}


@pytest.fixture(scope="module")
def year():
    return read_weather(TMY3, small_site().place)


@pytest.mark.parametrize("name", SYSTEMS)
def test_an_estimate_is_within_a_point_of_the_plan(year, name):
    site = small_site(**SYSTEMS[name])
    estimate, full = Estimator(year).estimate(site), plan(site, year)
    ours, theirs = estimate.arrays["main"], full.as_json()["arrays"]["main"]
    assert ours.bare_kwh == pytest.approx(
        theirs["bare"].get("energy_kwh"), rel=0.01 if ours.bare_kwh else None
    )
    if site.storage:
        served, bare = full.as_json()["usable_kwh"], full.as_json()["bare"]["usable_kwh"]
        assert estimate.total.gain == pytest.approx(served / bare - 1, abs=0.01)
        assert estimate.total.usable_kwh == pytest.approx(served, rel=0.01)
        return
    assert ours.gain == pytest.approx(full.arrays["main"].gain_over_bare, abs=0.01)
    assert estimate.total.gain == pytest.approx(ours.gain)
    # The plan holds still while the inverter is full, which costs only energy that is clipped anyway.
    field = "usable_kwh" if ours.usable_kwh else "light_kwh_m2"
    assert getattr(ours, field) == pytest.approx(theirs[field], rel=0.015)


def test_what_is_kept_warm_never_changes_an_answer(year):
    estimator = Estimator(year)
    for changes in (
        {},
        {"array__main__mirror__front__length": 1},
        {"array__main__tilt": 70},
        {"site__albedo": [0.7] * 12},
        {"axis__flap__adjust": "yearly"},
        {"array__main__panel__max_irradiance": 1200},
    ):
        site = small_site(**changes)
        assert estimator.estimate(site) == Estimator(year).estimate(site)


def test_weather_with_no_light_has_no_gain(year):
    total = Estimator(only(year, slice(0, 3))).estimate(small_site()).total
    assert (total.energy_kwh, total.gain) == (0, None)


def test_weather_for_another_place_is_refused(year):
    with pytest.raises(InputError, match="was read for"):
        Estimator(year).estimate(small_site(**at(50, 0, "UTC")))
