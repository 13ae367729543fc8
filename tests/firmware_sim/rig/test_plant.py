"""The plant as a test engineer uses it. Expected values come from the site file and plain arithmetic."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from firmware_sim.rig import Plant, ViolationError
from heliotilt.errors import InputError
from tests.controller.control.episodes import at, gale
from tests.firmware_sim.kit import EXACT, NOON
from tests.support import SITES, example_data, example_site

RIG = example_site("rig")
SLACK = 0.2


def plant_with(*events, site=RIG, tables=None, **options):
    scenario = {"start": NOON, "duration": "1h", "world": EXACT, "event": list(events), **(tables or {})}
    return Plant(site, scenario, **options)


def run(plant, effort, seconds, axis="flap"):
    plant.drive(axis, effort)
    plant.step(seconds)
    plant.drive(axis, 0)


@pytest.mark.parametrize(("effort", "degrees"), [(1, 5), (-1, -5), (0.6, 2.5), (np.int64(1), 5), (0.15, 0)])
def test_motor_follows_direction_and_pwm(effort, degrees):
    with plant_with() as plant:
        run(plant, effort, 10)
        assert plant.angle("flap") == pytest.approx(degrees, abs=SLACK)


@pytest.mark.parametrize(
    "name", ["roof", "polar-trough", "eight-mirrors", "tracker", "fully-fitted", "booster"]
)
def test_every_axis_has_a_plain_motor_whatever_the_site_gives_it(name):
    with plant_with(site=SITES / f"{name}.toml") as plant:
        for key, axis in plant.site.axes.items():
            way = 1 if axis.stow < axis.max else -1
            run(plant, way, 4, key)
            assert (plant.angle(key) - axis.stow) * way == pytest.approx(4 * axis.speed, rel=0.4)


def test_pulses_count_both_ways_and_know_nothing_of_a_push():
    with plant_with(tables={"axis": {"flap": {"counts_per_degree": 20}}}) as plant:
        run(plant, 1, 20)
        plant.step(2)
        plant.inject({"kind": "push", "axis": "flap", "degrees": 7})
        run(plant, -1, 8)
        plant.step(2)
        assert plant.pulses("flap") == pytest.approx((10 + 4) * 20, abs=3)
        assert plant.angle("flap") == pytest.approx(10 + 7 - 4, abs=SLACK)


def test_limit_switch_and_current_tell_of_the_end():
    with plant_with() as plant:
        plant.drive("flap", -1)
        seen = []
        for seconds in (19, 1.7, 2):
            plant.step(seconds)
            seen.append((plant.limit_switches("flap"), plant.current("flap")))
        assert seen == [((False, False), 2), ((True, False), 2), ((True, False), 10)]


def test_sun_power_and_lines():
    with plant_with() as plant:
        plant.step("20min")
        sun = pvlib.solarposition.get_solarposition(pd.DatetimeIndex([plant.time]), 36.1, -79.95).iloc[0]
        assert plant.sun == pytest.approx((sun["azimuth"], sun["apparent_elevation"]), abs=0.05)
        voc, isc = plant.lines()
        assert len(voc) == 8 and 0.6 < plant.power() / np.dot(voc, isc) < 0.8
        assert plant.trace()["main.power"].iloc[-1] == pytest.approx(plant.power(), rel=1e-3)


def test_faults_reach_the_readings():
    events = [at(10, "offset", 10, axis="flap", degrees=3), at(20, "unplug", 10, bus="yard"), at(40, "ice")]
    with plant_with(*events, at(0, "wind", speed=7), at(10, "clock", 5, offset="-1h")) as plant:
        seen = []
        for _ in range(4):
            plant.step(12)
            seen.append((plant.angle("flap"), plant.wind, plant.time.hour))
        assert seen == [(3, 7, 12), (None, None, 13), (0, 7, 13), (0, pytest.approx(0, abs=0.11), 13)]


def test_power_cut_drops_the_motor_until_it_is_driven_again():
    with plant_with(at(10, "power-cut", 10)) as plant:
        plant.drive("flap", 1)
        plant.step(15)
        plant.drive("flap", 1)
        assert not plant.powered
        plant.step(15)
        assert (plant.powered, plant.angle("flap")) == (True, pytest.approx(5, abs=SLACK))


def test_ignored_gale_raises_from_the_step_with_its_true_time():
    plant = plant_with(gale(40))
    run(plant, 1, 30)
    plant.step(14.9)
    with pytest.raises(ViolationError, match=r"13:00:45 late-stow: .* 5 s after the wind"):
        plant.step(4)
    plant.close()


def test_site_with_no_devices_is_still_judged_for_wind():
    with pytest.raises(ViolationError, match="late-stow"), plant_with(gale(40), site=BARE) as plant:
        run(plant, 1, 30)
        plant.step(20)


BARE = example_data("rig", bus=None, device=None, safety=None, array__main__meter=None)
BARE["axis"]["flap"] = {"min": -10, "max": 60}


@pytest.mark.parametrize(
    ("grace", "in_file", "told"), [(None, None, 5), ("40s", None, 20), (None, "50s", 30)]
)
def test_grace_can_be_set_and_is_stated(grace, in_file, told):
    tables = {"grace": in_file} if in_file else {}
    with pytest.raises(ViolationError) as failure, plant_with(gale(20), grace=grace, tables=tables) as plant:
        run(plant, 1, 20)
        plant.step(60)
    assert f"{told} s after the wind" in str(failure.value)
    assert (f"first {plant.grace:g} s" in str(failure.value)) == (told > 5)


def test_both_relays_and_a_run_under_the_emergency_stop_are_violations():
    site = example_site("fully-fitted")
    with plant_with(at(10, "emergency-stop", 10), site=site, allow_violations=True) as plant:
        plant.relays("flap", True, True)
        plant.step(5)
        run(plant, 1, 12)
        assert plant.emergency_stop
        assert [each.kind for each in plant.violations()] == ["both-directions", "lock-out"]


@pytest.mark.parametrize(
    ("event", "told"),
    [
        ({"kind": "kill"}, "no daemon to kill"),
        ({"kind": "command", "action": "stow"}, "no daemon"),
        ({"kind": "noise", "bus": "yard", "rate": 0.5}, "no wire"),
        ({"kind": "silence", "device": "volts"}, '"volts"'),
        ({"kind": "freeze", "device": "relays"}, '"relays"'),
        ({"kind": "wind", "speed": 24, "for": "0s"}, "no time"),
    ],
    ids=str,
)
def test_event_with_no_effect_is_refused(event, told):
    with pytest.raises(InputError, match=told):
        plant_with(event)
    with plant_with() as plant, pytest.raises(InputError, match=told):
        plant.inject(event)


def test_what_never_came_does_not_pass_in_silence():
    with pytest.raises(InputError, match="never happens"):
        plant_with(gale(7200))
    with pytest.warns(UserWarning, match="before: wind"), plant_with(gale(60)) as plant:
        plant.step(30)
    tables = {"expect": [{"at": "60s", "axis": "flap", "angle": 0}]}
    with pytest.raises(ViolationError, match="before this was due"), plant_with(tables=tables) as plant:
        plant.step(30)


@pytest.mark.parametrize(
    ("call", "told"),
    [
        (lambda plant: plant.drive("flop", 1), 'Did you mean "flap"'),
        (lambda plant: plant.drive("flap", 255), "from -1 to 1"),
        (lambda plant: plant.drive("flap", float("nan")), "from -1 to 1"),
        (lambda plant: plant.step(-1), "must be seconds"),
        (lambda plant: plant.step(float("inf")), "400 days"),
        (lambda plant: plant.power("roof"), "main"),
    ],
)
def test_bad_argument_is_named(call, told):
    with plant_with() as plant, pytest.raises(InputError, match=told):
        call(plant)


def test_energy_table_sums_to_the_summary_and_outlives_the_run():
    with plant_with() as plant:
        plant.step("10min")
        run(plant, 1, 90)
        plant.step("15min")
    table, summary = plant.energy("10min"), plant.summary()
    assert [f"{start:%H:%M}" for start in table.index] == ["13:00", "13:10", "13:20"]
    assert table[["energy_wh", "ideal_wh"]].sum().tolist() == pytest.approx(
        [summary.energy_wh, summary.ideal_wh], rel=1e-4
    )
    assert table["share_of_ideal"].iloc[0] < 0.7 < 0.95 < table["share_of_ideal"].iloc[2] < 1.01


def test_same_seed_gives_the_same_trace_however_often_it_is_read():
    def trace(seed, readings):
        with plant_with(tables={"seed": seed, "world": {"angle_noise": 0.2}}) as plant:
            for _ in range(200):
                angle = [plant.angle("flap") for _ in range(readings)][-1]
                plant.drive("flap", min(max((20 - angle) / 5, 0.01), 1))
                plant.step(1)
            return plant.trace()

    assert trace(1, 1).equals(trace(1, 3)) and not trace(1, 1)["flap"].equals(trace(2, 1)["flap"])


async def test_it_can_be_stepped_inside_an_event_loop(heliotilt_plant):
    plant = heliotilt_plant(RIG, {"start": NOON, "duration": "10s"})
    run(plant, 1, 10)
    assert plant.angle("flap") > 4 and not plant.running


def test_counted_axis_loses_pulses_and_may_home_past_its_limit_after_a_power_cut():
    events = [at(0, "miscount", 20, axis="roll", rate=0.5), at(25, "power-cut", 1), gale(25)]
    with plant_with(*events, site=SITES / "tracker.toml") as plant:
        run(plant, 1, 20, "roll")
        assert plant.pulses("roll") == pytest.approx(12 * 200 / 2, rel=0.15)
        plant.step(10)
        while not plant.limit_switches("roll")[0]:
            plant.drive("roll", -1)
            plant.step(0.5)
        assert plant.angle("roll") == pytest.approx(-45 - 400 / 200, abs=0.1)
        run(plant, 1, 78.5, "roll")
        plant.step(120)
