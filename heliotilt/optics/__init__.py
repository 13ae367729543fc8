"""Geometry to light on every cell. Degrees, metres and W/m²; azimuth runs clockwise from north.

The beam is carried as polygons, which are clipped by every face in their way and laid on the grid of cells.
That is exact for flat mirrors. An arc is cut into strips that keep its true normals. One bottom or top mirror
on a lone panel is traced in its cross-section, and a small unit on two axes keeps a table of the suns within
15° of straight ahead.

Sky and ground depend on the pose alone. Their view factors are cast with rays for poses 2° to 6° apart, kept,
and interpolated. `Scene(fine=True)` casts them for the very pose, and cuts arcs five times as finely.

With `height`, the rays that land on the ground are gathered into spots of equal weight. For each sun a spot
is lit or shaded, and may get one mirrored beam. Light from the ground that a mirror sends back to the ground
is left out.
"""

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
