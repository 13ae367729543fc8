"""A charger that throttles, as the daemon's power meter."""

import numpy as np
import pytest

from controller.messages import Energy, Snapshot
from heliotilt.diagnosis.clipping import Ceiling
from tests.controller.measurement.test_measuring import measure
from tests.support import example_site

SITE = example_site(
    "rig",
    array__main__meter={"power": {"device": "charger"}},
    device__charger={"driver": "renogy", "bus": "yard", "unit": 16},
)


@pytest.mark.parametrize("throttled", [False, True])
def test_throttled_time_has_its_energy_but_no_gain_and_no_probe(throttled):
    run = measure(SITE, 610, twin={"charger": {"max_power": 30} if throttled else {}})
    energy = run.of(Energy)[-1]
    angles = [each.axes["flap"].angle for each in run.of(Snapshot) if each.time.minute >= 3]
    assert (max(angles) - min(angles) < 2, energy.total_wh == energy.total_bare_wh) == (throttled, throttled)
    assert not throttled or (energy.total_wh, energy.power, energy.measured) == (
        pytest.approx(5, rel=0.01),
        30,
        True,
    )


def with_inverter(**changes):
    inverter = {"driver": "sunspec-inverter", "bus": "yard", "unit": 16}
    return example_site(
        "rig", array__main__meter={"power": {"device": "inv"}}, device__inv=inverter, **changes
    )


def test_silent_clipping_at_the_stated_limit_has_no_gain():
    site = with_inverter(array__main__inverter={"max_power": 30})
    energy = measure(site, 310, twin={"inv": {"max_power": 30, "tells_clipping": False}}).of(Energy)[-1]
    assert energy.total_wh == energy.total_bare_wh > 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("limit", "peak_at", "seen"), [(800, 0, 800), (2000, 0, None), (2000, 0.15, None)])
def test_plateau_is_seen_and_a_days_own_peak_is_not(seed, limit, peak_at, seen):
    ceiling, hours = Ceiling(SITE.arrays["main"]), np.linspace(-1.4, 1.4, 640)
    watts = np.minimum(1000 * np.cos(hours - peak_at), limit) * np.random.default_rng(seed).normal(
        1, 0.003, 640
    )
    levels = []
    for part in np.split(np.arange(640), 128):
        ceiling.observe(watts[part].tolist(), (950 * np.cos(hours[part])).tolist())
        levels.append(ceiling.seen)
    assert [levels[48], levels[-1]] == [seen and pytest.approx(seen, rel=0.005)] * 2
    assert (ceiling.holds(797), ceiling.holds(770)) == (bool(seen), False)
    assert not ceiling.holds(900)
    assert ceiling.seen is None
