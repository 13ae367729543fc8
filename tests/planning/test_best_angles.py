from itertools import pairwise

import numpy as np
import pytest

from heliotilt.planning import compare, plan
from heliotilt.weather import clear_year
from tests.planning.oracles import (
    ONE_MIRROR,
    PLACES,
    cloudy_year,
    collected,
    dates,
    every_pose,
    only,
    shares_of_exhaustive,
    some_days,
    tabulate,
)
from tests.support import example_data, example_site, site_from_dict

NARROW = {
    "axis__collector__min": 30,
    "axis__collector__max": 70,
    "axis__flap__min": -4,
    "axis__flap__max": 48,
}
SMALL_RIG = {"array__main__panel__columns": 4, "array__main__meter": None}


@pytest.mark.parametrize("place", PLACES)
def test_monthly_angles_match_an_exhaustive_search(place):
    site = example_site("booster", **PLACES[place], **ONE_MIRROR)
    weather = some_days(cloudy_year(site.place), months=(3, 8), days=(5, 25))
    angles = plan(site, weather).arrays["main"].angles
    assert min(shares_of_exhaustive(site, weather, angles, 0.5).values()) > 0.999


@pytest.mark.parametrize("name", ["rig", "polar-trough"])
def test_tracking_angles_match_an_exhaustive_search_under_changing_cloud(name):
    site = example_site(name, **(SMALL_RIG if name == "rig" else {}))
    weather = some_days(cloudy_year(site.place), months=(4, 11), days=range(1, 9))
    angles = plan(site, weather).arrays["main"].angles
    assert min(shares_of_exhaustive(site, weather, angles, 1.5).values()) > 0.998


def test_the_narrow_peak_of_a_module_that_is_just_covered_is_found():
    site = example_site("roof", **PLACES["north"], array__main__panel__max_irradiance=None)
    weather = some_days(cloudy_year(site.place), months=(10,), days=range(1, 32, 2))
    angles = plan(site, weather).arrays["main"].angles
    assert shares_of_exhaustive(site, weather, angles, 3)[10] > 0.999


def test_a_monthly_and_an_hourly_axis_are_optimised_together():
    site = example_site("booster", axis__flap__adjust="hourly", **NARROW)
    weather = some_days(clear_year(site.place), months=(2, 6))
    angles = plan(site, weather).arrays["main"].angles
    assert len(set(angles["collector"])) == 2
    assert min(shares_of_exhaustive(site, weather, angles, 3).values()) > 0.999


def test_a_fixed_collector_is_tilted_for_its_monthly_mirror():
    site = example_site("booster", axis__collector__adjust="yearly", **NARROW)
    weather = some_days(clear_year(site.place), months=(3, 6, 9, 12))
    angles = plan(site, weather).arrays["main"].angles
    poses, month, lit = every_pose(site, 3), dates(weather)[1], weather.conditions.ghi > 0
    table = tabulate(site, weather.conditions[lit], poses)
    by_month = np.array([table[:, month[lit] == each].sum(axis=1) for each in (3, 6, 9, 12)])
    best = max(by_month[:, poses[:, 0] == tilt].max(axis=1).sum() for tilt in set(poses[:, 0]))
    assert len(set(angles["collector"])) == 1
    assert collected(site, weather, angles).sum() > 0.999 * best


def test_three_axes_do_at_least_as_well_as_the_studys_own_design():
    designed = example_site("polar-trough")
    hinge = {"min": 108, "max": 138, "adjust": "continuous"}
    site = example_site(
        "polar-trough",
        array__main__mirror__west__angle="west",
        array__main__mirror__east__angle="east",
        array__main__panel__lines=1,
        axis__roll__min=-18,
        axis__roll__max=18,
        axis__west=hinge,
        axis__east=hinge,
    )
    weather = some_days(clear_year(site.place), months=(3,))
    weather = only(weather, np.array([12, 13]))
    free, fixed = (plan(each, weather).arrays["main"].harvest.light.sum() for each in (site, designed))
    assert free > 0.998 * fixed


def test_power_and_light_ask_for_different_angles_from_a_module():
    sites = [
        example_site("roof", array__main__objective=objective, array__main__panel__max_irradiance=None)
        for objective in ("power", "light")
    ]
    weather = some_days(clear_year(sites[0].place), months=(6,))
    power, light = (plan(site, weather).arrays["main"].harvest for site in sites)
    assert power.energy.sum() > 1.002 * light.energy.sum()
    assert light.light.sum() > 1.002 * power.light.sum()


def test_weighting_winter_gives_the_angles_that_are_best_in_winter():
    site = example_site(
        "booster", planning__month_weights=[0] * 11 + [1], axis__flap__adjust="yearly", **ONE_MIRROR
    )
    weather = some_days(clear_year(site.place), months=(6, 12))
    angles = plan(site, weather).arrays["main"].angles
    shares = shares_of_exhaustive(example_site("booster", **ONE_MIRROR), weather, angles, 1)
    assert shares[12] > 0.999
    assert shares[6] < 0.8


def test_an_axis_that_drives_two_arrays_serves_their_sum():
    data = example_data("booster", array__main__tilt=20, axis__collector=None)
    data["array"]["steep"] = data["array"]["main"] | {"tilt": 70}
    site = site_from_dict(data)
    weather = some_days(clear_year(site.place), months=(3,))
    arrays = plan(site, weather).arrays
    poses, sky = every_pose(site, 1), weather.conditions
    total = sum(tabulate(site, sky, poses, array=name).sum(axis=1) for name in arrays)
    assert sum(array.harvest.light.sum() for array in arrays.values()) * 1000 > 0.999 * total.max()


def test_found_seasons_beat_the_calendars_and_given_ones_are_kept():
    def planned(seasons):
        axis = {"min": -20, "max": 60, "adjust": "seasonal", "seasons": seasons}
        site = example_site("booster", axis__flap=axis, **ONE_MIRROR)
        return plan(site, some_days(clear_year(site.place), days=(1, 11, 21)))

    found, given = planned(2), planned(["06-21", "12-21"])
    starts = [period["start"][5:10] for period in given.periods("main")]
    assert starts == ["01-01", "06-21", "12-21"]
    assert given.periods("main")[0]["angles"] == given.periods("main")[2]["angles"]
    # The sun is halfway between its extremes at the equinoxes.
    spring, autumn = found.seasons["flap"]
    assert "02-25" < spring < "04-10"
    assert "09-01" < autumn < "10-15"
    assert found.arrays["main"].gain > given.arrays["main"].gain + 0.03


def test_slow_ways_are_compared_as_set_by_hand_even_where_there_is_a_motor():
    site = example_site("polar-trough", array__main__mirror=None)
    ways = {way.name: way for way in compare(site, some_days(clear_year(site.place), months=(3, 9)))["main"]}
    assert ways["fixed"].moves_a_year == 0


def test_adjusting_more_often_never_collects_less():
    site = example_site("booster", **ONE_MIRROR)
    weather = some_days(clear_year(site.place), months=(1, 3, 5, 7, 9, 11))
    ways = compare(site, weather)["main"]
    assert [way.name for way in ways] == ["no mirror", "fixed", "seasonal", "monthly", "hourly", "continuous"]
    assert all(later.collected > 0.9995 * way.collected for way, later in pairwise(ways))
    assert all(later.moves_a_year >= way.moves_a_year for way, later in pairwise(ways))
    assert ways[-1].gain > ways[1].gain + 0.03
