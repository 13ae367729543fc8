"""Light on cells to volts, amperes and watts, with what uneven light costs.

A string's cells are merged into a few levels of light, with the darkest kept apart, and spans of modules
whose light agrees within 2% share one curve. Adding those piecewise-linear curves finds every peak that the
bypass diodes make. Plain strings in parallel have one peak, found by Newton's method.

`gamma_pmp` sets the cell's band gap. `low_light` sets a leak that, unlike De Soto's shunt current, does not
shrink with the light. Neither changes the power at 1000 W/m² and 25 °C.
"""

from heliotilt.electrical.circuit import PanelCircuit, has_circuit
from heliotilt.electrical.temperature import cell_temperature
from heliotilt.electrical.wiring import panel_problems

__all__ = ["PanelCircuit", "cell_temperature", "has_circuit", "panel_problems"]
