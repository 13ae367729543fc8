"""What docs/api.md says is refused, and what it says is not."""

import numpy as np
import pandas as pd
import pytest

from heliotilt.conditions import Conditions, clear_sky
from heliotilt.diagnosis.patterns import Patterns
from heliotilt.electrical import PanelCircuit, cell_temperature
from heliotilt.errors import InputError
from heliotilt.frames import BoostedArray
from heliotilt.optics import Scene, collides, geometry_problems
from heliotilt.output import ArrayModel
from heliotilt.planning import compare, design, plan
from heliotilt.planning.mechanism import Mechanism
from heliotilt.site import load_site, site_from_dict
from heliotilt.sun import daylight, sun_position
from heliotilt.weather import clear_year, read_weather, weather_for
from tests.support import example_site

RIG = example_site("rig")
MODEL, ARRAY = ArrayModel(RIG, "main"), BoostedArray(RIG)
CIRCUIT, GRID = PanelCircuit(RIG.arrays["main"].panel), np.full((8, 48), 1000)
NOON, FLAP = Conditions.of(180, 60), {"flap": 30}
SUN, SKY = {"apparent_zenith": 30, "azimuth": 180}, {"dni": 900, "dhi": 100}

MISTAKES = [
    (lambda: BoostedArray("roof.toml"), "`site` is of type str.*load_site"),
    (lambda: ArrayModel("roof.toml", "main"), "load_site"),
    (lambda: geometry_problems("roof.toml"), "load_site"),
    (lambda: weather_for(RIG.place), "load_site"),
    (lambda: site_from_dict("roof.toml"), "load_site"),
    (lambda: load_site(RIG), "a file's path"),
    (lambda: plan(RIG, "clear"), "`weather` is of type str.*weather_for"),
    (lambda: compare(RIG, "clear"), "weather_for"),
    (lambda: design.size_mirror(RIG, "clear"), "weather_for"),
    (lambda: plan(RIG, clear_year(example_site("roof").place)), "was read for"),
    (lambda: design.least_reflectance(RIG, clear_year(RIG.place), 1, mirrors=["x"]), 'no mirror "x"'),
    (lambda: read_weather("year.epw", RIG), "`place` is of type Site.*site.place"),
    (lambda: clear_year(RIG), "site.place"),
    (lambda: clear_sky(RIG, 0), "site.place"),
    (lambda: daylight(RIG.place, "2026-06-21"), "must be a date"),
    (lambda: sun_position(RIG.place, pd.date_range("2026", periods=2, tz="UTC")), "unix_seconds"),
    (lambda: sun_position(RIG.place, 1.78e12), "seconds since 1970"),
    (lambda: PanelCircuit(RIG), "must be a Panel"),
    (lambda: ARRAY.get_power(SUN, SKY, 85), "`angles` is of type int"),
    (lambda: ARRAY.get_power(SUN, None, FLAP), "`weather`.*DataFrame"),
    (lambda: ARRAY.get_power(SUN, SKY | {"temp_air": 298}, FLAP), "`temp_air` is 298.*°C"),
    (lambda: ARRAY.get_power(SUN, SKY | {"dni": [900, -9999]}, FLAP), "`dni` is -9999"),
    (lambda: ARRAY.get_irradiance(SUN, SKY, {"flap": 500}), "is 500"),
    (lambda: design.bottom_mirror(36, tilt=45).figure("length"), "Mirror's length"),
    (lambda: design.arc_mirror(RIG), "`latitude`.*a number"),
    (lambda: Conditions.of(60, 180), "`altitude` is 180"),
    (lambda: Conditions.of(180, 60, air_temperature=298), "`air_temperature` is 298"),
    (lambda: Conditions.of("south", 60), "`azimuth` must be a number"),
    (lambda: Conditions.of([1, 2], [1, 2, 3]), "2 of azimuth, 3 of altitude"),
    (lambda: cell_temperature(1000, 298, 1), "is 298"),
    (lambda: CIRCUIT.max_power(GRID, cell_temperature=298), "`cell_temperature` is 298"),
    (lambda: CIRCUIT.lines(GRID, [25, 30]), "one number or 1"),
    (lambda: MODEL.evaluate(NOON, FLAP, cell_temperature=298), "is 298"),
    (lambda: MODEL.lines(NOON, FLAP, cell_temperature=298), "is 298"),
    (lambda: MODEL.evaluate(NOON, {"flap": [0, 500]}), r"is 500.*\(-10 to 60\)"),
    (lambda: MODEL.evaluate(NOON, 30), "`angles`"),
    (lambda: MODEL.evaluate(SKY, FLAP), "Conditions.of"),
    (lambda: Scene(RIG, "main").light(NOON, {"flap": -56}), "is -56"),
    (lambda: ArrayModel(RIG, "main", soiling={"front": 90}), "`soiling` is 90"),
    (lambda: ArrayModel(RIG, "main", soiling={"frnt": 0.9}), 'Did you mean "front"'),
    (lambda: collides(RIG, {"flpa": 30}), 'no axis "flpa"'),
]


@pytest.mark.parametrize(("call", "words"), MISTAKES)
def test_a_mistake_is_refused_with_its_cause(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_gaps_and_a_pyranometers_night_offset_pass():
    sky = pd.DataFrame({"dni": [900, np.nan, np.inf, -4], "dhi": 100, "temp_air": [20, 20, np.nan, -40]})
    assert ARRAY.get_power(SUN, sky, FLAP)["p_mp"].isna().tolist() == [False, True, True, False]


def test_more_travel_than_the_axis_has_can_be_tried():
    assert (MODEL.evaluate(NOON, {"flap": [-55, 61, 105]}).light >= 0).all()


def test_the_daemons_models_outlive_a_sensor_that_reads_nonsense():
    for model in (Patterns(RIG, "main").clean, Mechanism(RIG, ["main"]).models["main"]):
        assert np.isfinite(model.evaluate(NOON, {"flap": -179}).power).all()
