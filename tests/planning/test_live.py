from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from pvlib import solarposition, tracking

from heliotilt.conditions import clear_sky
from heliotilt.output import ArrayModel
from heliotilt.planning import plan
from heliotilt.planning.live import LivePlanner
from heliotilt.weather import clear_year
from tests.planning.oracles import LONG_ROWS, ONE_MIRROR, PLACES, every_pose, some_days, tabulate
from tests.support import example_site

TICK = 5
BARE_TRACKER = {"array__main__mirror": None}


@dataclass
class Run:
    times: np.ndarray
    angles: dict
    targets: dict
    nights: np.ndarray

    def moves(self, axis):
        return np.count_nonzero(np.diff(self.targets[axis]))


def moment(site, text):
    return datetime.fromisoformat(text).replace(tzinfo=site.place.zone).timestamp()


def stowed(site):
    return {name: axis.stow for name, axis in site.axes.items()}


def follow(site, start, hours=24, cloud=None):
    """Drive perfect motors from stow. `cloud` gives the share of the clear sky's light at each minute."""
    planner, angles, until = LivePlanner(site), stowed(site), 0
    times = moment(site, start) + np.arange(0, hours * 3600, TICK)
    clear, log = clear_sky(site.place, times[:: 60 // TICK]).ghi, []
    for now in times:
        if now >= until:
            minute = int(now - times[0]) // 60
            answer = planner.targets(now, angles, ghi=cloud and clear[minute] * cloud(minute))
            until = answer.until
            assert until > now
        reach = {name: axis.speed * TICK for name, axis in site.axes.items()}
        angles = {n: a + min(max(answer.angles[n] - a, -reach[n]), reach[n]) for n, a in angles.items()}
        log.append((angles, answer))
    return Run(
        times,
        {name: np.array([angles[name] for angles, _ in log]) for name in site.axes},
        {name: np.array([answer.angles[name] for _, answer in log]) for name in site.axes},
        np.array([answer.night for _, answer in log]),
    )


@pytest.mark.parametrize(
    ("place", "day", "changes"),
    [
        ("tropics", "2026-03-20", {}),
        ("south", "2026-12-21", BARE_TRACKER),
        ("arctic", "2026-06-21", {}),
        ("north", "2026-06-21", {"axis__roll__min": -90, "axis__roll__max": 90}),
    ],
)
def test_a_polar_axis_keeps_to_the_hour_angle_in_400_moves(place, day, changes):
    site = example_site("polar-trough", **PLACES[place], **changes)
    run = follow(site, day)
    times = pd.to_datetime(run.times[::7], unit="s", utc=True)
    sun = solarposition.get_solarposition(times, site.place.latitude, site.place.longitude)
    hour_angle = (
        solarposition.hour_angle(times, site.place.longitude, sun.equation_of_time) + 180
    ) % 360 - 180
    judged = (sun.apparent_elevation > 10).to_numpy() & (abs(hour_angle) < site.axes["roll"].max)
    # The drive's own error comes on top.
    assert abs(run.angles["roll"][::7] - hour_angle)[judged].max() < 0.37
    assert run.moves("roll") <= 400


def test_backtracking_rows_keep_out_of_each_others_shadow_between_moves():
    site = example_site("polar-trough", array__main=LONG_ROWS)
    run = follow(site, "2026-03-20T16:30", hours=2)
    sky, roll = clear_sky(site.place, run.times[60::12]), run.angles["roll"][60::12]
    theirs = tracking.singleaxis(90 - sky.altitude, sky.azimuth, 0, 180, 75, True, 0.4)["tracker_theta"]
    ours, ideal = (ArrayModel(site, "main").evaluate(sky, {"roll": a}).power.sum() for a in (roll, theirs))
    assert ours > 0.99 * ideal


def test_it_stays_parked_through_the_polar_night():
    run = follow(example_site("eight-mirrors", **PLACES["arctic"]), "2026-12-21")
    assert run.nights.all()
    assert set(run.angles["lift"]) == {0}
    assert set(run.angles["swing"]) == {180}


def test_a_wide_azimuth_axis_makes_no_turn_when_the_sun_passes_north():
    changes = {"axis__swing__min": 0, "axis__swing__max": 450, **BARE_TRACKER, **PLACES["tropics"]}
    site = example_site("eight-mirrors", **changes)
    run = follow(site, "2026-06-21")
    by_day = run.targets["swing"][clear_sky(site.place, run.times).altitude > 8]
    assert by_day[0] == pytest.approx(360 + 66.5, abs=2)
    assert abs(np.diff(by_day)).max() < 5


@pytest.mark.parametrize("start", ["2026-03-20T06:00", "2026-06-21T12:30"])
def test_a_capped_trough_is_never_hot_for_a_minute_and_loses_little(start):
    site = example_site("polar-trough", array__main__panel__max_irradiance=1500)
    run = follow(site, start, hours=7)
    sky = clear_sky(site.place, run.times)
    output = ArrayModel(site, "main").evaluate(sky, run.angles)
    assert np.convolve(output.peak_irradiance > 1500, np.ones(60 // TICK)).max() < 60 // TICK
    poses, some = every_pose(site, 0.5), slice(60, None, 180)
    allowed = tabulate(site, sky[some], poses, "peak_irradiance") <= 1500 * (1 - site.planning.cap_margin)
    assert output.power[some].sum() > 0.99 * (tabulate(site, sky[some], poses) * allowed).max(axis=0).sum()


def test_an_hourly_mirror_moves_on_the_hour_to_the_hours_best_angle():
    site = example_site("rig", array__main__panel__columns=4, array__main__meter=None)
    run = follow(site, "2026-02-10T09:00", hours=6)
    assert set(run.times[1:][np.diff(run.targets["flap"]) != 0] % 3600) == {0}
    sky = clear_sky(site.place, run.times[30::60])
    best = tabulate(site, sky, every_pose(site, 0.5)).reshape(-1, 6, 12).sum(axis=2).max(axis=0).sum()
    got = ArrayModel(site, "main").evaluate(sky, {"flap": run.angles["flap"][30::60]}).power.sum()
    assert got > 0.997 * best


def test_monthly_axes_take_the_plans_angles():
    site = example_site("booster", **ONE_MIRROR)
    planned = plan(site, some_days(clear_year(site.place), months=(5,), days=range(1, 32))).periods("main")
    live = LivePlanner(site).targets(moment(site, "2031-05-30T10:00"), stowed(site))
    assert live.angles == pytest.approx(planned[0]["angles"], abs=0.5)


def test_a_held_axis_stays_and_the_other_makes_the_best_of_it():
    site = example_site("booster", axis__flap__adjust="daily")
    now = moment(site, "2026-03-20T12:00")
    angles = LivePlanner(site).targets(now, stowed(site), held={"collector": 10}).angles
    poses = np.array([(10, flap) for flap in np.arange(-20, 60, 0.5)])
    day = tabulate(site, clear_sky(site.place, now + np.arange(-7, 8, 0.25) * 3600), poses).sum(axis=1)
    assert angles == pytest.approx({"collector": 10, "flap": poses[day.argmax(), 1]}, abs=1)


def test_a_move_that_costs_more_than_it_gains_is_not_made():
    def moves(wear):
        site = example_site("rig", array__main__panel__columns=4, planning__move_wear=wear)
        return follow(site, "2026-02-10T08:00", hours=9).moves("flap")

    assert moves(1000) == 0 < moves(0.2) < moves(0)


def test_a_tracker_lies_flat_under_lasting_cloud_and_returns_when_it_clears():
    site = example_site("polar-trough", **BARE_TRACKER)
    roll = follow(site, "2026-03-20T08:30", 2, lambda minute: 0.2 if minute < 90 else 1).targets["roll"]
    minutes = roll[:: 60 // TICK]
    assert minutes[15] < -50
    assert abs(minutes[25:90]).max() < 3
    assert len(set(minutes[25:90])) == 1
    assert minutes[96] < -35


def test_passing_clouds_cause_no_hunting():
    site = example_site("polar-trough", **BARE_TRACKER)
    run = follow(site, "2026-03-20T08:30", 2, lambda minute: 0.2 if minute % 15 < 12 else 1)
    assert abs(np.diff(run.targets["roll"])).max() < 1


def test_a_forecast_of_cloud_counts_only_while_nothing_measures_the_sky():
    site = example_site("polar-trough", **BARE_TRACKER)
    now = moment(site, "2026-03-20T09:00")
    assert abs(LivePlanner(site).targets(now, stowed(site), overcast=True).angles["roll"]) < 3
    assert LivePlanner(site).targets(now, stowed(site), overcast=True, ghi=500).angles["roll"] < -50


def test_shedding_takes_light_off_the_cells_and_then_ends():
    site = example_site("polar-trough")
    planner, now = LivePlanner(site), moment(site, "2026-03-20T11:00")
    facing = planner.targets(now, stowed(site)).angles
    shed = planner.targets(now + 60, facing, shed=True).angles
    before, after = (
        ArrayModel(site, "main").peak_irradiance(clear_sky(site.place, now), a) for a in (facing, shed)
    )
    assert after < 0.65 * before
    assert planner.targets(now + 120, shed).angles == pytest.approx(facing, abs=1)


def test_a_clock_that_steps_back_gets_that_moments_angle():
    site = example_site("polar-trough")
    planner, noon = LivePlanner(site), moment(site, "2026-03-20T12:47")
    assert planner.targets(noon + 3 * 3600, stowed(site)).angles["roll"] == pytest.approx(45, abs=0.6)
    assert planner.targets(noon - 2 * 3600, {"roll": 45}).angles["roll"] == pytest.approx(-30, abs=0.6)


def test_a_missing_weather_file_does_not_stop_the_daemon(caplog):
    site = example_site("booster", site__weather="gone.epw", **ONE_MIRROR)
    angles = LivePlanner(site).targets(moment(site, "2026-12-21T12:00"), stowed(site)).angles
    clear, poses = some_days(clear_year(site.place), months=(12,), days=(6, 16, 26)), every_pose(site, 1)
    best = poses[tabulate(site, clear.conditions, poses).sum(axis=1).argmax(), 0]
    assert angles["flap"] == pytest.approx(best, abs=1.5)
    assert "gone.epw" in caplog.text
