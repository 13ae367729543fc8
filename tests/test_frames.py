import doctest
import importlib
import re

import numpy as np
import pandas as pd
import pvlib
import pytest

from heliotilt.errors import InputError
from heliotilt.frames import BoostedArray
from tests.support import ROOT, example_site

TIMES = pd.date_range("2026-01-10 03:00", periods=8, freq="2h", tz="America/New_York")
PLACE = pvlib.location.Location(36.1, -79.95)
SUN, SKY = PLACE.get_solarposition(TIMES), PLACE.get_clearsky(TIMES)
API = ROOT / "docs/api.md"


@pytest.mark.parametrize("model", ["haydavies", "isotropic"])
def test_bare_panel_gets_pvlibs_table(model):
    site = example_site("rig", array__main__mirror=None, axis=None)
    ours = BoostedArray(site, model=model).get_irradiance(SUN, SKY)
    above = pvlib.irradiance.get_extra_radiation(TIMES)
    theirs = pvlib.irradiance.get_total_irradiance(
        60, 180, SUN.apparent_zenith, SUN.azimuth, **SKY, dni_extra=above, albedo=0.2, model=model
    ).drop(columns="poa_diffuse")
    pd.testing.assert_frame_equal(ours[theirs.columns], theirs, atol=0.5, rtol=0.002)


def test_cells_are_labelled_from_the_lowest_line():
    array = BoostedArray(example_site("rig", array__main__panel__cover="none"))
    cells = array.get_cell_irradiance(
        {"apparent_zenith": 45, "azimuth": 180}, {"dni": 1000, "dhi": 0, "ghi": 0}, {"flap": 30}
    )
    assert (cells.at[0, (1, 24)], cells.at[0, (8, 24)]) == pytest.approx((1787, 966), abs=1)


def test_missing_reading_gives_nan_and_night_gives_zero():
    sky = SKY.assign(dni=SKY.dni.mask(TIMES.hour == 11))
    flap = pd.Series(10.0, TIMES).mask(TIMES.hour == 13)
    power = BoostedArray(example_site("rig")).get_power(SUN, sky, flap.to_frame("flap"))["p_mp"]
    assert power.index.equals(TIMES)
    assert np.isnan(power).tolist() == [hour in (11, 13) for hour in TIMES.hour]
    assert power.iloc[0] == 0 < power.iloc[3]


def test_tables_that_do_not_belong_together_are_refused():
    array = BoostedArray(example_site("rig"))
    with pytest.raises(InputError, match="one index"):
        array.get_power(SUN, SKY.shift(freq="1h"), {"flap": 0})
    with pytest.raises(InputError, match="`angles` lacks flap"):
        array.get_power(SUN, SKY)


def test_examples_on_the_api_page_print_what_it_shows(monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, tried = doctest.testfile(
        str(API), module_relative=False, encoding="utf-8", optionflags=doctest.NORMALIZE_WHITESPACE
    )
    assert failed == 0
    assert tried > 30


def test_every_name_on_the_api_page_is_exported():
    rows = re.findall(
        r"^\| `((?:heliotilt|controller)\.[\w.]+)` \| (.*?) \|", API.read_text(encoding="utf-8"), re.MULTILINE
    )
    assert len(rows) >= 10
    for module, names in rows:
        assert set(re.findall(r"`(\w+)`", names)) <= set(importlib.import_module(module).__all__), module


def test_a_measured_cell_temperature_replaces_the_modelled_one():
    site = example_site(
        "modules", array__main__mirror=None, axis=None, array__main__inverter={"max_power": 550}
    )
    sun = {"apparent_zenith": 45, "azimuth": 180}
    weather = pd.DataFrame({"dni": 900, "dhi": 80, "temp_air": np.nan, "temp_cell": [-5, 60, np.nan]})
    array = BoostedArray(site)
    power, light = array.get_power(sun, weather), array.get_irradiance(sun, {"dni": 900, "dhi": 80})
    module = pvlib.pvsystem.retrieve_sam("CECMod")[site.arrays["main"].panel.module]
    ratings = module[["alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust"]]
    curves = pvlib.pvsystem.calcparams_cec(light.effective_irradiance.item(), weather.temp_cell[:2], *ratings)
    theirs = 2 * pvlib.pvsystem.singlediode(*curves).p_mp.to_numpy()
    assert power.p_mp[:2].to_numpy() == pytest.approx(theirs, rel=0.003)
    assert power.p_usable[:2].tolist() == [550, power.p_mp[1]]
    assert power.temp_cell[:2].tolist() == [-5, 60]
    assert power.iloc[2].isna().all()
