"""What docs/board.md promises, of the firmware and its twin alike. The simulated jack has the truth."""

import random
import struct

import pytest

from tests.firmware import desk as d
from tests.firmware.desk import BinaryDesk, ModelDesk, Refusal


@pytest.fixture(params=[BinaryDesk, ModelDesk], ids=["binary", "twin"])
def make(request):
    return request.param


def near(count, within=2):
    return pytest.approx(count + 0.5, abs=within + 0.5)


def test_new_board_names_itself_and_moves_nothing(make):
    desk = make()
    desk.plant.power(True)
    desk.parts.wind = lambda: 30
    desk.run(15)
    assert desk.read(0, 2) == (0x4854, 1)
    assert desk.read(100, 11, 3) == (10, 96, 0, 120, 1500, 667, 1000, 0, 0, 1800, 5500)
    assert desk.jack.starts == 0
    with pytest.raises(Refusal, match="3"):
        desk.order(d.GO, 50)


@pytest.mark.parametrize(("axis", "output"), [(1, 1), (1, 2), (1, 4), (2, 1), (2, 2), (2, 3)])
def test_moves_end_on_target_with_every_count_of_the_coast(make, axis, output):
    desk = make((axis,), output=output).ready()
    for target in (160, 120, 124, 121):
        status = desk.move(target)
        assert (status.position, status.fault) == (int(desk.jack.stroke), 0)
        assert abs(status.position - target) <= 1
    assert desk.jack.starts <= 7


def test_turning_back_in_mid_move_waits_for_the_motor_to_stop(make):
    desk = make(jack={"lag": 0.3}, output=3, pause=1200).ready()
    desk.push(300, 2)
    status = desk.move(90)
    assert desk.jack.plugged == 0
    assert status.position == int(desk.jack.stroke) == near(90)


def test_start_is_soft(make):
    desk = make(ramp=1000).ready()
    desk.order(d.GO, 300)
    efforts = []
    for _ in range(6):
        desk.run(0.22)
        efforts.append(desk.jack.effort)
    assert 0.2 < efforts[0] < 0.45 < efforts[2] < 0.8 < efforts[-1] == 1


def test_reversed_option_suits_swapped_leads(make):
    desk = make(jack={"swapped_leads": True}, options=d.REVERSED).ready()
    assert desk.move(140).position == int(desk.jack.stroke) == near(140)


def test_targets_past_the_limits_end_at_the_limits(make):
    desk = make(min=80, max=130).ready()
    desk.move(100_000)
    assert desk.jack.stroke == near(130)
    desk.move(-5)
    assert desk.jack.stroke == near(80)


def test_motor_stops_when_its_order_is_not_renewed(make):
    desk = make().ready()
    desk.order(d.GO, 380)
    desk.run(1.3)
    assert desk.jack.effort == 1
    desk.write(0, 1)
    desk.run(0.3)
    assert desk.jack.effort == 0


def test_wind_and_supply_are_read(make):
    desk = make().ready()
    desk.parts.wind, desk.parts.supply = lambda: 9.0, lambda: 13.8
    desk.attend(5)
    assert desk.read(5, 3) == pytest.approx((1380, 900, 900), abs=15)
    desk.parts.wind = lambda: 0.0
    desk.attend(4)
    assert desk.read(6, 2) == pytest.approx((0, 900), abs=15)


def test_gale_stows_against_the_pis_orders_until_it_has_been_calm(make):
    desk = make().ready()
    desk.move(200)
    desk.parts.wind = lambda: 24
    desk.push(200, 3)
    assert desk.jack.effort < 0
    desk.order(d.STOP)
    desk.push(300, 6)
    assert desk.jack.stroke == near(100)
    desk.parts.wind = lambda: 12
    desk.attend(25)
    desk.parts.wind = lambda: 8
    desk.attend(17)
    desk.push(300, 1)
    assert desk.state == d.WIND
    assert desk.jack.stroke == near(100)
    desk.attend(6)
    assert desk.move(130).position == near(130)


@pytest.mark.parametrize("phase", [0, 0.25, 0.5, 0.75])
def test_gust_just_over_the_limit_is_acted_on_once_it_has_lasted_three_seconds(make, phase):
    desk = make().ready()
    desk.run(phase)
    desk.parts.wind = lambda: 15.2
    desk.run(2.7)
    assert desk.state == 0
    desk.run(0.5)
    assert desk.state == d.WIND


def test_wind_hold_outlives_a_power_cut(make):
    desk = make().ready()
    desk.parts.wind = lambda: 24
    desk.attend(4)
    desk.parts.wind = lambda: 0
    desk.power_cut()
    desk.push(300, 8)
    assert (desk.state, desk.jack.starts) == (d.WIND, 0)


