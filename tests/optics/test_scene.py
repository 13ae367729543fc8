import numpy as np
import pytest

from heliotilt.conditions import Conditions
from heliotilt.errors import InputError
from heliotilt.optics import Scene
from tests.optics.scenes import light_of, site_of
from tests.support import example_site

NOON = Conditions.of(180, 60, dhi=100)


def test_front_is_the_sum_of_the_four_sources():
    light = Scene(example_site("rig"), "main").light(
        Conditions.of([120, 200], [30, 55], dhi=150), {"flap": 27}
    )

    assert light.front == pytest.approx(light.direct + light.reflected + light.sky + light.ground)


def test_circumsolar_light_takes_the_beams_path_by_way_of_the_mirror():
    site, pose = example_site("rig"), {"flap": 30}
    even, hay = (light_of(site, 180, 45, dhi=100, angles=pose, sky=sky) for sky in ("isotropic", "haydavies"))

    near_sun = 1000 / 1366.1
    beam = (even.direct + even.reflected) / 1000 * 100 / np.sin(np.radians(45))
    assert hay.sky == pytest.approx((1 - near_sun) * even.sky + near_sun * beam)


def test_a_mirror_ends_where_its_width_and_gap_put_it():
    # A level mirror and an upright panel, with the sun 45° high and 45° to the side in plan.
    mirror = {"edge": "bottom", "length": 5, "width": 1, "gap": 0.25, "tilt": 0, "reflectance": 1}
    site = site_of({"tilt": 90}, {"floor": mirror}, panel={"width": 1, "lines": 4, "columns": 1})

    lines = light_of(site, 135, np.degrees(np.arctan(np.sqrt(0.5)))).reflected[0, :, 0]

    # Light slides sideways by as much as it climbs, from a mirror 0.25 m under the panel.
    assert lines == pytest.approx(1000 / np.sqrt(3) * np.array([0.625, 0.375, 0.125, 0]))


def test_a_mirror_folded_shut_covers_the_panel():
    site = site_of(mirrors={"lid": {"edge": "top", "length": 0.5, "angle": 0}})

    assert light_of(site, 180, 50).direct[0, :, 2] == pytest.approx([1000, 1000, 0, 0], abs=0.1)


def test_soiling_scales_the_mirrors_light_and_taking_it_away_needs_no_angle():
    site = example_site("rig")

    dirty = Scene(site, "main", soiling={"front": 0.5}).light(NOON, {"flap": 30})
    bare = Scene(site, "main", mirrors=False).light(NOON, {})

    assert dirty.reflected == pytest.approx(0.5 * 0.85 * 866.03, abs=0.01)
    assert bare.direct == pytest.approx(866.03, abs=0.01)
    assert not bare.reflected.any()


def test_a_free_mirror_behind_a_bifacial_panel_lights_its_underside():
    # The mirror stands upright 3 m behind an upright panel; the sun is 45° high.
    mirror = {"edge": "free", "length": 0.5, "behind": 3, "height": 3.25, "tilt": 90, "reflectance": 0.9}
    panel = {"bifaciality": 0.8, "cover": "none"}
    site = site_of({"tilt": 90}, {"wall": mirror}, panel=panel, albedo=0)

    light = light_of(site, 180, 45)

    beam = 1000 * np.sqrt(0.5)
    assert light.rear[0, :, 0] == pytest.approx([0, 0.9 * beam, 0.9 * beam, 0], abs=1e-6)
    assert light.effective == pytest.approx(beam + 0.8 * light.rear)


def test_a_free_mirror_stays_put_while_the_panel_tilts():
    mirror = {"edge": "free", "length": 20, "width": 20, "behind": -20, "height": -0.1, "tilt": 0}
    site = site_of({"tilt": "lift"}, {"pond": mirror}, axes=["lift"])

    light = light_of(site, 180, 30, angles={"lift": [60, 90]})

    assert light.reflected[:, 2, 2] == pytest.approx(850 * np.sin(np.radians([30, 60])))


