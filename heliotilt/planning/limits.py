"""How far a pose breaks the site's limits. Zero means that it keeps them."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from heliotilt.optics import collides
from heliotilt.planning.search import Box, Floats, Mask
from heliotilt.site import Site
from heliotilt.site.planning import Glare

# A beam sweeps 1.25° between two guards five minutes apart, is 0.5° wide, and doubles an axis's error.
GLARE_PADDING = 1.5
_PROBE_SPACING, _MOST_PROBES = 1.5, 4000


def glare_depth(zone: Glare, azimuth: Floats, altitude: Floats, padding: float) -> Floats:
    """Degrees by which the deepest of each row's beams (n, beams; NaN for none) lies inside a zone."""
    first, last = zone.azimuth
    half = 180.0 if last - first == 360 else (last - first) % 360 / 2
    off_centre = np.abs((azimuth - first - half + 180) % 360 - 180)
    sideways = (half - off_centre) * np.cos(np.radians(altitude)) if half < 180 else np.inf
    upright = np.minimum(altitude - zone.altitude[0], zone.altitude[1] - altitude)
    depth = np.nan_to_num(np.minimum(sideways, upright) + padding, nan=0.0)
    deepest: Floats = depth.max(axis=1, initial=0.0)
    return deepest


def colliding(site: Site, axes: tuple[str, ...], poses: Floats, clearance: float = 0.0) -> Mask:
    """Whether parts collide in each pose (n, axes), or would with the axes ``clearance`` degrees out."""
    if not (axes and len(poses)):
        return np.zeros(len(poses), dtype=bool)
    distinct, place = np.unique(poses, axis=0, return_inverse=True)
    low, high = np.array([(site.axes[name].min, site.axes[name].max) for name in axes]).T
    hit = _collides(site, dict(zip(axes, distinct.T, strict=True)))
    for shift in _shifts(len(axes)) * clearance if clearance else ():
        hit = hit | _collides(site, dict(zip(axes, np.clip(distinct + shift, low, high).T, strict=True)))
    return hit[place.ravel()]


def can_collide(site: Site, axes: tuple[str, ...], box: Box) -> bool:
    """Whether any pose within the limits collides; most sites are spared the test from then on."""
    return bool(axes) and bool(
        colliding(site, axes, box.grid(_PROBE_SPACING, _MOST_PROBES).reshape(-1, len(axes))).any()
    )


def _collides(site: Site, angles: Mapping[str, Floats]) -> Mask:
    return np.broadcast_to(collides(site, angles), next(iter(angles.values())).shape)


def _shifts(axes: int) -> Floats:
    if axes <= 2:
        return np.array(list(product((-1.0, 1.0), repeat=axes)))
    return np.vstack([np.eye(axes), -np.eye(axes)])
