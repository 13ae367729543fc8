"""Geometry to light on every cell. Degrees, metres and W/m²; azimuth runs clockwise from north."""

from heliotilt.optics.clashes import collides, collisions
from heliotilt.optics.glare import reflected_directions
from heliotilt.optics.light import Light
from heliotilt.optics.problems import geometry_problems
from heliotilt.optics.scene import Scene
from heliotilt.optics.section import CrossSection, cross_section
from heliotilt.optics.sources import Sky

__all__ = [
    "CrossSection",
    "Light",
    "Scene",
    "Sky",
    "collides",
    "collisions",
    "cross_section",
    "geometry_problems",
    "reflected_directions",
]
