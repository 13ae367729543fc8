"""Arcs, traced as strips, against a flood of single rays on the true cylinder, and against plain optics."""

import numpy as np
import pytest

from tests.optics.flood import mirrored_by_rays
from tests.optics.scenes import light_of, random_tables, site_of, suns_before
from tests.support import example_site


# 321 sends a flat mirror's beam slantwise across an arc.
@pytest.mark.parametrize("seed", [102, 310, 321])
def test_random_arcs_on_any_edge_light_each_cell_as_single_rays_do(seed):
    random = np.random.default_rng(seed)
    array, mirrors = random_tables(random, curved=True)
    site, (azimuth, altitude) = site_of(array | {"rows": 1}, mirrors), suns_before(random, array, 1)

    ours = light_of(site, azimuth, altitude, fine=True).reflected[0]

    rays = mirrored_by_rays(site, azimuth[0], altitude[0])
    assert ours == pytest.approx(rays, abs=10, rel=0.015)
    assert ours.mean(axis=1) == pytest.approx(rays.mean(axis=1), abs=4, rel=0.015)


@pytest.mark.parametrize("sag", [0.3, 0.6915])
def test_a_deep_arc_up_to_a_half_circle_bounces_light_along_itself(sag):
    site = example_site("curved", array__main__mirror__front__sag=sag, array__main__panel__columns=4)

    ours = light_of(site, 190, 55, fine=True).reflected[0].mean(axis=1)

    assert ours.max() > 100
    assert ours == pytest.approx(mirrored_by_rays(site, 190, 55).mean(axis=1), abs=5, rel=0.02)


@pytest.mark.parametrize("fine", [False, True])
def test_an_arc_far_wider_than_the_panel_lights_each_line_evenly(fine):
    site = example_site("curved", array__main__mirror__front__width=20)

    light = light_of(site, [150, 180], 55, fine=fine).reflected

    assert light.max() > 2000
    assert np.ptp(light, axis=2) == pytest.approx(0, abs=0.01)


def test_the_studys_perfect_arc_makes_its_hot_line_at_sixty_degrees():
    site = example_site("curved", array__main__mirror__front__reflectance=1, site__albedo=0)

    lines = light_of(site, 180, 60).front[0].mean(axis=1) / 1000

    assert lines == pytest.approx([1.63, 1.79, 2.08, 4.89, 0.87, 0.87, 0.87, 0.87], rel=0.01)


def test_a_barely_curved_mirror_acts_as_a_flat_one():
    flat, bent = (example_site("curved", array__main__mirror__front__sag=sag) for sag in (0, 1e-5))

    assert light_of(bent, 150, 50, dhi=100).front == pytest.approx(
        light_of(flat, 150, 50, dhi=100).front, abs=2
    )


@pytest.mark.parametrize("softer", [{"sun_width": 2.0}, {"mirror__front__slope_error": 0.5}])
def test_the_suns_width_and_slope_error_soften_a_hot_line_and_lose_no_light(softer):
    fine = {"array__main__panel__lines": 100, "array__main__panel__columns": 1}
    soft_site = example_site("curved", **fine, **{f"array__main__{k}": v for k, v in softer.items()})

    sharp, soft = (light_of(site, 180, 60).reflected for site in (example_site("curved", **fine), soft_site))

    assert soft.max() < 0.8 * sharp.max()
    assert soft.sum() == pytest.approx(sharp.sum(), rel=0.01)


@pytest.mark.parametrize(
    ("array", "slope_error", "degrees"), [({"sun_width": 2.0}, 0.0, 2.0 / 4), ({}, 0.5, 2 * 0.5)]
)
def test_a_narrow_mirrors_spot_spreads_by_a_quarter_of_the_sun_or_twice_the_slope_error(
    array, slope_error, degrees
):
    # An overhead sun, turned level by a slat 2 m from an upright panel.
    slat = {
        "edge": "free",
        "length": 0.002,
        "behind": -2,
        "height": 0.5,
        "tilt": -45,
        "slope_error": slope_error,
    }
    site = site_of({"tilt": 90, **array}, {"slat": slat}, panel={"lines": 200, "columns": 1})

    spot = light_of(site, 180, 90).reflected[0, :, 0]

    spread = np.sqrt(np.cov((np.arange(200) + 0.5) / 200, aweights=spot, ddof=0))
    assert spread == pytest.approx(2 * np.radians(degrees), rel=0.03)
