from dataclasses import asdict

import numpy as np
import pvlib
import pytest
from pvmismatch import pvcell, pvconstants

from tests.electrical.peers import (
    cec_table,
    mismatch_cell,
    mismatch_module,
    mismatch_power,
    module_circuit,
    uneven_light,
)

PATTERNS = list(uneven_light(6, 10))


@pytest.fixture(scope="module")
def fine_cell():
    return mismatch_cell(points=501)


def cec_power(name, irradiance, celsius):
    keys = ["alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust"]
    parameters = pvlib.pvsystem.calcparams_cec(irradiance, celsius, **cec_table()[name][keys])
    return pvlib.pvsystem.singlediode(*parameters)["p_mp"].to_numpy()


def test_evenly_lit_modules_give_pvlibs_power_at_any_light_and_temperature():
    table = cec_table().T
    irradiance, celsius = np.array([20.0, 200, 1000, 1000, 2500]), np.array([-20.0, 10, 25, 70, 90])
    for name in table[table.N_s == 60].index[::1200]:
        power = module_circuit(module=name).max_power(np.ones((10, 6)) * irradiance[:, None, None], celsius)
        assert power == pytest.approx(cec_power(name, irradiance, celsius), rel=0.003), name


@pytest.mark.parametrize("pattern", PATTERNS)
def test_portrait_module_agrees_with_pvmismatch(pattern, fine_cell):
    light = uneven_light(10, 6)[pattern]
    assert module_circuit().max_power(light) == pytest.approx(mismatch_power(fine_cell, [light]), rel=0.02)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_landscape_modules_in_series_agree_with_pvmismatch(pattern, fine_cell):
    light = uneven_light(6, 30)[pattern]
    expected = mismatch_power(fine_cell, [grid.T for grid in np.hsplit(light, 3)])
    assert module_circuit("landscape", 3).max_power(light) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("breakdown", [None, -4])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_half_cut_module_agrees_with_pvmismatchs_cells_wired_so(pattern, breakdown):
    light, cell = uneven_light(20, 6)[pattern], mismatch_cell(301, halves=2, breakdown=breakdown or -25)
    volts, amperes = np.linspace(-0.499, 15, 1500), np.linspace(0, 30, 3000)
    span_amperes = 0
    for half in np.vsplit(light, 2):
        module = mismatch_module(cell)
        module.setSuns(half.T.ravel() / 1000, cells=range(60))
        curves = zip(module.Vsubstr, module.Isubstr, strict=True)
        span_amperes += np.array([np.interp(volts, v, i) for v, i in curves])
    expected = (amperes * sum(np.interp(amperes, span[::-1], volts[::-1]) for span in span_amperes)).max()
    circuit = module_circuit(along=20, breakdown_voltage=breakdown)
    assert circuit.max_power(light) == pytest.approx(expected, rel=0.02)


def test_datasheet_of_pvmismatchs_own_back_contact_module_gives_its_power_in_any_light():
    cell = pvcell.PVcell(pvconst=pvconstants.PVconstants(501))
    even = mismatch_module(cell, 12, (2, 4, 2))
    peak = even.Pmod.argmax()
    ratings = {"voc": even.Voc.sum(), "isc": even.Isc.mean(), "vmp": even.Vmod[peak], "imp": even.Imod[peak]}
    circuit = module_circuit("landscape", along=12, across=8, datasheet=ratings, breakdown_voltage=cell.VRBD)
    mirrored = [np.where(np.indices((8, 12))[0] < lit_lines, 1500.0, 700) for lit_lines in (0, 2, 4, 6, 8)]
    for light in (*mirrored, *uneven_light(8, 12).values()):
        expected = mismatch_power(cell, [light.T], (2, 4, 2))
        assert circuit.max_power(light) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("dimming", [1, 0.05])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_uneven_module_in_bright_and_dim_light_agrees_with_pvlib_solved_cell_by_cell(pattern, dimming):
    circuit, light = module_circuit("landscape"), dimming * uneven_light(6, 10)[pattern]
    amperes = circuit.cell.I_L_ref * np.geomspace(0.5 * light.min(), 1.1 * light.max(), 400) / 1000
    parameters = pvlib.pvsystem.calcparams_desoto(light.reshape(-1, 1), 45, **asdict(circuit.cell))
    spans = pvlib.pvsystem.v_from_i(amperes, *parameters).reshape(3, 20, -1).sum(axis=1)
    expected = (amperes * np.maximum(spans, -0.5).sum(axis=0)).max()
    assert circuit.max_power(light, 45) == pytest.approx(expected, rel=0.005)


def test_datasheet_module_keeps_its_rated_power_and_loses_a_usual_share_when_hot():
    ratings = {"voc": 39.7, "isc": 9.7, "vmp": 32.6, "imp": 9.2, "alpha_isc": 0.034, "beta_voc": -0.305}
    cool, hot = module_circuit(datasheet=ratings).max_power(np.full((2, 10, 6), 1000), [25, 65])
    assert cool == pytest.approx(32.6 * 9.2, rel=0.002)
    # The CEC table's row for these ratings gives -0.405 %/K.
    assert (hot / cool - 1) / 40 == pytest.approx(-0.00405, rel=0.08)


def test_mirror_on_half_a_portrait_module_adds_little_unless_it_is_half_cut():
    def gain(along):
        light = np.full((2, along, 6), 800.0)
        light[1, : along // 2] = 1400
        plain, boosted = module_circuit(along=along).max_power(light)
        return boosted / plain

    assert gain(10) < 1.1
    assert gain(20) == pytest.approx(1100 / 800, rel=0.02)


def test_half_cut_module_listed_by_its_half_cells_is_recognised():
    light = np.full((2, 20, 6), 1000.0)
    light[1, :3] = 0
    whole, shaded = module_circuit(along=20, module="Hanwha_Q_CELLS_Q_PEAK_DUO_BLK_G5_300").max_power(light)
    assert whole == pytest.approx(300, rel=0.01)
    assert shaded == pytest.approx(150, rel=0.03)


@pytest.mark.parametrize(("diodes", "share"), [(3, 2 / 3), (2, 1 / 3), (6, 5 / 6), (1, 0), (0, 0)])
def test_dark_line_costs_the_span_of_its_bypass_diode(diodes, share):
    light = np.full((6, 10), 1000.0)
    light[-1] = 0
    power = module_circuit("landscape", bypass_diodes=diodes).max_power(light)
    assert power / 300 == pytest.approx(share, abs=0.02)


def test_open_line_is_bypassed_in_landscape_and_stops_a_portrait_module():
    landscape = module_circuit("landscape").max_power(np.full((6, 10), 1000), open_lines=[1])
    assert landscape == pytest.approx(300 * 2 / 3 - 0.5 * 9.2, rel=0.01)
    assert module_circuit().max_power(np.full((10, 6), 1000), open_lines=[1]) < 0.01
