from itertools import permutations

import numpy as np
import pytest

from heliotilt.optics import collides
from tests.optics.scenes import light_of, random_mount, random_tables, site_of, suns_on

pytest.importorskip("pyradiance", reason="Radiance has no wheel for this processor")
from tests.optics import radiance


@pytest.mark.parametrize("seed", [0, 1, 4, 7, 9, 12, 13, 15, 19, 21])
def test_random_flat_mirrors_on_any_mount_light_each_cell_as_radiance_finds(seed, tmp_path):
    random = np.random.default_rng(seed)
    site, pose = random_mount(random)
    array = radiance.frozen(site, pose)
    row, suns = 1 + random.integers(array.rows), suns_on(random, site, pose, 2)
    rays = radiance.sensors(array, per_cell=610, row=row)

    light = light_of(site, *suns, angles=pose, row=row)

    assert len(light.front) == 2
    for cells, azimuth, altitude in zip(light.direct + light.reflected, *suns, strict=True):
        scene = radiance.describe(array, azimuth, altitude)
        theirs = radiance.irradiance(scene, rays, array.panel, tmp_path, bounces=3)
        assert cells == pytest.approx(theirs, abs=10)
        assert cells.mean(axis=1) == pytest.approx(theirs.mean(axis=1), abs=4)


@pytest.mark.parametrize("seed", [2, 5, 8, 14, 17, 20])
def test_sky_and_ground_by_way_of_flat_and_curved_mirrors_are_what_radiance_sees(seed, tmp_path):
    random = np.random.default_rng(seed)
    site, pose = random_mount(random, curved=True)
    array = radiance.frozen(site, pose)
    row = 1 + random.integers(array.rows)

    light = light_of(site, 0, 45, dni=0, dhi=100, angles=pose, row=row)

    sky, ground = radiance.views(array, tmp_path, row)
    assert light.sky[0].mean(axis=1) == pytest.approx(100 * sky, abs=0.6)
    assert light.ground[0].mean(axis=1) == pytest.approx(20 * ground, abs=0.12)


def test_a_free_mirror_lights_a_bifacial_panels_underside_as_radiance_finds(tmp_path):
    behind = {"edge": "free", "behind": 1.9, "length": 1.4, "width": 2.5, "tilt": 88}
    site = site_of(mirrors={"rear": behind}, panel={"bifaciality": 0.7}, albedo=0)
    array = radiance.frozen(site)
    scene, rays = radiance.describe(array, 165, 28), radiance.sensors(array, per_cell=610, rear=True)

    theirs = radiance.irradiance(scene, rays, array.panel, tmp_path)

    assert theirs.max() > 100
    assert light_of(site, 165, 28).rear[0] == pytest.approx(theirs, abs=3)


def pierces(one, other):
    """Whether an edge of one parallelogram passes through the other."""
    basis = np.array([other[1] - other[0], other[3] - other[0], np.cross(*(other[[1, 3]] - other[0]))])
    start = np.linalg.solve(basis.T, (one - other[0]).T).T
    end = np.roll(start, -1, axis=0)
    start, end = (points[start[:, 2] * end[:, 2] < 0] for points in (start, end))
    met = (start + (end - start) * start[:, 2:] / (start[:, 2:] - end[:, 2:]))[:, :2]
    return ((met > 0) & (met < 1)).all(axis=1).any()


def test_parts_collide_when_an_edge_of_one_pierces_another():
    random, verdicts = np.random.default_rng(3), []
    for _ in range(40):
        array, mirrors = random_tables(random)
        shaken = {name: m | {"angle": random.uniform(20, 150), "gap": 0.05} for name, m in mirrors.items()}
        site = site_of(array, shaken)
        faces = [corners for _, corners in radiance.polygons(radiance.frozen(site))]
        verdicts.append(any(pierces(one, other) for one, other in permutations(faces, 2)))
        assert collides(site, {}) == verdicts[-1]
    assert 5 < sum(verdicts) < 35


def test_light_that_bounces_between_facing_mirrors_agrees_with_radiance(tmp_path):
    wall = {"length": 1.5, "width": 4.0, "angle": 95, "reflectance": 0.9}
    site = site_of({"tilt": 10}, {edge: {"edge": edge, **wall} for edge in ("bottom", "top")}, albedo=0)
    array = radiance.frozen(site)
    scene, rays = radiance.describe(array, 170, 42), radiance.sensors(array, per_cell=377)
    once, often = (radiance.irradiance(scene, rays, array.panel, tmp_path, bounces=n) for n in (1, 6))

    assert often.mean() > once.mean() + 100
    assert light_of(site, 170, 42).front[0] == pytest.approx(often, abs=10)
