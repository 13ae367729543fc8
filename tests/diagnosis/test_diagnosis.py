"""Findings from noisy readings with 2% gain errors. The truth is what the test itself put into the world."""

import numpy as np
import pytest

from heliotilt.diagnosis.casebook import Casebook
from heliotilt.diagnosis.findings import Diagnosis
from heliotilt.diagnosis.patterns import Patterns
from heliotilt.diagnosis.probes import is_safe
from heliotilt.diagnosis.sky import Moment
from heliotilt.weather import read_weather
from tests.diagnosis.field import POWER_ONLY, Field
from tests.support import example_site

RIG = example_site("rig")
SOUTH = {"site__latitude": -37.0, "site__longitude": 174.8, "site__timezone": "Pacific/Auckland"}


@pytest.fixture(scope="module")
def greensboro(shared):
    return read_weather(shared / "weather/tmy3_greensboro.csv.xz", RIG.place)


def test_a_slipped_sensor_is_found_and_corrected_under_real_weather(greensboro):
    field = Field(RIG, "2026-04-17T08:00", greensboro).run(7, offsets={"flap": 4})
    (found,) = field.found("offset")
    assert found["degrees"] == pytest.approx(4, abs=0.5) and found["wh_per_day"] > 5
    assert (field.doctor.casebook.corrections, field.ever_found) == ({"flap": found["degrees"]}, {"offset"})


def test_a_correction_keeps_within_its_bound_and_ends_when_the_sensor_is_mended():
    site = example_site("rig", array__main__meter__max_correction=3, **SOUTH)
    field = Field(site, "2026-10-01T09:00").run(2.5, offsets={"flap": -6})
    assert field.doctor.casebook.corrections == {"flap": -3}
    assert "too low" in (message := field.doctor.casebook.findings[0].message) and "corrects 3.0°" in message
    assert (field.run(6).doctor.casebook.findings, field.ever_found) == ((), {"offset"})


def test_dirt_is_measured_not_taken_for_an_offset_and_cleared_by_a_wash():
    field = Field(RIG, "2026-12-10T08:00").run(24, soiling={"front": 0.7})
    assert field.found("soil")[0]["factor"] == pytest.approx(0.7, abs=0.05)
    assert "Mirror front needs cleaning" in field.doctor.casebook.findings[0].message
    assert (field.run(9).found("soil"), field.ever_found) == ([], {"soil"})


def test_snow_on_the_mirror_is_not_taken_for_an_offset():
    assert Field(RIG, "2026-03-01T08:00").run(7, soiling={"front": 0.05}).ever_found <= {"soil"}


def test_a_world_unlike_the_model_gives_no_finding(greensboro):
    field = Field(RIG, "2026-03-10T08:00", greensboro).run(10, albedo=0.4, sky="isotropic", warmer=12)
    assert not field.log and set(field.doctor.estimates.mirrors) == {"front"}


def test_a_shaded_line_is_told_from_an_open_one_and_each_costs_its_share():
    field = Field(RIG, "2026-12-10T10:00").run(3.5, open_lines=(2,), dimmed={5: 0.5})
    (opened,), (shaded,) = field.found("open-line"), field.found("shaded-line")
    assert (opened["line"], shaded["line"], shaded["factor"]) == (2, 5, pytest.approx(0.5, abs=0.05))
    # One line of eight, of a 107 W panel with a mirror, in a winter's five or so hours of full sun.
    assert 70 < opened["wh_per_day"] < 150 and 0.4 < shaded["wh_per_day"] / opened["wh_per_day"] < 0.55
    assert field.ever_found == {"open-line", "shaded-line"}


def test_an_arcs_focus_is_a_hot_line():
    mirror = {"array__main__mirror__front__sag": 0.0453, "array__main__mirror__front__tilt": 30}
    field = Field(example_site("rig", axis=None, safety=None, **mirror), "2026-04-04T13:10").run(0.4)
    # With the sun 60° high, the focus lies on the fourth line.
    assert [found["line"] for found in field.found("hot-line")] == [4]


def test_it_probes_where_the_pose_lights_every_line_alike():
    # So wide a mirror casts no edge of light on the panel while it is a little too low.
    site = example_site("rig", array__main__mirror__front__width=6, axis__flap__adjust="continuous")
    field = Field(site, "2026-06-21T10:30").run(5.5, offsets={"flap": 3})
    assert field.probes and field.found("offset")[0]["degrees"] == pytest.approx(3, abs=0.5)


def test_one_power_meter_finds_the_offset_by_probing():
    field = Field(example_site("rig", **POWER_ONLY), "2026-04-21T09:00").run(7, offsets={"flap": 4})
    assert field.probes >= 4 and field.found("offset")[0]["degrees"] == pytest.approx(4, abs=0.5)


def test_a_probe_passes_neither_a_limit_nor_the_cap():
    noon, exact = Moment(1782062400, 180, 77), np.zeros(1)
    capped = Patterns(example_site("rig", array__main__panel__max_irradiance=1100), "main")
    assert is_safe(Patterns(RIG, "main"), noon, {"flap": 35}, "flap", 8, exact)
    assert not is_safe(Patterns(RIG, "main"), noon, {"flap": 55}, "flap", 8, exact)
    assert not is_safe(capped, noon, {"flap": 35}, "flap", 8, exact)


def test_a_stored_finding_for_a_part_that_is_gone_is_dropped():
    stored = [Diagnosis("offset", "", "", {"axis": axis, "degrees": 3.0}) for axis in ("flap", "gone")]
    assert Casebook(Patterns(RIG, "main"), stored).corrections == {"flap": 3.0}
