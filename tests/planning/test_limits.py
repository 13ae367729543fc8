import numpy as np
import pytest
from pvlib import tracking

from heliotilt.conditions import clear_sky
from heliotilt.errors import InputError
from heliotilt.optics import collides
from heliotilt.output import ArrayModel
from heliotilt.planning import plan
from heliotilt.planning.paths import safe_order
from heliotilt.weather import clear_year
from tests.planning.oracles import (
    LONG_ROWS,
    PLACES,
    cloudy_year,
    collected,
    every_pose,
    folding_site,
    only,
    some_days,
    tabulate,
)
from tests.support import example_site


def all_through(weather, angles, every=300):
    """The clear sky at close moments through each row, with that row's angles."""
    offsets = np.arange(0, 3601, every)
    sky = clear_sky(weather.place, (weather.start[:, None] + offsets).ravel())
    return sky, {axis: np.repeat(values, len(offsets)) for axis, values in angles.items()}


@pytest.mark.parametrize("schedule", ["yearly", "monthly", "daily", "hourly"])
def test_no_cell_passes_its_cap_even_if_the_clouds_clear(schedule):
    site = example_site("roof", axis__sail__adjust=schedule)
    weather = some_days(cloudy_year(site.place), months=(4, 6))
    array = plan(site, weather).arrays["main"]
    peak = ArrayModel(site, "main").peak_irradiance(*all_through(weather, array.angles))
    assert 1150 < peak.max() <= 1300
    assert array.unmet == ()


def test_an_hourly_mirror_goes_right_up_to_its_cap():
    site = example_site("roof")
    weather = some_days(cloudy_year(site.place), months=(5,), days=range(1, 29, 4))
    weather = only(weather, weather.conditions.altitude > 0)
    poses, planned = every_pose(site, 4), plan(site, weather).arrays["main"].angles
    peaks = [
        tabulate(site, sky, poses, "peak_irradiance")
        for sky in (weather.conditions, *(clear_sky(site.place, weather.start + s) for s in (0, 1800, 3600)))
    ]
    allowed = tabulate(site, weather.conditions, poses) * (np.max(peaks, axis=0) <= 0.97 * 1300)
    assert collected(site, weather, planned).sum() > 0.999 * allowed.max(axis=0).sum()


def test_a_capped_trough_turns_just_far_enough_off_the_sun():
    site = example_site("polar-trough", array__main__panel__max_irradiance=1500)
    weather = some_days(clear_year(site.place), months=(3, 6))
    array = plan(site, weather).arrays["main"]
    poses, sky = every_pose(site, 0.5), weather.conditions
    allowed = tabulate(site, sky, poses, "peak_irradiance") <= 1500 * (1 - site.planning.cap_margin)
    best = np.where(allowed, tabulate(site, sky, poses), 0).max(axis=0)
    assert array.peak_irradiance <= 1500 * (1 - site.planning.cap_margin) + 0.1
    assert collected(site, weather, array.angles).sum() > 0.997 * best.sum()


def test_a_cap_that_no_angle_keeps_is_named_with_its_dates():
    site = example_site(
        "booster", array__main__tilt=30, axis__collector=None, array__main__panel__max_irradiance=800
    )
    limited = site.model_copy(update={"axes": {"flap": site.axes["flap"].model_copy(update={"max": 5.0})}})
    (breach,) = plan(limited, some_days(clear_year(site.place), months=(6, 12))).unmet
    assert breach.limit == "array.main.panel.max_irradiance"
    assert "21 Jun" in breach.message
    assert "Dec" not in breach.message


