import numpy as np
import pytest

from tests.optics.scenes import light_of, random_tables, site_of, suns_before

pytest.importorskip("pyradiance", reason="Radiance has no wheel for this processor")
from tests.optics import radiance


@pytest.mark.parametrize("seed", range(10))
def test_random_flat_mirrors_light_each_cell_as_radiance_finds(seed, tmp_path):
    random = np.random.default_rng(seed)
    tables, mirrors = random_tables(random)
    site = site_of(tables, mirrors, albedo=0)
    array, row = site.arrays["main"], 2 if "rows" in tables else 1
    rays = radiance.sensors(array, per_cell=377, row=row)
    suns = suns_before(random, tables, 2)

    ours = light_of(site, *suns, row=row).front

    for cells, azimuth, altitude in zip(ours, *suns, strict=True):
        scene = radiance.describe(array, azimuth, altitude)
        theirs = radiance.irradiance(scene, rays, array.panel, tmp_path, bounces=4)
        assert cells == pytest.approx(theirs, abs=10)
        assert cells.mean(axis=1) == pytest.approx(theirs.mean(axis=1), abs=4)


def test_light_that_bounces_between_facing_mirrors_agrees_with_radiance(tmp_path):
    wall = {"length": 1.5, "width": 4.0, "angle": 95, "reflectance": 0.9}
    site = site_of({"tilt": 10}, {edge: {"edge": edge, **wall} for edge in ("bottom", "top")}, albedo=0)
    array = site.arrays["main"]
    scene, rays = radiance.describe(array, 170, 42), radiance.sensors(array, per_cell=377)
    once, often = (radiance.irradiance(scene, rays, array.panel, tmp_path, bounces=n) for n in (1, 6))

    assert often.mean() > once.mean() + 100
    assert light_of(site, 170, 42).front[0] == pytest.approx(often, abs=10)