def test_silent_pi_stows_both_axes_and_reads_or_stops_do_not_put_that_off(make):
    desk = make((1, 2), board={"options": 2}).ready()
    desk.parts.stop_pressed = lambda: True  # not fitted
    desk.move(160, 1)
    desk.move(40, 2)
    desk.run(27)
    desk.order(d.STOP)
    assert (desk.state, desk.jacks[1].stroke) == (0, near(160))
    for _ in range(100):
        desk.run(0.12)
        assert not (desk.jacks[1].effort and desk.jacks[2].effort)
    assert desk.state == d.SILENCE
    assert [jack.stroke for jack in desk.jacks.values()] == [near(100), near(100)]
    assert desk.move(130).position == near(130)


def test_position_and_settings_outlive_a_cut_at_rest_and_with_no_pi_it_stows(make):
    desk = make().ready()
    before = desk.move(170)
    desk.power_cut()
    after = desk.status()
    assert (after.position, after.doubt, after.motion & d.LOST) == (before.position, 0, 0)
    desk.run(16)
    assert (desk.jack.stroke, desk.status().homings) == (near(100), 0)


@pytest.mark.parametrize("options", [0, d.NEAR_SWITCH | d.FAR_SWITCH])
def test_cut_in_mid_move_is_known_and_mended_by_homing(make, options):
    desk = make(options=options).ready()
    zero = 10 if options else 0
    desk.order(d.SET, 100 - zero)
    desk.push(300, 2)
    desk.power_cut()
    status = desk.status()
    assert (status.motion & d.LOST, status.causes) == (d.LOST, d.CUT)
    assert abs(status.position + zero - desk.jack.stroke) <= status.doubt < 150
    status = desk.settle()
    assert (status.homings, status.doubt, status.causes) == (1, 0, 0)
    # The jack's own switch cuts the motor 3 counts before it comes to rest.
    assert desk.jack.stroke - status.position == pytest.approx(zero or -3, abs=1.5)
    assert status.position == near(100)


def test_small_doubt_in_a_gale_stows_at_once_and_homes_afterwards(make):
    desk = make().ready()
    desk.move(200)
    desk.order(d.GO, 208)
    desk.run(0.3)
    desk.parts.wind = lambda: 24
    desk.power_cut()
    desk.attend(12)
    assert (desk.jack.stroke, desk.status().homings) == (near(100, 8), 0)
    desk.parts.wind = lambda: 0
    desk.attend(24)
    assert desk.settle().homings == 1


def test_unknown_position_in_a_gale_ends_in_the_stow_pose_with_no_pi(make):
    desk = make(jack={"stroke": 250.5})
    desk.parts.wind = lambda: 24
    desk.plant.power(True)
    desk.run(0.2)
    desk.configure()
    assert desk.status().doubt == d.UNKNOWN
    desk.run(30)
    assert desk.jack.stroke == near(100, 5)


@pytest.mark.parametrize(("order", "doubt"), [(d.HOME, 0), (d.FORGET, d.UNKNOWN)])
def test_order_to_home_outlives_a_reset_before_the_motor_may_start(make, order, doubt):
    desk = make().ready()
    desk.power_cut()
    desk.order(order)
    desk.run(0.2)
    desk.power_cut()
    status = desk.status()
    assert (status.causes, status.doubt) == (d.UNHOMED, doubt)


def test_homing_reports_the_drift(make):
    desk = make(options=d.NEAR_SWITCH).ready()
    desk.order(d.SET, 90 + 12)
    desk.order(d.HOME)
    assert desk.settle().drift == pytest.approx(12, abs=1)


def seek(desk, seconds):
    for _ in range(round(2 * seconds)):
        desk.order(d.SEEK)
        desk.run(0.45)
    return desk.status()


def test_homing_that_the_pi_renews_keeps_the_position_and_ends_at_the_end(make):
    desk = make().ready()
    assert seek(desk, 1).motion & (d.HOMING | d.LOST) == d.HOMING
    desk.attend(3)
    assert (desk.status().position, desk.jack.moving) == (near(desk.jack.stroke), False)
    assert desk.jack.stroke > 10
    assert seek(desk, 14).homings == 1
    assert desk.jack.stroke < 2


def test_gale_ends_a_homing_that_the_pi_renews(make):
    desk = make(jack={"stroke": 380.5}).ready()
    desk.parts.wind = lambda: 24
    assert seek(desk, 14).homings == 0
    assert desk.jack.stroke == near(100, 3)


