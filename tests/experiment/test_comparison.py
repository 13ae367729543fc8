"""Ratios at equal light and temperature, and their intervals."""

import numpy as np
import pandas as pd
import pytest
from pvlib import pvsystem
from scipy import stats

from heliotilt.errors import InputError
from heliotilt.experiment import compare_setups
from heliotilt.experiment.notes import DRIFT
from tests.experiment import on_the_bench as bench
from tests.experiment.campaigns import (
    CURVED,
    HEIGHTS,
    campaign,
    ends,
    light_at_each_height,
    minutes,
    readings,
)


def lean(label, *, of="flat", sky=1.0, celsius=40.0, factor=1.0, after=0):
    """One pass with no noise. `factor` is a true change in the light on the cells."""
    voc, isc = ends(light_at_each_height(of) * sky * factor, celsius)
    beside = {"sun_height": HEIGHTS, "irradiance": 1000 * sky, "cell_temperature": celsius}
    return readings(voc, isc, time=minutes(len(HEIGHTS), after), label=label, **beside)


def compare(*tables, reference="a", **options):
    return compare_setups(CURVED, pd.concat(tables), reference, **options)


def test_one_mirror_under_skies_35_percent_and_15_kelvin_apart_is_the_same():
    # The cells are a real module's, as pvlib has them: 60 in series, with a Voc that falls more slowly.
    module = pvsystem.retrieve_sam("CECMod")["Canadian_Solar_Inc__CS6K_300MS"]

    def measured(label, sky, celsius, after):
        light = np.ravel(light_at_each_height("curved") * sky)
        curve = pvsystem.singlediode(
            *pvsystem.PVSystem(module_parameters=module).calcparams_cec(light, celsius)
        )
        voc, isc = curve["v_oc"] * 28.8 / module["V_oc_ref"], curve["i_sc"] * 0.628 / module["I_sc_ref"]
        return lean(label, sky=sky, celsius=celsius, after=after).assign(
            **readings(*(np.reshape(values, (-1, 8)) for values in (voc, isc)))
        )

    for warmer in (15, -15):
        tables = measured("a", 1.0, 40, 0), measured("b", 0.65, 40 + warmer, 1440)
        assert compare(*tables).overall.loc["b", "ratio"] == pytest.approx(1, abs=0.005)
        with_no_thermometer = compare(*(table.drop(columns="cell_temperature") for table in tables))
        assert with_no_thermometer.overall.loc["b", "ratio"] == pytest.approx(1, abs=0.005)


def test_a_level_pyranometer_serves_under_a_haze_and_two_hours_later():
    site, haze = bench.WITH_PYRANOMETER, ({"kind": "cloud", "cover": 0.6}, {"kind": "heat", "celsius": 46})
    one = bench.sweep(site, "a", range(10, 61, 10))
    other = bench.sweep(site, "b", range(10, 61, 10), *haze, start="2026-06-22T14:00:00")
    assert other["irradiance"].mean() < 0.66 * one["irradiance"].mean()
    assert (other["cell_temperature"] - one["cell_temperature"]).mean() > 15
    table = pd.concat([one, other])
    assert compare_setups(site, table, "a").overall.loc["b", "ratio"] == pytest.approx(1, abs=0.015)
    blind = compare_setups(site, table.assign(irradiance_plane=None), "a")
    assert blind.overall.loc["b", "ratio"] < 0.98 and "diffuse share" in " ".join(blind.notes)


def test_the_interval_holds_the_true_ratio_in_90_to_99_percent_of_campaigns():
    held = []
    for seed in range(100):
        table, truth = campaign(seed)
        found = compare_setups(CURVED, table, "none").overall
        held += [found.loc[label, "low"] <= true <= found.loc[label, "high"] for label, true in truth.items()]
    assert 0.9 <= np.mean(held) <= 0.99


def test_with_nothing_but_passes_that_differ_the_interval_is_welchs():
    factors = {"a": [1.0, 1.02, 0.97, 1.01], "b": [1.03, 0.96, 1.0]}
    tables = [
        lean(k, factor=f, after=100 * n + 50 * (k == "b")) for k in factors for n, f in enumerate(factors[k])
    ]
    sums = [
        [t.filter(like="voc").mul(t.filter(like="isc").to_numpy()).sum(axis=None) for t in part]
        for part in (tables[4:], tables[:4])
    ]
    welch = stats.ttest_ind(*map(np.log, sums), equal_var=False).confidence_interval()
    row = compare(*tables).overall.loc["b"]
    assert np.log([row["low"], row["high"]]) == pytest.approx(list(welch), abs=0.002)
    assert (row["passes"], row["readings"]) == (3, 24)


