"""The table of a unit that faces the sun, against tracing each sun."""

import numpy as np
import pytest

from heliotilt.conditions import Conditions
from heliotilt.optics import Scene
from tests.support import example_site

FINER = {
    "array__main__panel__lines": 10,
    "array__main__panel__columns": 7,
    "array__main__panel__bifaciality": 0.5,
}
# Fine cells beside long mirrors, where the light changes too fast for the table.
STEEP = {
    "array__main__panel": {"width": 0.3, "length": 0.3, "lines": 8, "columns": 8, "bifaciality": 0.5},
    "array__main__mirror": {"top": {"edge": "top", "length": 3, "angle": 93}},
}


@pytest.mark.parametrize("changes", [{}, FINER, STEEP], ids=["eight mirrors", "finer cells", "steep"])
def test_tabled_light_is_within_the_limits_of_traced_light(changes):
    site, random = example_site("eight-mirrors", **changes), np.random.default_rng(5)
    tabled, traced = Scene(site, "main"), Scene(site, "main", fine=True)
    pose = {"lift": 50, "swing": 170}
    off = random.normal(0, 1, (2, 300)) * np.repeat([1, 3, 12], 100)
    suns = Conditions.of(170 + off[0], 40 + off[1], ghi=0)
    ours, theirs = tabled.light(suns, pose), traced.light(suns, pose)
    assert tabled._facing._checked.any() and traced._facing is None
    for part in ("front", "effective", "direct", "reflected"):
        error = getattr(ours, part) - getattr(theirs, part)
        assert (np.abs(error) <= np.maximum(15, 0.01 * theirs.front)).all()
        assert (np.abs(error.mean(axis=2)) <= np.maximum(5, 0.01 * theirs.front.mean(axis=2))).all()
    one = Scene(site, "main").light(suns[7], pose)
    np.testing.assert_allclose(one.effective[0], ours.effective[7], rtol=1e-6)
