"""An axis that is 4° off north and 3° off in tilt."""

import asyncio

import numpy as np
import pytest

from controller.cli.simulation import run_bench
from controller.commissioning import sightings as kept
from controller.measurement.power_log import PowerLog
from firmware_sim.scenario import scenario_from_dict
from heliotilt.diagnosis.alignment import Sighting, from_power, from_sightings
from tests.diagnosis import skewed
from tests.support import SITES, example_site, heliotilt

TRACKER, SITE = SITES / "tracker.toml", example_site("tracker")
TRUTH = {"azimuth": 184, "tilt": 39.1}


def five(day="2026-06-21", seed=0, place=SITE.place, truth=TRUTH):
    return skewed.sightings(
        place, day, **truth, errors=np.random.default_rng(seed).uniform(-0.3, 0.3, (5, 2))
    )


@pytest.mark.parametrize("day", ["2026-03-20", "2026-06-21", "2026-12-21"])
@pytest.mark.parametrize(("latitude", "azimuth", "tilt"), [(36.1, 184, 39.1), (-33.9, 356, 30.9)])
def test_five_sightings_find_it_within_half_a_degree(day, latitude, azimuth, tilt):
    site = example_site("tracker", site__latitude=latitude)
    found = from_sightings(site, "main", five(day, 1, site.place, {"azimuth": azimuth, "tilt": tilt}))
    assert (found.azimuth, found.tilt) == pytest.approx((azimuth, tilt), abs=0.5)
    assert max(found.azimuth_doubt, found.tilt_doubt) < 0.5


def test_power_readings_find_its_azimuth_under_a_sky_that_the_model_does_not_have():
    visits = skewed.power_readings(SITE.place, "2026-05-20", 5, **TRUTH, random=np.random.default_rng(1))
    found = from_power(SITE, "main", visits)
    assert abs(found.azimuth - 184) < found.azimuth_doubt < 1
    assert found.tilt_doubt > 1.5, "haze hides a wrong tilt"
    assert from_power(SITE, "main", visits[: len(visits) * 2 // 5]) is None


def typed(sightings):
    texts = (
        f"{SITE.place.local(s.time):%Y-%m-%d %H:%M:%S},{s.angle}"
        + ("" if s.shadow is None else f",{s.shadow}")
        for s in sightings
    )
    return [word for text in texts for word in ("--sighting", text)]


def test_tilt_that_sightings_with_no_shadow_cannot_show_is_not_given(tmp_path):
    plain = [Sighting(each.time, each.angle) for each in five("2026-03-20")]
    out = heliotilt("align", TRACKER, "--state-dir", tmp_path, *typed(plain)).out
    assert "\nazimuth = 18" in out
    assert "\n# tilt is known only to" in out


def test_sightings_from_the_running_controller_add_up_until_they_are_forgotten(tmp_path, monkeypatch):
    align = ("align", TRACKER, "--state-dir", tmp_path, "--json")
    for each in five():
        axes = {"roll": {"angle": each.angle, "motor": 0, "fault": None}}
        status = {"time": SITE.place.local(each.time).isoformat(), "axes": axes, "clock_trusted": True}
        monkeypatch.setattr(kept, "fetch_status", lambda _, status=status: status)
        found = heliotilt(*align, "--now", "--shadow", each.shadow).json
    assert found == heliotilt(*align).json
    assert (found["count"], found["azimuth"], found["tilt"]) == pytest.approx((5, 184, 39.1), abs=0.5)
    axes["roll"]["motor"] = 1
    assert "must stand still" in heliotilt(*align, "--now").err
    assert (heliotilt(*align, "--forget").code, heliotilt(*align).code) == (0, 1)


@pytest.mark.parametrize(
    ("site", "flags", "told"),
    [
        (TRACKER, ["--sighting", "2026-06-21T12:00"], "is not TIME,ANGLE"),
        (TRACKER, ["--sighting", "2026-06-21T12:00,3,42"], "over the pin's"),
        (TRACKER, ["--sighting", "2026-06-21T02:00,3"], "The sun was down"),
        (SITES / "rig.toml", [], "no array has a `rotation`"),
    ],
)
def test_bad_input_is_named(tmp_path, site, flags, told):
    result = heliotilt("align", site, "--state-dir", tmp_path, *flags)
    assert (result.code, told in result.err) == (2, True)


def test_daemon_keeps_the_power_that_a_skewed_world_gives(tmp_path):
    meter = {"bus__dc": {"port": "/dev/ttyUSB1"}, "device__dc": {"driver": "pzem-017", "bus": "dc"}}
    site = example_site("tracker", array__main__meter={"power": {"device": "dc"}, "max_probe": 0}, **meter)

    async def stop(simulation):
        await asyncio.sleep(320)
        simulation.shut_down()
        await asyncio.sleep(60)

    watts = []
    for skew in (0, 20):
        world = {"skew_tilt": skew, "gain_error": 0}
        plan = scenario_from_dict({"start": "2026-06-21T13:18", "duration": "9min", "world": world}, site)
        run_bench(site, plan, state_dir=tmp_path / str(skew), beside=stop, energy=False)
        watts.append(PowerLog(tmp_path / str(skew), "main").read()[-1].watts)
    # At midsummer noon the sun is 23° above a polar panel's normal.
    assert watts[1] / watts[0] == pytest.approx(np.cos(np.radians(43)) / np.cos(np.radians(23)), abs=0.06)
