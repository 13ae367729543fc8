"""The site file, as typed and validated models."""

from heliotilt.site.array import Array, Mirror
from heliotilt.site.axis import Axis
from heliotilt.site.hardware import Bus, Device, MotorRef, SensorRef, SwitchRef
from heliotilt.site.model import Site, load_site, site_from_dict
from heliotilt.site.panel import Panel
from heliotilt.site.place import Place
from heliotilt.site.table import Problem

__all__ = [
    "Array",
    "Axis",
    "Bus",
    "Device",
    "Mirror",
    "MotorRef",
    "Panel",
    "Place",
    "Problem",
    "SensorRef",
    "Site",
    "SwitchRef",
    "load_site",
    "site_from_dict",
]
