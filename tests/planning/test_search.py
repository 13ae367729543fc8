import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliotilt.planning.search import THOROUGH, Box, climb, scan
from heliotilt.planning.seasons import best_cuts


def summit(surface, low, high, steps=1):
    box, every = Box(np.array(low, float), np.array(high, float)), np.arange(steps)
    starts, stride = scan(surface, every, box, THOROUGH)
    return climb(surface, every, starts, box, stride, THOROUGH).best


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(-15, 15), st.floats(35, 55))
def test_a_narrow_high_peak_beats_a_broad_low_one(narrow, broad):
    def surface(steps, poses):
        x = poses[:, 0]
        return np.maximum(1.02 - 0.04 * abs(x - narrow), 1 - 1e-4 * (x - broad) ** 2)

    assert summit(surface, [-20], [60])[0, 0] == pytest.approx(narrow, abs=0.06)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.floats(20, 70), st.floats(0, 40), st.floats(-1.5, 1.5))
def test_a_kinked_slanting_ridge_is_followed_to_its_top(x, y, slant):
    def surface(steps, poses):
        along, across = poses[:, 0] - x, poses[:, 1] - y
        return 1 - 0.005 * abs(across - slant * along) - 1e-4 * along**2

    assert surface(None, summit(surface, [0, -20], [90, 60]))[0] > 0.995


def test_each_step_gets_its_own_answer_and_none_leaves_the_limits():
    wanted = np.array([-40.0, 3.0, 41.5, 99.0])
    found = summit(lambda steps, poses: 1 - 1e-3 * abs(poses[:, 0] - wanted[steps]), [-10.02], [60], steps=4)
    assert found[:, 0] == pytest.approx([-10.02, 3, 41.5, 60], abs=0.05)


def test_seasons_are_cut_where_the_best_pose_changes_even_across_new_year():
    best = np.zeros(73, dtype=int)
    best[10:30], best[30:66] = 1, 2
    assert best_cuts(np.eye(3)[best], 3) == (50, 150, 330)
