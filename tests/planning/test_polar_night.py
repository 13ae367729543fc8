from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import pytest

from heliotilt.optics import collides
from heliotilt.planning import plan
from heliotilt.planning.day import Day
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.reports.reminders import reminders
from heliotilt.planning.settings import Settings
from heliotilt.weather import clear_year
from tests.planning.oracles import ONE_MIRROR, PLACES, at, dates, only, shares_of_exhaustive
from tests.support import example_site


def twilit_year(place):
    """A day in ten, with the diffuse light that a weather file has while the sun is just down."""
    year = clear_year(place)
    sky = year.conditions
    glow = 8.0 * ((sky.altitude <= 0) & (sky.altitude > -14))
    year = replace(year, conditions=sky.replace(dhi=sky.dhi + glow, ghi=sky.ghi + glow))
    return only(year, np.isin(np.arange(len(year)) // 24, [*range(0, 365, 10), 364]))


def monthly(result, axis="flap"):
    return [period["angles"][axis] for period in result.periods("main")]


def test_a_hand_set_mirror_stays_through_a_month_of_twilight_and_the_rest_keep_their_best():
    site = example_site("booster", **ONE_MIRROR, **PLACES["arctic"])
    weather = twilit_year(site.place)
    result = plan(site, weather)
    assert weather.conditions.altitude[dates(weather)[1] == 12].max() < 0
    assert monthly(result)[11] == monthly(result)[10]
    assert "1201\r\nRRULE" not in reminders(result, date(2026, 6, 1))
    shares = shares_of_exhaustive(site, weather, result.arrays["main"].angles, 2)
    assert min(share for month, share in shares.items() if month != 12) > 0.995

    start = datetime(2026, 12, 10, tzinfo=UTC).timestamp()
    daemons = Settings(Mechanism(site, ["main"]), lambda: weather).on(Day(site, start), {})
    assert daemons == pytest.approx([monthly(result)[10]], abs=0.5)


def test_nothing_moves_at_new_year_in_a_night_that_spans_it_though_parts_could_collide():
    changes = ONE_MIRROR | at(78.2, 15.6, "Arctic/Longyearbyen") | {"axis__flap__max": 150}
    site = example_site("booster", **changes)
    assert collides(site, {"flap": 150})
    flap = monthly(plan(site, twilit_year(site.place)))
    assert flap[9] == flap[10] == flap[11] == flap[0] != flap[5]
