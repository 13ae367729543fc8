"""Long work tells how far it has got, and stops when asked."""

from threading import Event

import pytest

from heliotilt.errors import InputError
from heliotilt.planning import Cancelled, Estimator, compare, plan
from heliotilt.planning.design import least_reflectance, size_mirror
from tests.planning.oracles import cloudy_year, some_days
from tests.planning.systems import small_site

JOBS = {
    "plan": plan,
    "compare": compare,
    "size": lambda site, weather, **rest: size_mirror(site, weather, max_sag=0, max_overhang=0, **rest),
    "reflectance": lambda site, weather, **rest: least_reflectance(site, weather, 4, **rest),
}


@pytest.fixture(scope="module")
def job():
    site = small_site(axis__flap__adjust="monthly")
    return site, some_days(cloudy_year(site.place), months=(3, 6))


@pytest.mark.parametrize("name", JOBS)
def test_the_share_done_rises_to_one(job, name):
    shares = []
    JOBS[name](*job, on_progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] == 0 and shares[-1] == 1 and any(0.2 < share < 0.9 for share in shares)


@pytest.mark.parametrize("name", JOBS)
def test_work_stops_at_its_next_report_once_cancelled(job, name):
    cancel, late = Event(), []

    def on_progress(share):
        late.append(cancel.is_set())
        if share > 0.1:
            cancel.set()

    with pytest.raises(Cancelled):
        JOBS[name](*job, on_progress=on_progress, cancel=cancel)
    assert not any(late)


def test_an_estimator_outlives_a_cancelled_estimate(job):
    site, weather = job
    estimator, cancel = Estimator(weather), Event()
    cancel.set()
    with pytest.raises(Cancelled):
        estimator.estimate(site, cancel=cancel)
    assert estimator.estimate(site) == Estimator(weather).estimate(site)


def test_a_comparison_that_goes_on_from_a_plan_is_the_same(job):
    site, weather = job
    planned = plan(site, weather)
    fresh, continued = (compare(site, weather, planned=each)["main"] for each in (None, planned))
    assert [way.as_json() for way in continued] == [way.as_json() for way in fresh]
    assert any(way.run is planned.run for way in continued)
    with pytest.raises(InputError, match="another site"):
        compare(small_site(array__main__tilt=20), weather, planned=planned)