def test_the_skyline_hides_the_sun_and_takes_its_share_of_the_sky():
    hills = site_of({"tilt": 0}, horizon=[[350, 0], [90, 40], [180, 0]])
    ring = site_of({"tilt": 0}, horizon=[[0, 30]], albedo=0.5)

    beam = light_of(hills, [90, 90, 40, 40, 270], [39, 41, 19, 21, 1]).direct[:, 0, 0]
    diffuse = light_of(ring, 180, 10, dni=0, dhi=100)

    assert (beam > 0).tolist() == [False, True, False, True, True]
    assert diffuse.sky == pytest.approx(100 * np.cos(np.radians(30)) ** 2, abs=0.1)
    assert diffuse.ground == pytest.approx(50 * np.sin(np.radians(30)) ** 2, abs=0.1)


def test_a_swinging_panel_sees_less_sky_when_it_faces_the_hill():
    site = site_of({"tilt": 90, "azimuth": "swing"}, axes=["swing"], horizon=[[0, 0], [90, 40], [180, 0]])

    east, west = light_of(site, 0, 50, dni=0, dhi=100, angles={"swing": [90, 270]}).sky[:, 0, 0]

    assert west == pytest.approx(50, abs=0.1)
    assert east < 30


@pytest.mark.parametrize(
    ("name", "pose"), [("rig", {"flap": 0.9}), ("booster", {"collector": 78, "flap": -9.7})]
)
def test_tabled_views_match_those_cast_for_the_very_pose(name, pose):
    tabled, cast = (
        light_of(example_site(name), 0, 45, dni=0, dhi=100, angles=pose, fine=fine) for fine in (False, True)
    )

    assert tabled.front.mean(axis=2) == pytest.approx(cast.front.mean(axis=2), abs=0.5)


def test_five_rows_stand_for_any_number_with_the_ends_set_apart():
    scene = Scene(site_of({"rows": 12, "pitch": 1.5}, panel={"lines": 1, "bifaciality": 1}), "main")
    low = Conditions.of(170, 12, dhi=100)

    rows = scene.light_rows(low, {})

    assert [count for count, _ in rows] == [1, 1, 8, 1, 1]
    for row, entry in {1: 0, 2: 1, 3: 2, 10: 2, 11: 3, 12: 4}.items():
        assert np.array_equal(scene.light(low, {}, row=row).effective, rows[entry][1].effective)
    assert rows[0][1].direct.mean() > 1.5 * rows[2][1].direct.mean()
    assert rows[4][1].rear.mean() > rows[2][1].rear.mean()


def test_a_mirror_lights_the_row_behind_its_own():
    mirror = {"edge": "free", "length": 1, "behind": 0.5, "tilt": 0, "reflectance": 1}
    site = site_of({"tilt": 90, "rows": 2, "pitch": 2}, {"floor": mirror}, panel={"lines": 2})

    first, second = (light_of(site, 180, 45, row=row).reflected[0, :, 0] for row in (1, 2))

    # Row 1 shades the floor's first half metre; the rest lands between 0.5 and 1 m up row 2.
    assert not first.any()
    assert second == pytest.approx([0, 1000 * np.sqrt(0.5)], abs=1e-6)


def test_long_batches_one_sun_for_many_poses_and_no_suns_all_keep_their_order():
    scene, flaps = Scene(example_site("rig", site__albedo=0), "main"), np.linspace(-10, 60, 2500)

    many = scene.light(Conditions.of(180, 60), {"flap": flaps}).front

    assert many.shape == (2500, 8, 48)
    assert many[-700] == pytest.approx(scene.light(Conditions.of(180, 60), {"flap": flaps[-700]}).front[0])
    assert scene.light(NOON[:0], {"flap": 30}).front.shape == (0, 8, 48)


@pytest.mark.parametrize(
    ("angles", "options", "message"),
    [
        ({}, {}, 'needs an angle for the axis "flap"'),
        ({"flap": np.nan}, {}, "not a finite number"),
        ({"flap": [1, 2, 3]}, {}, "2 suns cannot be paired"),
        ({"flap": 0}, {"row": 2}, "no row 2"),
        ({"flap": 0}, {"sky": "perez"}, '"haydavies" or "isotropic"'),
    ],
)
def test_a_call_that_makes_no_sense_says_why(angles, options, message):
    with pytest.raises(InputError, match=message):
        Scene(example_site("rig"), "main").light(Conditions.of([170, 180], 45), angles, **options)
