"""The site's devices, as capabilities in the site's own units."""

from controller.hardware.problems import hardware_problems
from controller.hardware.site_hardware import AxisHardware, Hardware, full_scale

__all__ = ["AxisHardware", "Hardware", "full_scale", "hardware_problems"]