def test_two_passes_under_one_label_give_their_mean():
    passes = lean("a"), lean("b", factor=0.84, after=8), lean("B", factor=0.70, after=16)
    alone = [compare(passes[0], each).overall["ratio"].iloc[1] for each in passes[1:]]
    both = compare(*passes).overall.loc["b"]
    assert (both["ratio"], both["passes"]) == (pytest.approx(np.mean(alone), abs=0.003), 2)
    assert both["low"] < alone[1] < alone[0] < both["high"]


def test_the_ratio_is_given_at_each_angle_and_for_each_line():
    brighter = np.ones((len(HEIGHTS), 8))
    brighter[2] *= 1.1
    brighter[:, 5] *= 1.2
    found = compare(lean("a", of="none"), lean("b", of="none", factor=brighter, after=8))
    assert found.by_angle.loc["b", "ratio"].idxmax() == HEIGHTS[2]
    assert found.by_line.loc["b", "ratio"].round(1).tolist() == [1, 1, 1, 1, 1, 1.2, 1, 1]


def test_with_no_reference_it_says_that_the_drift_is_in_it():
    tables = lean("a"), lean("b", sky=0.7, after=8).drop(columns="irradiance")
    found = compare(*tables)
    assert (found.overall.loc["b", "ratio"] < 0.71, DRIFT in found.notes) == (True, True)
    assert DRIFT not in compare(lean("a"), lean("b", sky=0.7, after=8)).notes


def test_a_line_serves_as_the_reference_only_where_no_mirror_lights_it():
    tables = [lean("none", of="none"), lean("flat", after=8), lean("dim", sky=0.7, after=16)]
    true = compare(*(t.iloc[3:5] for t in tables), reference="none").overall.loc["flat", "ratio"]
    tables = [table.drop(columns="irradiance") for table in tables]
    # Under a sun 40° or 50° high, the flat mirror's light ends below the top line.
    found = compare(*(table.iloc[3:5] for table in tables), reference="none", reference_line=8)
    assert found.overall.loc["flat", "ratio"] == pytest.approx(true, abs=0.015)
    assert true - 0.2 < found.overall.loc["dim", "low"] < true < found.overall.loc["dim", "high"]
    assert "a mirror lights line 8" not in " ".join(found.notes)
    assert "a mirror lights line 8" in " ".join(compare(*tables, reference="none", reference_line=8).notes)


def test_every_reading_that_is_left_out_is_counted_with_its_reason():
    table = pd.concat([lean("ab"[n % 2], after=8 * n) for n in range(6)], ignore_index=True).assign(flags="")
    currents = table.filter(like="isc").columns
    table.loc[8, "flags"], table.loc[9, "isc_3"], table.loc[10, "irradiance"] = "saturated", np.nan, np.nan
    table.loc[11, "irradiance"], table.loc[13, "irradiance"], table.loc[14, "sun_height"] = 20, 500, 45
    table.loc[15, currents] *= 0.6
    found = compare(table, table.iloc[[24]])
    assert found.left_out.loc["b", "readings"].to_dict() == {
        "flagged saturated": 1,
        "a Voc or an Isc is missing": 1,
        "no irradiance": 1,
        "under 50 W/m²": 1,
        "a passing cloud": 1,
        "no reading to set against it at that step": 1,
        "far from its repeats": 1,
        "given twice": 1,
    }
    assert found.overall["readings"].sum() + 8 == len(found.readings)
    assert found.overall.loc["b", "ratio"] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({}, {"reference": "c"}, 'No reading has the label "c"'),
        ({"flags": "cloud"}, {"reference": "b"}, r'Every reading of "b" is left out \(8: flagged cloud'),
        ({"sun_height": HEIGHTS + 5}, {}, "no reading to set against it"),
        ({"sun_height": np.nan}, {}, "some were not"),
        ({}, {"reference_line": 9}, "no line 9"),
    ],
)
def test_what_cannot_be_compared_is_refused(change, options, cause):
    with pytest.raises(InputError, match=cause):
        compare(lean("a"), lean("b", after=8).assign(**change), **options)
