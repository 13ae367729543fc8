import dataclasses
import json

import numpy as np
import pytest

from heliotilt.conditions import Conditions
from heliotilt.optics import Scene, cross_section, reflected_directions
from tests.optics.scenes import site_of
from tests.support import example_site


def test_a_level_mirror_sends_the_sun_on_at_its_own_height_and_nothing_at_night():
    sun = Conditions.of([120, 250, 200], [35, -5, 70])

    azimuth, altitude = reflected_directions(Scene(example_site("rig"), "main"), sun, {"flap": 0})

    assert azimuth[:, 0] == pytest.approx([300, np.nan, 20], nan_ok=True)
    assert altitude[:, 0] == pytest.approx([35, np.nan, 70], nan_ok=True)


def test_a_beam_that_lands_wholly_on_the_panel_is_no_glare():
    scene = Scene(example_site("rig", array__main__mirror__front__width=1.0), "main")

    _, altitude = reflected_directions(scene, Conditions.of(180, [45, 80]), {"flap": 30})

    assert altitude[:, 0] == pytest.approx([np.nan, 20], nan_ok=True)


def test_an_arc_throws_a_fan_twice_as_wide_as_itself():
    arc = {"edge": "free", "length": 1, "behind": -50, "tilt": 0, "sag": 0.5 * np.tan(np.radians(5))}

    _, altitude = reflected_directions(
        Scene(site_of(mirrors={"arc": arc}), "main"), Conditions.of(180, 50), {}
    )

    assert [altitude.min(), altitude.max()] == pytest.approx([30, 70], abs=1)


def test_the_rigs_section_has_the_panel_and_mirror_in_place_and_level_reflections():
    section = cross_section(Scene(example_site("rig"), "main"), 180, 60, {"flap": 30})

    panel, mirror = section.segments
    assert np.array(panel.points) == pytest.approx(np.array([[0, 0], [0.399, 0.691]]), abs=1e-3)
    assert np.array(mirror.points) == pytest.approx(np.array([[0, 0], [-1.198, 0.692]]), abs=1e-3)
    bounced = [ray.points for ray in section.rays if ray.fate == "reflected"]
    assert len(bounced) == len(section.rays) / 2
    assert all(on_mirror[1] == pytest.approx(on_panel[1], abs=1e-3) for _, on_mirror, on_panel in bounced)
    assert json.loads(json.dumps(dataclasses.asdict(section)))["view"] == "side"


def test_a_trough_is_cut_across_its_axis_and_has_no_rays_at_night():
    section = cross_section(Scene(example_site("polar-trough"), "main"), 0, -30, {"roll": 0})

    tips = {segment.mirror: segment.points[-1] for segment in section.segments}
    assert (section.view, section.rays) == ("end", [])
    assert tips == {None: (0.25, 0), "west": (-0.5, 0.433), "east": (0.5, 0.433)}
