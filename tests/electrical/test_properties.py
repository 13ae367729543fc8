import numpy as np
import pvlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from heliotilt.electrical import cell_temperature
from tests.electrical.peers import cell_circuit, module_circuit

CIRCUITS = {
    "horizontal": lambda: cell_circuit(lines=6, columns=20),
    "vertical": lambda: cell_circuit("vertical", lines=6, columns=20),
    "modules": lambda: module_circuit("landscape", 2),
    "half-cut": lambda: module_circuit("landscape", along=20),
}
grids = arrays(float, (6, 20), elements=st.floats(0, 6000))
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(params=CIRCUITS, scope="module")
def circuit(request):
    return CIRCUITS[request.param]()


@settings(max_examples=40)
@given(light=grids, celsius=st.floats(-40, 110))
def test_power_lies_between_the_darkest_cells_and_the_sum_of_each_cells_best(circuit, light, celsius):
    levels, counts = np.unique(light, return_counts=True)
    even = circuit.max_power(np.ones((6, 20)) * levels[:, None, None], celsius)
    power = circuit.max_power(light, celsius)[0]
    assert even[0] * 0.99 - 1e-3 <= power <= even @ counts / light.size * 1.01 + 1e-3


@settings(max_examples=40)
@given(light=grids, extra=grids)
def test_more_light_never_gives_less_power(circuit, light, extra):
    less, more = circuit.max_power([light, light + extra / 4])
    assert more >= less * 0.99 - 1e-3


def test_long_batch_gives_what_single_calls_give(circuit):
    random = np.random.default_rng(2)
    light = random.uniform(0, 1500, (2000, 6, 1)) + random.uniform(0, 300, (2000, 6, 20))
    celsius = random.uniform(0, 70, 2000)
    singles = [circuit.max_power(light[index], celsius[index])[0] for index in range(0, 2000, 111)]
    assert circuit.max_power(light, celsius)[::111] == pytest.approx(singles, rel=1e-4)


def test_night_gives_zero_and_unknown_light_stays_unknown(circuit):
    power = circuit.max_power(np.ones((6, 20)) * np.array([0, np.nan, -3, 1000])[:, None, None])
    assert power[0] == power[2] == 0
    assert np.isnan(power[1])
    assert power[3] > 30
    assert circuit.max_power(np.zeros((0, 6, 20))).shape == (0,)


def test_cell_temperature_is_sandias_open_rack_model():
    irradiance, air, wind = np.array([0, 800, 1900]), np.array([-5, 20, 38]), np.array([0, 1, 14])
    rack = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
    expected = pvlib.temperature.sapm_cell(irradiance, air, wind, **rack)
    assert cell_temperature(irradiance, air, wind) == pytest.approx(expected)