def test_no_beam_goes_to_the_neighbours_window():
    window = {"azimuth": [270, 330], "altitude": [-20, 25]}
    sites = [
        example_site(
            "booster", array__main__tilt=30, axis__collector=None, axis__flap__adjust="hourly", **changes
        )
        for changes in ({}, {"planning__glare__window": window})
    ]
    weather = some_days(clear_year(sites[0].place), months=(3,))

    def minutes_of_glare(site):
        sky, angles = all_through(weather, plan(site, weather).arrays["main"].angles, every=60)
        azimuth, altitude, tilt = np.radians([sky.azimuth, sky.altitude, angles["flap"]])
        sun = np.array(
            [np.cos(altitude) * np.sin(azimuth), np.cos(altitude) * np.cos(azimuth), np.sin(altitude)]
        )
        normal = np.array([0 * tilt, np.sin(tilt), np.cos(tilt)])
        facing = (sun * normal).sum(axis=0)
        east, north, up = 2 * facing * normal - sun
        bearing, height = np.degrees(np.arctan2(east, north)) % 360, np.degrees(np.arcsin(up))
        # A mirror that is edge-on to the sun throws no light.
        return (
            (facing > 1e-3) & (sky.dni > 20) & (abs(bearing - 300) < 30) & (height > -20) & (height < 25)
        ).sum()

    assert minutes_of_glare(sites[0]) > 60
    assert minutes_of_glare(sites[1]) == 0


def test_glare_from_the_parked_pose_is_blamed_on_it():
    road = {"azimuth": [60, 120], "altitude": [0, 30]}
    site = example_site("rig", planning__glare__road=road, planning__working_day=["10:00", "15:00"])
    (breach,) = plan(site, some_days(clear_year(site.place), months=(4,))).unmet
    assert breach.message.startswith("The parked pose breaks planning.glare.road")


def test_motors_park_outside_the_working_day_on_the_summer_clock():
    site = example_site("polar-trough", planning__working_day=["09:00", "17:00"], **PLACES["north"])
    periods = plan(site, some_days(clear_year(site.place), months=(6,))).periods("main")
    # Periods are stamped in standard time, an hour behind the clock.
    assert [period["start"][11:13] for period in periods if period["angles"]["roll"]] == [
        f"{hour:02}" for hour in range(8, 16)
    ]


def test_rows_of_trackers_backtrack_as_pvlib_does():
    site = example_site("polar-trough", array__main=LONG_ROWS)
    weather = some_days(clear_year(site.place), months=(3,))
    sky, planned = weather.conditions, plan(site, weather).arrays["main"].angles["roll"]
    theirs, facing = (
        tracking.singleaxis(90 - sky.altitude, sky.azimuth, 0, 180, 75, backtrack, 0.4)["tracker_theta"]
        for backtrack in (True, False)
    )
    shaded = (abs(theirs - facing) > 10) & (sky.altitude > 8)
    assert shaded.sum() >= 2
    assert planned[shaded] == pytest.approx(theirs[shaded], abs=1)


def test_planned_poses_keep_clear_of_a_collision():
    site = folding_site()
    angles = plan(site, some_days(clear_year(site.place), months=(6, 12))).arrays["main"].angles
    assert collides(site, {"collector": 60, "flap": 125})
    assert not collides(site, angles).any()


def test_axes_move_in_an_order_that_cannot_collide():
    site = folding_site()
    upright, folded = {"collector": 80, "flap": 20}, {"collector": 10, "flap": 140}
    assert safe_order(site, upright, folded) == [("collector",), ("flap",)]
    assert safe_order(site, folded, upright) == [("flap",), ("collector",)]
    assert safe_order(site, upright, {"collector": 40, "flap": 40}) == [("collector", "flap")]
    assert safe_order(site, upright, {"flap": 140}) is None
    assert safe_order(site, upright, upright) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"planning__working_day": ["17:00", "09:00"]}, "working_day must start before"),
        ({"planning__working_day": ["9am", "17:00"]}, 'such as "09:00"'),
        ({"planning__month_weights": [0] * 12}, "month_weights are all 0"),
        ({"planning__glare__road": {"azimuth": [0, 90], "altitude": [9, 1]}}, "glare.road.altitude"),
        ({"axis__flap__seasons": ["02-30", "06-01"]}, 'axis.flap.seasons has "02-30"'),
        ({"axis__flap__seasons": 400}, "axis.flap.seasons gives 400"),
    ],
)
def test_a_wrong_planning_key_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        example_site("booster", **changes)
