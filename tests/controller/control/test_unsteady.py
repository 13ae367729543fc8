"""Sway, noise and pushes are no faults, and hide none."""

import pytest

from tests.controller.control.episodes import at, command, gale
from tests.support import example_site

RIG = example_site("rig")
WITH_MASTER = example_site("rig", safety__master_relay={"device": "relays", "channel": 4})
# From 44.5° at 0.5° a second, with two seconds to see the gust.
CLEAN_STOW = 91


def sway(period, seconds=0, degrees=1.5):
    return at(seconds, "sway", axis="flap", degrees=degrees, period=f"{period}s")


UNSTEADY = {
    **{f"sway {period} s": ([sway(period, 110)], {}) for period in (0.5, 3, 6)},
    "sway from the gust on": ([sway(6, 200, 0.8)], {}),
    "noise": ([], {"angle_noise": 0.5}),
    "pushes": ([at(seconds, "push", axis="flap", degrees=3) for seconds in (130, 230, 340)], {}),
}


@pytest.mark.parametrize(("events", "world"), UNSTEADY.values(), ids=UNSTEADY)
def test_an_unsteady_mirror_has_no_fault_and_stows_in_time(play, events, world):
    run = play(RIG, 600, gale(200), *events, world=world)
    assert (run.findings, {row["mode"] for row in run.rows}) == ([], {"starting", "tracking", "stow"})
    stowed = [row["flap"] for row in run.between(200 + 1.3 * CLEAN_STOW, 335) + run.between(400)]
    assert (max(stowed) + min(stowed)) / 2 == pytest.approx(0, abs=0.8)
    assert len(run.runs("flap")) <= 6


@pytest.mark.parametrize(("events", "world"), list(UNSTEADY.values())[:5], ids=list(UNSTEADY)[:5])
def test_a_jam_is_still_cut_within_ten_seconds_and_named(play, events, world):
    run = play(RIG, 280, gale(200), at(230, "jam", axis="flap"), *events, world=world)
    assert max(start + seconds - max(start, 230) for start, seconds, _ in run.runs("flap")) <= 10
    assert run.findings == ["jam"]


@pytest.mark.parametrize(
    ("latched", "lasts"), [([], 8), ([], 400), ([command(140, "move", axis="flap", angle=20)], 500)]
)
def test_in_a_gale_a_jam_is_tried_until_it_is_free(play, latched, lasts):
    begins = 140 if latched else 635
    run = play(RIG, begins + lasts + 330, at(begins, "jam", lasts, axis="flap"), gale(630), *latched)
    assert run.rows[-1]["flap"] == pytest.approx(0, abs=0.6)


def test_a_runaway_that_has_ended_does_not_block_the_stow(play):
    run = play(RIG, 330, at(140, "weld", 20, axis="flap", direction="down"), gale(200))
    assert (run.findings, run.rows[-1]["flap"]) == (["runaway"], pytest.approx(0, abs=0.6))


def test_a_large_push_in_a_gale_is_believed_and_told_of(play):
    run = play(RIG, 400, gale(140), at(300, "push", axis="flap", degrees=20))
    assert (run.findings, run.rows[-1]["flap"]) == (["jump"], pytest.approx(0, abs=0.6))


def test_a_sensor_that_jumps_about_still_serves_for_a_stow(play):
    run = play(RIG, 330, at(120, "jump", axis="flap", degrees=40, rate=0.3), gale(200))
    assert (run.findings, run.rows[-1]["flap"]) == (["jump"], pytest.approx(0, abs=0.6))


@pytest.mark.parametrize("seed", range(3))
def test_false_readings_long_after_a_silence_do_not_hold_up_a_stow(play, seed):
    silence, false = (
        at(110, "silence", 60, device="level"),
        at(280, "jump", axis="flap", degrees=-50, rate=0.3),
    )
    run = play(RIG, 410, silence, false, gale(300), seed=seed)
    assert run.rows[-1]["flap"] == pytest.approx(0, abs=0.6)


@pytest.mark.parametrize("seed", range(4))
def test_false_readings_at_the_stow_angle_are_not_taken_for_a_drive_that_has_arrived(play, seed):
    false, cut = at(290, "jump", axis="sail", degrees=79, rate=0.3), at(310, "power-cut", 5)
    by_hand = command(10, "move", axis="sail", angle=100)
    run = play(example_site("roof"), 400, by_hand, false, gale(300), cut, seed=seed)
    assert run.rows[-1]["sail"] > 135
    assert not [state for time, state in run.states if time > 320 and "Stowed" in state["reason"]]


@pytest.mark.parametrize("fault", [at(140, "silence", device="level"), at(140, "freeze", axis="flap")])
def test_with_no_angle_it_stows_by_reckoning_in_short_runs_and_raises_an_alarm(play, fault):
    run = play(RIG, 900, fault, gale(170))
    assert max(abs(row["flap"]) for row in run.between(330)) < 3
    assert max(seconds for start, seconds, _ in run.runs("flap") if start > 190) < 10
    assert ["by time" in message for message in run.told("alarm")] == [True]


def test_a_jam_at_a_sensor_that_never_flickers_is_still_stowed_once_it_is_free(play):
    events = command(3, "move", axis="flap", angle=6), at(100, "jam", 300, axis="flap"), gale(120)
    run = play(RIG, 700, *events, world={"angle_noise": 0, "sway": 0})
    assert run.rows[-1]["flap"] == pytest.approx(0, abs=0.6)


