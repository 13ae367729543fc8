import numpy as np
import pytest

from heliotilt.errors import InputError
from heliotilt.optics import collides, collisions, geometry_problems
from tests.optics.scenes import site_of
from tests.support import SITES, example_site

FLAPS = {edge: {"edge": edge, "length": 1.0, "angle": edge} for edge in ("bottom", "top")}


@pytest.mark.parametrize("name", sorted(path.stem for path in SITES.glob("*.toml")))
def test_the_examples_touch_at_their_hinges_and_tips_but_do_not_collide(name):
    assert geometry_problems(example_site(name)) == []


def test_two_mirrors_as_long_as_the_panel_meet_when_they_close_an_equilateral_triangle():
    site, both = site_of(mirrors=FLAPS, axes=FLAPS), np.array([90, 60.5, 60, 59.5, 20])

    assert collides(site, {"bottom": both, "top": both}).tolist() == [False, False, False, True, True]
    assert collisions(site, {"bottom": 50, "top": 50}) == [
        'array.main.mirror.bottom passes through the mirror "top".'
    ]


def test_angles_broadcast_and_an_array_with_an_axis_left_out_is_not_checked():
    site = site_of(mirrors=FLAPS, axes=FLAPS)

    assert collides(site, {"bottom": [[50], [170]], "top": [50, 170]}).tolist() == [
        [True, False],
        [False, False],
    ]
    assert not collides(site, {"bottom": 50})


def test_a_mirror_turned_past_shut_has_gone_through_the_panel():
    site = example_site("rig")

    assert collides(site, {"flap": [119, 120, 121]}).tolist() == [False, False, True]
    assert collisions(site, {"flap": 130}) == ["array.main.mirror.front passes through the panel."]


@pytest.mark.parametrize(("width", "clash"), [(1.0, False), (1.5, True)])
def test_a_side_mirror_crosses_an_overhanging_one_only_if_it_is_wide_enough(width, clash):
    bottom = {"edge": "bottom", "length": 0.5, "width": 3, "angle": 110}
    left = {"edge": "left", "length": 0.5, "width": width, "angle": 110}

    assert collides(site_of(mirrors={"bottom": bottom, "left": left}), {}) == clash


@pytest.mark.parametrize(("sag", "clash"), [(0.0, False), (0.3, True)])
def test_an_arcs_belly_counts(sag, clash):
    floor = {"edge": "free", "length": 3, "behind": -3, "height": -0.2, "tilt": 0}
    mirrors = {"arc": {"edge": "bottom", "length": 1, "tilt": 0, "sag": sag}, "floor": floor}

    assert collides(site_of(mirrors=mirrors), {}) == clash


@pytest.mark.parametrize(
    ("site", "words"),
    [
        (
            example_site("rows", array__main__pitch=1.3),
            "mirror.front passes through the panel of the next row",
        ),
        (
            example_site("curved", array__main__mirror__front__tilt=135),
            "mirror.front passes through the panel",
        ),
        (
            site_of(mirrors={"wall": {"edge": "free", "length": 2, "behind": 0.3, "tilt": 90}}),
            "mirror.wall passes through the panel",
        ),
        (
            example_site("eight-mirrors", array__main__mirror__bottom__width=2),
            'mirror.bottom passes through the mirror "corners"',
        ),
        (
            example_site("rig", axis__flap__max=150, axis__flap__stow=140),
            "mirror.front passes through the panel at flap = 140, the stow position",
        ),
        (site_of({"tilt": 0, "rows": 2, "pitch": 0.8}), "panel passes through the panel of the next row"),
        (
            example_site("polar-trough", array__main__rows=2, array__main__pitch=0.6),
            "of the next row (pitch = 0.6)",
        ),
    ],
)
def test_a_part_that_must_pass_through_another_is_named(site, words):
    assert any(words in str(problem) and not problem.warning for problem in geometry_problems(site))


def test_a_collision_that_only_some_angles_bring_is_a_warning():
    (problem,) = geometry_problems(example_site("rig", axis__flap__max=150))

    assert problem.warning
    assert problem.key == "array.main.mirror.front"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sag": 0.7}, "front.sag is 0.7, deeper than a half circle"),
        ({"reflectance": 85}, "front.reflectance is 85.*Did you mean 0.85"),
        ({"behind": 1}, 'front.behind places only a mirror with edge = "free"'),
        ({"edge": "left"}, "front.tilt suits only a bottom, top or free mirror"),
        ({"edge": "free", "gap": 0.1}, "front.gap does not suit a free mirror"),
        ({"edge": "free", "tilt": None, "angle": 90}, "front.angle does not suit a free mirror"),
        ({"edge": "corners", "tilt": None, "angle": 120, "width": None}, "front.width is missing"),
        ({"edge": "corners", "tilt": None, "angle": 120, "sag": 0.1}, "front.sag does not suit corner"),
    ],
)
def test_a_mirror_that_cannot_be_built_is_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        example_site("rig", **{f"array__main__mirror__front__{key}": value for key, value in changes.items()})
