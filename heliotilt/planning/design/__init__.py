"""Dimensions for mirrors and rows: by published rules of thumb, or by a search over a year's weather."""

from heliotilt.planning.design.flat import bottom_mirror, top_mirror
from heliotilt.planning.design.layout import Claim, Design, Figure
from heliotilt.planning.design.rows import arc_mirror, row_pitch
from heliotilt.planning.design.trackers import edge_and_corner_mirrors, polar_trough
from heliotilt.planning.design.warranty import warranty_headroom

__all__ = [
    "Claim",
    "Design",
    "Figure",
    "arc_mirror",
    "bottom_mirror",
    "edge_and_corner_mirrors",
    "polar_trough",
    "row_pitch",
    "top_mirror",
    "warranty_headroom",
]
