"""Light on cells to volts, amperes and watts, with what uneven light costs."""

from heliotilt.electrical.circuit import PanelCircuit, has_circuit
from heliotilt.electrical.temperature import cell_temperature
from heliotilt.electrical.wiring import panel_problems

__all__ = ["PanelCircuit", "cell_temperature", "has_circuit", "panel_problems"]