def test_axis_that_may_not_home_alone_stands_still_until_it_is_told(make):
    desk = make(options=d.NO_HOME).ready()
    desk.order(d.HOME)
    desk.push(300, 3)
    assert desk.jack.starts == 0
    assert seek(desk, 12).homings == 1


def test_cuts_in_a_row_do_not_put_off_a_stow_in_a_gale(make):
    desk = make(jack={"stroke": 380.5}).ready()
    desk.push(20, 1)
    for _ in range(4):
        desk.power_cut(0.3)
    starts, desk.parts.wind = desk.jack.starts, lambda: 24
    desk.run(9)
    assert desk.jack.starts > starts


def test_cuts_during_a_homing_leave_a_guess_within_the_travel(make):
    desk = make(jack={"stroke": 380.5}).ready()
    desk.parts.wind = lambda: 24
    for _ in range(3):
        desk.run(9)
        desk.power_cut()
    status = desk.status()
    assert abs(status.position - desk.jack.stroke) <= status.doubt < 250


@pytest.mark.parametrize("trouble", ["jam", "cut wire", "obstacle"])
def test_homing_takes_no_false_zero(make, trouble):
    desk = make(jack={"stroke": 200.5}).ready()
    desk.order(d.HOME if trouble == "obstacle" else d.FORGET)
    desk.jack.jammed = trouble == "jam"
    desk.jack.obstacle = 150 if trouble == "obstacle" else -100
    desk.plant.cut |= {"1.reed"} if trouble == "cut wire" else set()
    desk.attend(7)
    status = desk.status()
    assert (status.homings, status.motion & d.LOST) == (0, d.LOST)
    assert status.fault == (d.FALSE_END if trouble == "obstacle" else d.STALL)
    desk.jack.jammed, desk.jack.obstacle = False, -100
    desk.plant.cut.clear()
    assert desk.settle().homings == 1
    assert desk.jack.stroke == near(100, 5)


def test_obstacle_that_lets_go_is_not_taken_for_the_end(make):
    desk = make(jack={"stroke": 200.5, "obstacle": 150}).ready()
    desk.order(d.FORGET)
    desk.attend(4)
    assert 150 <= desk.jack.stroke < 170
    desk.jack.obstacle = 120
    desk.attend(8)
    status = desk.status()
    assert (status.homings, status.fault) == (0, d.FALSE_END)


def test_jam_is_cut_and_a_renewed_order_does_not_restart_it(make):
    desk = make().ready()
    desk.push(300, 1)
    desk.jack.jammed = True
    desk.push(300, 2)
    assert desk.jack.effort == 0
    desk.push(300, 8)
    status = desk.status()
    assert (status.fault, status.causes, desk.jack.starts) == (d.STALL, d.STALLED, 1)
    desk.jack.jammed = False
    desk.order(d.STOP)
    status = desk.move(150)
    assert (status.fault, status.position) == (0, int(desk.jack.stroke))
    assert desk.jack.stroke == near(150)


def test_stow_is_tried_again_while_the_gale_lasts(make):
    desk = make(jack={"stroke": 160.5, "jammed": True}).ready()
    desk.parts.wind = lambda: 24
    desk.run(50)
    assert desk.jack.starts == 4
    desk.jack.jammed = False
    desk.run(42)
    assert desk.jack.stroke == near(100)


def test_overcurrent_cuts_sooner_than_a_stall(make):
    desk = make(max_current=5000).ready()
    desk.push(300, 1)
    assert desk.status().current == pytest.approx(2000, abs=60)
    desk.jack.jammed = True
    desk.run(0.35)
    assert (desk.jack.effort, desk.status().fault) == (0, d.CURRENT)


def test_run_that_never_ends_is_cut(make):
    desk = make(longest_run=2).ready()
    assert desk.move(380).fault == d.TOO_LONG
    assert desk.jack.stroke < 170


def test_limit_switch_stops_a_count_that_has_gone_astray_and_lets_it_back(make):
    desk = make(jack={"stroke": 350.5}, options=d.FAR_SWITCH).ready()
    desk.order(d.SET, 250)
    assert desk.move(380).fault == d.SWITCH
    assert desk.jack.stroke == near(393)
    desk.attend(5)
    desk.order(d.GO, 250)
    assert desk.move(250).position == near(250)


def test_pulses_at_rest_are_reported_and_not_counted(make):
    desk = make().ready()
    for step in range(21):
        desk.jack.stroke += -1 if step % 2 else 1
        desk.run(0.2)
    status = desk.status()
    assert (status.position, status.strays, status.causes) == (100, 21, d.STRAYS)
    status = desk.move(130)
    assert abs(status.position - int(desk.jack.stroke)) == status.doubt == 1


