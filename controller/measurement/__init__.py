"""Measuring each line, counting energy, and acting on what the measurements show."""

from controller.measurement.ratings import meter_problems
from controller.measurement.service import serve

__all__ = ["meter_problems", "serve"]
