import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliotilt.errors import InputError
from heliotilt.planning import design


def claim(found, words):
    (only,) = [each for each in found.claims if words in each.name]
    return only


def test_arc_for_the_prototype_has_its_chord_half_arc_and_ground_cover():
    arc = design.arc_mirror(36.5, highest_sun=75, length=0.798, rows=3)
    assert arc.figure("Mirror's chord") == pytest.approx(1.383, abs=0.001)
    assert arc.figure("Half arc") == 7.5
    assert arc.figure("Sag") == pytest.approx(0.0453, abs=0.0001)
    assert arc.figure("Ground cover ratio") == pytest.approx(0.5, abs=0.001)


def test_perfect_arc_catches_all_the_light_between_rows_and_makes_a_hot_line():
    arc = design.arc_mirror(36.5, highest_sun=75, reflectance=1)
    assert claim(arc, "75.0°").traced == pytest.approx(2 * 0.9659, rel=0.005)
    assert claim(arc, "Brightest").traced > 4.5


def test_arc_is_flat_where_a_flat_mirror_loses_nothing():
    assert design.arc_mirror(36.5, highest_sun=55).figure("Sag") == 0


@pytest.mark.parametrize(("mirror_tilt", "sun", "length"), [(30, 46.3, 2.46), (None, 25.8, 3.0)])
def test_bottom_mirror_has_the_roof_studys_length(mirror_tilt, sun, length):
    bottom = design.bottom_mirror(50.8, mirror_tilt=mirror_tilt, sun=sun)
    assert bottom.figure("Mirror's length") == pytest.approx(length, abs=0.005)


def test_bottom_mirror_steeper_than_the_winter_sun_is_shown_to_shade():
    shade = claim(design.bottom_mirror(50.8, mirror_tilt=30, sun=46.3), "Shaded")
    assert shade.promised is None
    assert shade.traced == pytest.approx(100 * 2.46 * 0.2460 / 0.7164, rel=0.01)  # sin 14.2° and sin 45.8°


def test_top_mirror_has_the_roof_studys_tilt_and_length():
    short = design.top_mirror(50.8, sun=46.3)
    assert (round(short.figure("Mirror's tilt")), short.figure("Mirror's length")) == (81, 1)
    assert design.top_mirror(50.8, mirror_tilt=82, sun=62.6).figure("Mirror's length") == pytest.approx(
        2.26, abs=0.005
    )


@settings(max_examples=25)
@given(
    rule=st.sampled_from([design.bottom_mirror, design.top_mirror]),
    latitude=st.floats(25, 60),
    south=st.booleans(),
    tilt=st.floats(28, 60),
)
def test_flat_mirror_lights_even_the_darkest_cell_as_promised_in_both_hemispheres(
    rule, latitude, south, tilt
):
    darkest = claim(rule(-latitude if south else latitude, tilt=tilt), "at noon, darkest")
    assert darkest.traced == pytest.approx(darkest.promised, abs=0.005)


def test_rows_stand_as_far_apart_as_the_winter_noon_shadow_is_long():
    rows = design.row_pitch(50.8, lowest_sun=15.8)
    assert rows.figure("Pitch") == pytest.approx(2.633, abs=0.002)
    assert claim(rows, "at noon").traced == pytest.approx(0, abs=0.01)
    assert claim(rows, "2 h").traced > 10


@pytest.mark.parametrize("latitude", [23.03, -34, 0])
def test_perfect_trough_doubles_the_equinox_sun_and_loses_an_end_at_the_solstice(latitude):
    trough = design.polar_trough(latitude, reflectance=1)
    assert trough.figure("Mirror's length") == pytest.approx(0.5)
    assert claim(trough, "equinox").traced == pytest.approx(2, abs=0.002)
    solstice = claim(trough, "Mean light at the solstice")
    assert 0.97 < solstice.traced / solstice.promised < 0.99


@pytest.mark.parametrize(
    ("concentration", "dimensions", "edges", "eight"),
    [(2, (50.97, 0.33, 0.47, 0.29), 1.828, 1.965), (3, (55.74, 0.65, 0.92, 0.52), 2.464, 2.881)],
)
def test_eight_mirrors_have_the_studys_sizes_and_a_ray_tracers_light(concentration, dimensions, edges, eight):
    found = design.edge_and_corner_mirrors(-50.8, concentration=concentration, reflectance=1)
    assert [figure.value for figure in found.figures] == pytest.approx(dimensions, abs=0.01)
    assert [each.traced for each in found.claims[:2]] == pytest.approx([edges, eight], rel=0.005)
    assert found.claims[1].promised == concentration


def test_warranty_headroom_is_there_for_a_level_panel_and_gone_for_a_tilted_one():
    level, tilted = design.warranty_headroom(50.8, tilt=30).claims
    assert level.promised == pytest.approx(12.6, abs=0.05)
    assert level.traced == pytest.approx(12.6, abs=3)
    assert tilted.traced < 3
    assert design.warranty_headroom(-10).claims[0].promised == 0


@pytest.mark.parametrize(
    ("rule", "latitude", "given", "message"),
    [
        (design.row_pitch, 69.65, {}, "winter sun hardly rises"),
        (design.arc_mirror, 95, {}, "latitude is 95"),
        (design.arc_mirror, 36.5, {"highest_sun": 20}, "highest sun is 20"),
        (design.bottom_mirror, 50.8, {"mirror_tilt": 0, "sun": 46.3}, "must lie between 8.25 and 45.8"),
        (design.top_mirror, 50.8, {"reflectance": 85}, "reflectance is 85"),
        (design.polar_trough, 23, {"width": float("nan")}, "width is nan"),
        (design.edge_and_corner_mirrors, 0, {"concentration": 9}, "concentration is 9"),
    ],
)
def test_rule_that_has_no_answer_says_why(rule, latitude, given, message):
    with pytest.raises(InputError, match=message):
        rule(latitude, **given)
