"""The fit, on light from optics that are not ours."""

import json

import numpy as np
import pytest

from heliotilt.experiment import compare_setups, fit_mirrors
from tests.experiment.campaigns import ends, readings
from tests.support import example_site

# Those optics give the light in front of the cover, and the tracer only each line's mean.
PLAIN = {"array__main__panel__cover": "none", "array__main__panel__columns": 1, "array__main__meter": None}
PLAIN["array__main__panel__cell"] = {"voc": 28.8, "isc": 0.628, "fill_factor": 0.74}
MIRROR = "array__main__mirror__front__"


def fitted(site, light, suns, seed, ghi=np.nan, label="mirror", **angles):
    chance = np.random.default_rng(seed)
    sky = chance.uniform(0.9, 1, len(light))
    exact = ends(np.array(light) * sky[:, None], 40.0)
    voc, isc = (v * chance.uniform(0.99, 1.01, 8) * chance.normal(1, 0.003, v.shape) for v in exact)
    beside = dict(zip(("sun_azimuth", "sun_altitude"), np.transpose(suns), strict=True))
    beside |= {"irradiance": ghi * sky, "irradiance_plane": "horizontal", "cell_temperature": 40.0}
    table = readings(voc, isc, label=label, **beside, **angles)
    return fit_mirrors(compare_setups(site, table, "mirror")).parameters.loc["mirror"]


def assert_recovered(found, reflectance, offset):
    assert found.loc["reflectance", "value"] == pytest.approx(reflectance, abs=0.03)
    assert found.loc["offset", "value"] == pytest.approx(offset, abs=0.5)
    for name, true in (("reflectance", reflectance), ("offset", offset)):
        assert found.loc[name, "low"] <= true <= found.loc[name, "high"]


def traced(shared, name):
    cases = json.loads((shared / "reference/optics.json").read_text())["cases"]
    cases = [case for case in cases if case["site"] == f"sites/{name}.toml"]
    light = [sum(np.array(case[part]) for part in ("direct", "reflected", "sky", "ground")) for case in cases]
    return light, [case["sun"] for case in cases], np.array([case["set"].get("flap", 0) for case in cases])


@pytest.mark.parametrize("offset", [2.3, -1.2])
def test_the_tracers_flat_mirror_is_found_from_a_wrong_site_file_and_sensor(shared, offset):
    light, suns, flap = traced(shared, "rig")
    site = example_site("rig", **PLAIN, **{f"{MIRROR}reflectance": 0.6})
    assert_recovered(fitted(site, light, suns, 1, **{"flap.angle": flap + offset}), 0.85, offset)


def test_the_tracers_curved_mirror_is_found_when_it_is_said_to_stand_too_steep(shared):
    light, suns, _ = traced(shared, "curved")
    site = example_site("curved", **PLAIN, **{f"{MIRROR}reflectance": 0.6, f"{MIRROR}tilt": 31.7})
    found = fitted(site, light, suns, 2)
    assert_recovered(found, 0.85, 1.7)
    assert found.loc["slope_error", "low"] < 0.1


def test_a_dull_and_wavy_mirror_in_radiance_is_found(tmp_path):
    pytest.importorskip("pyradiance", reason="Radiance has no wheel for this processor")
    from scipy.stats import norm

    from tests.optics import radiance

    true = example_site("rig", **PLAIN, **{f"{MIRROR}reflectance": 0.72})
    # A slope error of 1° spreads the reflection as a sun would that wanders by 2°.
    slopes, flaps, light = norm.ppf((np.arange(7) + 0.5) / 7), np.arange(20, 51, 5), []
    arrays = [radiance.frozen(true, {"flap": flap}) for flap in flaps]
    for array in (*arrays, arrays[0].model_copy(update={"mirrors": {}})):
        scenes = (radiance.describe(array, 180, 55 + 2 * slope) for slope in slopes / slopes.std())
        rays = radiance.sensors(array, per_cell=400)
        beams = [radiance.irradiance(scene, rays, array.panel, tmp_path)[:, 0] for scene in scenes]
        sky, ground = radiance.views(array, tmp_path, power=10)
        light.append(np.mean(beams, axis=0) + 100 * sky + 0.2 * 919 * ground)
    # Under one sun, only a pyranometer and the bare panel can tell a dull mirror from a hazy sky.
    light, labels = light + light[-1:] * 6, ["mirror"] * 7 + ["none"] * 7
    told = {"flap.angle": np.tile(flaps - 3.1, 2)}
    found = fitted(example_site("rig", **PLAIN), light, [(180, 55)] * 14, 3, 919, labels, **told)
    assert_recovered(found, 0.72, -3.1)
    assert found.loc["slope_error", "value"] == pytest.approx(1, abs=0.3)