def test_lock_out_stops_a_stow_and_holds_across_a_cut_straight_after_the_answer(make):
    desk = make(jack={"stroke": 300.5}).ready()
    desk.parts.wind = lambda: 24
    desk.attend(4)
    assert desk.jack.effort < 0
    desk.write(1, 1)
    desk.power_cut()
    desk.push(200, 2)
    desk.run(35)
    assert (desk.state, desk.jack.starts) == (d.LOCKED | d.WIND | d.SILENCE, 1)
    desk.write(1, 0)
    desk.run(25)
    assert desk.jack.stroke == near(100, 5)


def test_stop_button_locks_out_until_it_is_up_and_the_pi_unlocks(make):
    desk = make(board={"options": 1}).ready()
    desk.push(300, 1)
    desk.parts.stop_pressed = lambda: True
    desk.run(0.05)
    assert desk.jack.effort == 0
    with pytest.raises(Refusal, match="3"):
        desk.write(1, 0)
    desk.parts.stop_pressed = lambda: False
    desk.run(1)
    desk.power_cut()
    desk.push(300, 5)
    assert (desk.state, desk.jack.starts) == (d.BUTTON_LOCKED, 1)
    desk.write(1, 0)
    assert desk.move(150).position == near(150)


POTENTIOMETER = {"feedback": 1, "min": 500, "max": 3600, "stow": 1200, "dead_band": 12, "margin": 100}


def test_potentiometer_needs_no_homing_and_a_cut_wire_stops_the_motor(make):
    desk = make(**POTENTIOMETER).ready()
    desk.push(3000, 1)
    desk.power_cut()
    desk.attend(4)
    assert not desk.move(2048).motion & d.LOST
    assert desk.jack.stroke == near(200)
    desk.push(3000, 1)
    desk.plant.cut.add("1.potentiometer")
    desk.push(3000, 0.5)
    assert (desk.jack.effort, desk.status().fault) == (0, d.SENSOR)


def test_motor_that_runs_the_wrong_way_is_not_tried_again_even_in_a_gale(make):
    desk = make(jack={"stroke": 200, "swapped_leads": True}, **POTENTIOMETER).ready()
    desk.parts.wind = lambda: 24
    desk.run(30)
    assert (desk.status().fault, desk.jack.starts) == (d.WRONG_WAY, 1)
    assert desk.jack.stroke < 225


@pytest.mark.parametrize(
    ("request_", "code"),
    [
        (struct.pack(">BHH", 1, 0, 8), 1),
        (struct.pack(">BHH", 4, 29, 2), 2),
        (struct.pack(">BHH", 3, 2, 1), 2),
        (struct.pack(">BHH", 3, 0xFFFF, 2), 2),
        (struct.pack(">BHH", 4, 0, 31), 3),
        (struct.pack(">BHH", 6, 11, 300), 2),  # half a target
        (struct.pack(">BHH", 6, 12, 6), 3),
        (struct.pack(">BHH", 6, 1, 2), 3),
        (struct.pack(">BHH", 6, 101, 100), 3),  # 10,000 baud
        (struct.pack(">BHH", 6, 104, 60000), 3),  # a minute's dead-man
        (struct.pack(">BHH", 6, 208, 390), 3),  # stow past max
        (struct.pack(">BHHB2H", 16, 110, 2, 4, 5500, 0), 2),
    ],
)
def test_bad_request_is_refused_and_changes_nothing(make, request_, code):
    desk = make()
    desk.plant.power(True)
    desk.run(0.2)
    desk.configure()
    blocks = ((0, 2), (10, 3), (100, 11), (200, 18))
    before = [desk.read(*block, 3) for block in blocks]
    assert desk.exchange(request_) == bytes([request_[0] | 0x80, code])
    assert [desk.read(*block, 3) for block in blocks] == before


@pytest.mark.parametrize("seed", range(3))
def test_whenever_the_power_goes_the_true_position_is_within_the_doubt(make, seed):
    chance, desk = random.Random(seed), make(seed=seed, options=d.NO_HOME).ready()
    for _ in range(8):
        desk.order(d.SET, int(desk.jack.stroke))
        desk.attend(5)
        desk.order(d.GO, int(desk.jack.stroke) + chance.choice((-12, -4, 4, 12, 200)))
        desk.run(chance.choice((chance.uniform(0, 0.08), chance.uniform(0, 2.2))))
        desk.power_cut()
        status = desk.status()
        assert abs(status.position - int(desk.jack.stroke)) <= status.doubt
        assert status.motion & d.LOST or not status.doubt
