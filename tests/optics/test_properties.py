"""What must hold for any geometry."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from heliotilt.conditions import Conditions
from heliotilt.optics import Scene
from heliotilt.optics.vectors import towards
from tests.optics.scenes import light_of, random_tables, site_of, suns_before
from tests.support import SITES, example_site

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)
quick = settings(max_examples=6)
SWAPPED = {"left": "right", "right": "left"}


def swapped(mirrors):
    return {name: mirror | {"edge": SWAPPED.get(name, name)} for name, mirror in mirrors.items()}


@quick
@given(seeds, st.booleans())
def test_no_more_light_arrives_than_the_aperture_takes_in(random, curved):
    array, mirrors = random_tables(random, curved=curved)
    array["rows"] = 1
    scene = Scene(
        site_of(array, {name: m | {"reflectance": 1} for name, m in mirrors.items()}, albedo=0), "main"
    )
    azimuth, altitude = suns_before(random, array, 6)

    watts = scene.light(Conditions.of(azimuth, altitude), {}).front.mean(axis=(1, 2)) * 1.6

    placement = scene.layout.place({})
    corners = np.vstack(scene.mesh.hulls @ placement.frames[..., 0] + placement.origins[:, None, :, 0])
    for caught, sun in zip(watts, towards(azimuth, altitude).T, strict=True):
        page = np.linalg.svd([placement.axes[..., 0] @ sun])[2][1:]
        assert caught <= 1000 * ConvexHull(corners @ page.T).volume + 1e-6


def test_a_funnel_of_perfect_mirrors_delivers_exactly_what_its_mouth_takes_in():
    wall = {"length": 0.8, "width": 1.6, "angle": 97, "reflectance": 1}
    site = site_of(mirrors={edge: {"edge": edge, **wall} for edge in ("bottom", "top")}, albedo=0)
    mouth = 1 + 2 * 0.8 * np.sin(np.radians(7))
    off_axis = np.array([0, 5, 20])

    light = light_of(site, 180, 50 + off_axis)

    assert light.front.mean(axis=(1, 2)) == pytest.approx(1000 * mouth * np.cos(np.radians(off_axis)))


def test_perfect_mirrors_cannot_brighten_or_dim_an_even_surround():
    site = example_site("polar-trough", site__albedo=1, **{
        f"array__main__mirror__{name}__reflectance": 1 for name in ("east", "west")
    })  # fmt: skip

    assert light_of(site, 0, -20, dni=0, dhi=100, angles={"roll": 31}).front == pytest.approx(100)


@quick
@given(seeds, st.booleans())
def test_east_mirrors_west(random, curved):
    array, mirrors = random_tables(random, curved=curved)
    array["rows"] = 1
    azimuth, altitude = suns_before(random, array, 3)
    other = site_of(array | {"azimuth": 360 - array["azimuth"]}, swapped(mirrors))

    west = light_of(other, 360 - azimuth, altitude, dhi=100).front

    east = light_of(site_of(array, mirrors), azimuth, altitude, dhi=100).front
    assert east == pytest.approx(west[..., ::-1], abs=5 if curved else 1e-3)


@quick
@given(seeds, st.floats(-60, 60))
def test_the_southern_hemisphere_mirrors_the_northern(random, roll):
    _, mirrors = random_tables(random)
    array = {"tilt": "polar", "rotation": "roll", "rows": 2, "pitch": 4.5}
    azimuth, altitude = random.uniform(60, 300, 4), random.uniform(3, 80, 4)
    options = {"dhi": 100, "angles": {"roll": round(roll / 2) * 2}, "row": 2}

    north = light_of(site_of(array, mirrors, axes=["roll"], latitude=33), azimuth, altitude, **options)
    south_site = site_of(array, swapped(mirrors), axes=["roll"], latitude=-33)
    south = light_of(south_site, 180 - azimuth, altitude, **options)

    assert north.effective == pytest.approx(south.effective[..., ::-1], abs=1e-3)


@quick
@given(seeds, st.booleans())
def test_a_black_mirror_only_ever_takes_light_away(random, curved):
    array, mirrors = random_tables(random, curved=curved)
    site = site_of(array, {name: mirror | {"reflectance": 0} for name, mirror in mirrors.items()})
    sun = Conditions.of(random.uniform(0, 360, 20), random.uniform(0, 90, 20), dhi=100)

    black, bare = (Scene(site, "main", mirrors=fitted).light(sun, {}) for fitted in (True, False))

    assert not black.reflected.any()
    assert np.all(black.direct <= bare.direct + 1e-6)
    # The views are sampled: allow 1% of the diffuse light.
    assert np.all(black.front <= bare.front + 1)


@pytest.mark.parametrize("name", sorted(path.stem for path in SITES.glob("*.toml")))
def test_light_is_finite_at_grazing_angles_at_the_zenith_and_at_night(name):
    site = example_site(name)
    heights = [-90, -5, 0, 1e-9, 0.01, 15, 30, 60, 90 - 1e-9, 90]
    azimuth, altitude = np.meshgrid([0, 90, 180, 270], heights)
    sun = Conditions.of(azimuth.ravel(), altitude.ravel(), dhi=100)

    for end in ("min", "stow", "max") if site.axes else ("stow",):
        angles = {axis: getattr(limits, end) for axis, limits in site.axes.items()}
        light = Scene(site, "main").light(sun, angles)

        for cells in (light.front, light.effective, light.direct, light.reflected, light.sky, light.ground):
            assert np.all((cells >= 0) & (cells < 1e5))
        assert not (light.direct + light.reflected)[sun.altitude <= 0].any()


@pytest.mark.parametrize("sun", [(180, 30), (90, 1e-12), (270, 1e-12)], ids=["in its plane", "east", "west"])
def test_a_sun_in_the_mirrors_plane_or_along_its_hinge_is_not_reflected(sun):
    light = light_of(example_site("rig"), *sun, angles={"flap": 30})

    assert light.reflected == pytest.approx(0, abs=1e-6)
    assert light.direct == pytest.approx(1000 if sun[0] == 180 else 0, abs=1e-6)


@quick
@given(seeds)
def test_a_batch_gives_what_its_suns_and_poses_give_one_by_one(random):
    scene = Scene(example_site("roof"), "main")
    sun = Conditions.of(random.uniform(0, 360, 5), random.uniform(-10, 90, 5), dhi=100)
    sail = random.uniform(60, 180, 5)

    together = scene.light(sun, {"sail": sail}).effective

    for number in range(5):
        alone = scene.light(sun[number], {"sail": sail[number]}).effective
        assert together[number] == pytest.approx(alone[0], abs=1e-6)
