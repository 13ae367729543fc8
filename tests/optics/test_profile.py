"""The cross-section's tracer against the general one, which shares none of its geometry."""

import numpy as np
import pytest

from heliotilt.conditions import Conditions
from heliotilt.optics import Scene
from tests.support import example_site

# Nothing in it can shade the array, but with it the array is traced as polygons in space.
BURIED = {"shape": "wall", "east": 0, "north": 90, "width": 0.01, "top": 0.01}


@pytest.mark.parametrize("edge", ["bottom", "top"])
@pytest.mark.parametrize(
    ("sag", "width", "gap", "most"),
    [
        (0, 1.342, 0, 0.01),
        (0, 0.8, 0.2, 0.01),
        (0, 2.5, 0.1, 0.01),
        (0.045, 1.342, 0, 8),
        (0.16, 2.5, 0.1, 8),
    ],
)
def test_both_tracers_agree_for_any_sun_and_opening(edge, sag, width, gap, most):
    mirror = {"edge": edge, "length": 1.383, "angle": "flap", "sag": sag, "width": width, "gap": gap}
    keys = {"array__main__mirror__front": mirror, "axis__flap": {"min": 45, "max": 200}}
    plain, general = (
        Scene(example_site("curved", **keys, **more), "main")
        for more in ({}, {"array__main__obstacle__post": BURIED})
    )
    assert plain._profile and not general._profile
    random = np.random.default_rng(3)
    suns = Conditions.of(random.uniform(0, 360, 200), random.uniform(1, 90, 200), ghi=0)
    flaps = {"flap": random.uniform(45, 200, 200)}
    ours, theirs = plain.light(suns, flaps), general.light(suns, flaps)
    assert theirs.reflected.max() > 500
    for part in ("effective", "direct", "reflected"):
        close = np.isclose(getattr(ours, part), getattr(theirs, part), atol=most, rtol=most / 400)
        # They cut an arc at different places, which shows at the rim of a sharp caustic.
        assert close.mean() >= (0.995 if sag else 1)


def test_a_sun_exactly_in_the_cross_section_is_shaded_by_the_arc_like_one_beside_it():
    scene, heights = Scene(example_site("curved"), "main"), np.arange(24.0, 40.0)
    exact, beside = (scene.light(Conditions.of(azimuth, heights), {}).front for azimuth in (180, 180.001))
    assert exact == pytest.approx(beside, abs=5)
