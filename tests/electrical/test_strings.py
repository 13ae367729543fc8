from dataclasses import asdict

import numpy as np
import pvlib
import pytest

from heliotilt.errors import InputError
from tests.electrical.peers import cell_circuit, exact_current, exact_parallel_power, uneven_light

ONE_SUN = np.full((8, 48), 1000.0)


@pytest.mark.parametrize("wiring", ["horizontal", "vertical"])
def test_prototype_gives_the_studys_107_watts_in_one_sun(wiring):
    assert cell_circuit(wiring).max_power(ONE_SUN) == pytest.approx(107.0, rel=0.001)


def test_lines_give_the_rated_voc_and_isc_and_the_fill_factor_sum():
    circuit = cell_circuit()
    voc, isc = circuit.lines(ONE_SUN)
    assert voc == pytest.approx(np.full((1, 8), 28.8), rel=1e-4)
    assert isc == pytest.approx(np.full((1, 8), 0.628), rel=1e-3)
    assert circuit.fill_factor_power(voc, isc) == pytest.approx(0.74 * 8 * 28.8 * 0.628, rel=1e-3)


@pytest.mark.parametrize(
    ("voc", "isc", "fill_factor"),
    [(0.74, 13.5, 0.85), (0.55, 0.1, 0.5), (1.05, 0.02, 0.8), (21.6, 5.2, 0.72)],
)
def test_pvlib_finds_the_ratings_in_the_fitted_cell(voc, isc, fill_factor):
    circuit = cell_circuit(lines=1, columns=1, cell={"voc": voc, "isc": isc, "fill_factor": fill_factor})
    curve = pvlib.pvsystem.singlediode(*pvlib.pvsystem.calcparams_desoto(1000, 25, **asdict(circuit.cell)))
    expected = voc * isc * fill_factor
    assert (curve["v_oc"], curve["i_sc"], curve["p_mp"]) == pytest.approx((voc, isc, expected), rel=1e-3)
    assert circuit.max_power([[1000]]) == pytest.approx(expected, rel=2e-3)


def test_voc_falls_with_heat_as_silicons_does():
    voc, isc = cell_circuit().lines([ONE_SUN, ONE_SUN], [25, 65])
    assert (voc[1, 0] - voc[0, 0]) / 48 / 40 == pytest.approx(-0.0022, rel=0.1)
    assert isc[1, 0] / isc[0, 0] == pytest.approx(1.02, rel=0.002)


@pytest.mark.parametrize("wiring", ["horizontal", "vertical"])
@pytest.mark.parametrize("pattern", list(uneven_light(8, 24)))
def test_uneven_strings_agree_with_pvlib_cell_by_cell(wiring, pattern):
    circuit, light = cell_circuit(wiring, columns=24), uneven_light(8, 24)[pattern]
    expected = exact_parallel_power(circuit.cell, light if wiring == "horizontal" else light.T, 45)
    assert circuit.max_power(light, 45) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("pattern", ["slanting edge", "hot line", "one dim cell", "every cell different"])
def test_voc_and_isc_of_uneven_lines_agree_with_pvlib_cell_by_cell(pattern):
    circuit, light = cell_circuit(), uneven_light(8, 48)[pattern]
    voc, isc = circuit.lines(light, 50)
    cells = pvlib.pvsystem.v_from_i(0, *pvlib.pvsystem.calcparams_desoto(light, 50, **asdict(circuit.cell)))
    assert voc[0] == pytest.approx(cells.sum(axis=1), rel=1e-4)
    assert isc[0] == pytest.approx([exact_current(circuit.cell, line, 50, 0) for line in light], rel=0.01)


def test_vertical_strings_gain_next_to_nothing_from_a_hot_line():
    light = ONE_SUN * np.array([1.63, 1.79, 2.08, 4.89, 0.87, 0.87, 0.87, 0.87])[:, None]
    assert cell_circuit("vertical").max_power(light) < 107
    assert cell_circuit("horizontal").max_power(light) > 1.5 * 107


def test_open_line_reads_nothing_and_costs_its_share():
    circuit = cell_circuit()
    voc, isc = circuit.lines(ONE_SUN, open_lines=[3])
    assert (voc[0] == 0).tolist() == (isc[0] == 0).tolist() == [line == 3 for line in range(1, 9)]
    assert circuit.max_power(ONE_SUN, open_lines=[3]) == pytest.approx(107.07 * 7 / 8, rel=0.001)
    assert circuit.max_power(ONE_SUN, open_lines=range(1, 9)) == 0


def test_open_line_breaks_every_vertical_string():
    assert cell_circuit("vertical").max_power(ONE_SUN, open_lines=[3]) == 0


def test_line_that_the_panel_lacks_and_light_of_another_shape_are_refused():
    with pytest.raises(InputError, match="no line 0"):
        cell_circuit().max_power(ONE_SUN, open_lines=[0])
    with pytest.raises(InputError, match=r"must be \(n, 8, 48\)"):
        cell_circuit().max_power(ONE_SUN.T)
    with pytest.raises(InputError, match="horizontal"):
        cell_circuit("vertical").lines(ONE_SUN)
