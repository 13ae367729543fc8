"""The numbers behind the pictures."""

from dataclasses import replace
from datetime import date, timedelta
from math import cos, radians, sin

import numpy as np
import pytest

from controller.messages import AxisView, Energy, Finding
from controller.telemetry.history.recorder import Recorder
from controller.telemetry.web.light import LightPicture
from controller.telemetry.web.outlook import describe_sun
from controller.telemetry.web.trail import Trail
from tests.controller.telemetry.stand_in import NOON, StandIn
from tests.support import example_site


def picture(tmp_path, angle, findings=(), **changes):
    """The rig's, with the sun 70° up in the south."""
    site = example_site("rig", **changes)
    control = StandIn(site, tmp_path)
    control.hub.findings = findings
    control.show(sun_azimuth=180.0, axes={"flap": AxisView(angle, angle)})
    return LightPicture(site, "main", control.hub).draw(control.hub.snapshot)


def test_section_has_the_mirror_at_its_angle_and_rays_that_obey_the_law_of_reflection(tmp_path):
    section = picture(tmp_path, 45.0)["section"]
    (mirror,) = (segment for segment in section["segments"] if segment["mirror"])
    assert mirror["points"][-1] == pytest.approx(
        (-1.383 * cos(radians(45)), 1.383 * sin(radians(45))), abs=1e-3
    )
    legs = [np.diff(ray["points"], axis=0)[1] for ray in section["rays"] if ray["fate"] == "reflected"]
    # 70° from the horizontal, turned by twice the mirror's 45°.
    assert len(legs) > 5 and [np.degrees(np.arctan2(y, x)) for x, y in legs] == pytest.approx(
        [-20] * len(legs), abs=1
    )


def test_mirror_that_lights_only_the_foot_of_the_panel_brightens_the_first_lines(tmp_path):
    # From 55° the beam falls at 40°, and a short mirror's lands 0.3 m x sin 15° / sin 80° up the panel.
    cells = picture(tmp_path, 55.0, array__main__mirror__front__length=0.3)["cells"]
    assert cells[0][24] > 1.3 * cells[1][24] and cells[1][24] == pytest.approx(cells[7][24], rel=0.1)


def test_dirty_mirror_dims_its_own_array_and_no_other(tmp_path):
    def mean_with_dirt_on(array):
        finding = Finding("soil", f"{array}/front", "", {"array": array, "mirror": "front", "factor": 0.5})
        return picture(tmp_path, 45.0, (finding,))["mean"]

    assert mean_with_dirt_on("main") + 100 < mean_with_dirt_on("shed") == picture(tmp_path, 45.0)["mean"]


def test_no_light_is_drawn_for_an_unknown_angle(tmp_path):
    assert "cells" not in picture(tmp_path, None)


@pytest.mark.parametrize(("day", "highest"), [(date(2026, 6, 21), 77.3), (date(2026, 3, 8), 49.2)])
def test_sun_path_peaks_at_solar_noon_on_the_sites_clock_even_on_the_day_it_changes(day, highest):
    hour, _, altitude = max(describe_sun(example_site("rig").place, day)["path"], key=lambda point: point[2])
    assert 13.2 < hour < 13.6 and altitude == pytest.approx(highest, abs=0.3)


def test_this_morning_and_earlier_months_come_back_from_the_history_after_a_restart(tmp_path):
    control = StandIn(example_site("rig"), tmp_path)
    recorder = Recorder(control.context)
    for minutes_ago, total in ((40 * 1440 + 5, 0), (40 * 1440, 600), (60, 610)):
        time = NOON - timedelta(minutes=minutes_ago)
        recorder.offer(Energy(time, "main", 120.0, 0, 0, 0, 0, total, True, total / 2))
    recorder.offer(replace(control.hub.snapshot, time=NOON - timedelta(hours=2), mode="stow"))
    recorder.flush(close=True)
    trail = Trail(control.context)
    trail.offer(control.hub.snapshot)
    today = trail.describe(NOON.date())
    assert (today["hours"], today["modes"]) == ([10, 12], ["stow", "tracking"])
    assert today["arrays"][0]["months"][4:6] == [[600, 300], [0, 0]]
    assert today["arrays"][0]["powers"] == [[11, 120, 60]], "10 Wh in five minutes is 120 W"


@pytest.mark.parametrize(("evening", "ended"), [("06-21", {6: 104}), ("06-30", {6: 104}), ("12-31", {})])
def test_the_months_keep_a_day_that_ended_before_the_history_was_written(tmp_path, evening, ended):
    control = StandIn(example_site("rig"), tmp_path)
    month, day = map(int, evening.split("-"))
    late = NOON.replace(month=month, day=day, hour=23, minute=55)
    early, recorder, trail = late + timedelta(minutes=10), Recorder(control.context), Trail(control.context)

    def months(on):
        bars = trail.describe(on.date())["arrays"][0]["months"]
        assert all(bare == wh / 2 for wh, bare in bars)
        return {number: wh for number, (wh, _) in enumerate(bars, 1) if wh}

    def count(time, today, year, total):
        return Energy(time, "main", 1.0, today, today / 2, year, year / 2, total, True, total / 2)

    # An earlier run left 100 Wh in the history. Of this evening's 4, it holds 3.
    for message in (count(late - timedelta(3), 0, 0, 0), count(late - timedelta(2), 100, 100, 100)):
        recorder.offer(message)
    for message in (count(late - timedelta(hours=1), 3, 103, 103), count(late, 4, 104, 104)):
        recorder.flush()
        recorder.offer(message)
        trail.offer(message)
    assert months(late) == {month: 100}
    assert months(early) == ended
    trail.offer(count(early, 1, 105 if ended else 1, 105))
    assert months(early) == ended
    recorder.flush(close=True)
