"""Dimensions for mirrors and rows: by published rules of thumb, or by a search over a year's weather."""

from heliotilt.planning.design.flat import bottom_mirror, top_mirror
from heliotilt.planning.design.layout import Claim, Design, Figure
from heliotilt.planning.design.reflectance import least_reflectance
from heliotilt.planning.design.rows import arc_mirror, row_pitch
from heliotilt.planning.design.sizing import Sizing, size_mirror
from heliotilt.planning.design.trackers import edge_and_corner_mirrors, polar_trough
from heliotilt.planning.design.trial import Outcome
from heliotilt.planning.design.warranty import warranty_headroom

__all__ = [
    "Claim",
    "Design",
    "Figure",
    "Outcome",
    "Sizing",
    "arc_mirror",
    "bottom_mirror",
    "edge_and_corner_mirrors",
    "least_reflectance",
    "polar_trough",
    "row_pitch",
    "size_mirror",
    "top_mirror",
    "warranty_headroom",
]
