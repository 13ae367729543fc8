"""`ideal_wh` against brute force, and against what geometry says."""

import numpy as np
import pytest

from firmware_sim.record.ideal import ideal_wh
from heliotilt.output import ArrayModel
from tests.firmware_sim.kit import bench, in_virtual_time
from tests.support import example_site

TWO_HOURS = (np.arange(120) + 0.5) * 60


@pytest.mark.parametrize("cap", [None, 1150])
@in_virtual_time
async def test_hourly_ideal_is_the_best_of_every_half_degree_under_the_cap(cap):
    site = example_site("rig", array__main__panel__max_irradiance=cap)
    with bench(site, {"kind": "wind", "speed": 30}, {"kind": "open-line", "line": 1}) as running:
        model, best = ArrayModel(site, "main"), 0
        for hour in (0, 3600):
            conditions = running.world.sky.conditions(hour + (np.arange(12) + 0.5) * 300)
            ends = running.world.sky.conditions(hour + np.array([0, 1800, 3599.0]))
            angles = np.arange(-10, 60.1, 0.5)
            peaks = (
                [model.peak_irradiance(ends, {"flap": angle}).max() for angle in angles] if cap else angles
            )
            allowed = angles[np.array(peaks) <= (cap or 1e9) * (1 - site.planning.cap_margin)]
            best += max(model.evaluate(conditions, {"flap": angle}).power.mean() for angle in allowed)
        assert best * 0.999 <= ideal_wh(running.world, 7200) <= best * 1.01


@in_virtual_time
async def test_ideal_finds_a_narrow_hill_that_the_cap_cuts_off():
    # At 87° the sail gives more than laid flat; at 85° it passes the cap.
    site = example_site(
        "roof", site__latitude=-36.9, site__longitude=174.8, site__timezone="Pacific/Auckland"
    )
    with bench(site, start="2026-06-21T12:00") as running:
        model, conditions = ArrayModel(site, "main"), running.world.sky.conditions(TWO_HOURS[:60])
        flat, raised = (model.evaluate(conditions, {"sail": angle}) for angle in (180, 87))
        assert raised.peak_irradiance.max() < 1300 * (1 - site.planning.cap_margin)
        assert ideal_wh(running.world, 3600) >= raised.power.mean() > 1.01 * flat.power.mean()


@in_virtual_time
async def test_ideal_polar_tracker_follows_the_hour_angle():
    with bench("polar-trough", start="2026-06-13T10:00") as running:
        # On 13 June the equation of time is 0, so solar noon at 72.58°E is at 12:39:41 in India.
        hour_angle = (TWO_HOURS / 3600 + 10 - 12.6613) * 15
        model = ArrayModel(running.site, "main")
        watts = model.evaluate(running.world.sky.conditions(TWO_HOURS), {"roll": hour_angle}).power
        assert ideal_wh(running.world, 7200) == pytest.approx(watts.mean() * 2, rel=0.002)


@in_virtual_time
async def test_faster_schedule_never_gives_less_over_a_whole_day():
    energies = []
    for adjust in ("yearly", "seasonal", "daily", "hourly", "continuous"):
        site = example_site("booster", array__main__tilt=40, axis__collector=None, axis__flap__adjust=adjust)
        with bench(site, start="2026-06-21T00:00") as running:
            energies.append(ideal_wh(running.world, 86400))
    assert energies == sorted(energies) and energies[-1] > 1.05 * energies[0]


@in_virtual_time
async def test_night_has_no_ideal_energy():
    with bench("rig", start="2026-06-21T00:00") as running:
        assert ideal_wh(running.world, 3600) == 0