def test_a_tracker_whose_report_freezes_in_a_gale_stows_on_its_own_loop_and_stays(play):
    run = play(
        example_site("polar-trough"), 400, at(130, "freeze", axis="roll"), gale(140), start="2026-06-21T10:01"
    )
    assert max(abs(row["roll"]) for row in run.between(260)) < 0.6


@pytest.mark.parametrize("unsteady", [[], [sway(4.2)]], ids=["still", "swaying"])
@pytest.mark.parametrize(("direction", "seconds"), [("up", 20), ("down", 20), ("up", 160)])
def test_a_weld_behind_a_master_relay_is_cut_and_reported(play, direction, seconds, unsteady):
    run = play(WITH_MASTER, 300, at(seconds, "weld", axis="flap", direction=direction), gale(200), *unsteady)
    assert "weld" in run.findings and f"`{direction}` relay is welded" in run.told("weld")[0]
    # Welded towards stow, the master relay alone takes it there.
    assert (run.rows[-1]["flap"] < 3) == (direction == "down")
    assert max((lasts for start, lasts, way in run.runs("flap") if start > 100 and way > 0), default=0) < 10


@pytest.mark.parametrize("unsteady", [[], [sway(4.2)]], ids=["still", "swaying"])
def test_a_weld_is_cut_within_ten_seconds_while_another_axis_has_the_supply(play, unsteady):
    site = example_site(
        "rig",
        safety__master_relay={"device": "relays", "channel": 4},
        array__main__tilt="lean",
        axis__lean={
            "min": 30,
            "max": 70,
            "stow": 30,
            "motor": {"device": "relays", "up": 5, "down": 6},
            "sensor": {"device": "level2"},
        },
        device__level2={"driver": "witmotion", "bus": "yard", "unit": 81},
    )
    events = command(3, "move", axis="lean", angle=70), at(30, "weld", axis="flap", direction="up")
    run = play(site, 120, *events, *unsteady)
    assert max(seconds for start, seconds, _ in run.runs("flap") if start > 29) <= 10
    assert (run.findings, run.rows[-1]["mode"]) == (["weld"], "fault")


def test_undeclared_coast_is_learnt(play):
    moves = [command(3 + 60 * n, "move", axis="flap", angle=angle) for n, angle in enumerate((10, 20, 8, 16))]
    run = play(RIG, 600, *moves, axis={"flap": {"coast": 1}})
    assert (len(run.runs("flap")) <= 7, run.findings) == (True, [])
    assert ["more than its `coast`" in message for message in run.told("unsteady")] == [True]
    assert [run.row(time)["flap"] for time in (180, 599)] == pytest.approx([8, 16], abs=0.3)


@pytest.mark.parametrize("boot", ["0.3s", "1s", "3s"])
def test_a_weak_supply_is_named_and_not_hammered(play, boot):
    run = play(RIG, 900, at(0, "weak-supply", delay=boot))
    assert (run.findings, run.rows[-1]["mode"], len(run.runs("flap")) <= 24) == (["supply"], "fault", True)


def test_the_budget_of_starts_holds_and_names_the_cause(play):
    pushes = [at(140 + 20 * n, "push", axis="flap", degrees=(-1) ** n) for n in range(0, 40, 2)]
    run = play(example_site("rig", axis__flap__max_starts=12), 1000, *pushes)
    assert len(run.runs("flap")) <= 7
    assert sum("starts too often" in message for message in run.told("warning")) == 1


def test_devices_that_are_deaf_after_anothers_answer_lose_nothing(play):
    run = play(RIG, 330, twin={name: {"deaf": 0.03} for name in RIG.devices})
    assert (run.told("device"), run.told("stow"), len(run.runs("flap"))) == ([], [], 1)


def test_an_axis_that_is_stuck_where_cells_will_pass_their_cap_is_tried_for_as_long(play):
    roof = example_site("roof", axis__sail__speed=3)
    run = play(
        roof,
        7200,
        at(60, "jam", 2000, axis="sail"),
        command(100, "move", axis="sail", angle=70),
        command(105, "resume"),
        start="2026-03-21T08:31",
    )
    assert max(row["main.peak_irradiance"] for row in run.between(2400)) <= 1300


@pytest.mark.parametrize("delay", ["0.4s", "1.9s", "4.5s"])
@pytest.mark.parametrize(
    ("name", "device", "axis"),
    [
        ("polar-trough", "tracker", "roll"),
        ("rig", "level", "flap"),
        ("rig", "relays", "flap"),
        ("roof", "actuator", "sail"),
        ("eight-mirrors", "rotator", "lift"),
    ],
)
def test_a_jam_behind_a_late_device_is_cut_in_the_time_that_the_judge_allows(play, name, device, axis, delay):
    events = at(12, "late", device=device, delay=delay), at(14, "jam", axis=axis), command(60, "stow")
    run = play(example_site(name), 150, *events, start="2026-06-21T10:01")
    assert run.row(13)[f"{axis}.motor"] and run.rows[-1][axis] == pytest.approx(run.row(15)[axis], abs=0.1)


@pytest.mark.parametrize("delay", ["0.5s", "0.8s", "2.5s"])
@pytest.mark.parametrize(
    ("name", "device"), [("fully-fitted", "relays"), ("rig", "level"), ("roof", "actuator")]
)
def test_a_late_device_is_no_fault_and_the_stow_goes_on(play, name, device, delay):
    site = example_site(name)
    run = play(site, 200, at(20, "late", device=device, delay=delay), gale(35), start="2026-06-21T10:01")
    ((axis, table),) = site.motorised.items()
    assert (run.findings, run.rows[-1][axis]) == ([], pytest.approx(table.stow, abs=1.5))
