"""A flood of single rays on the true cylinders: the check on arcs, which Radiance cannot mirror a beam in."""

import numpy as np
from scipy.stats import qmc

from heliotilt.optics import Scene
from heliotilt.optics.rays import follow
from heliotilt.optics.vectors import towards


def mirrored_by_rays(site, azimuth, altitude, power=16, pose=None):
    """Each cell's mirrored light in row 1, from rays aimed at every mirror's outline."""
    layout = Scene(site, "main").layout
    placement, panel = layout.place(layout.pose(pose or {})), layout.array.panel
    sun = placement.axes[..., 0] @ towards(azimuth, altitude)
    spots, cells = qmc.Sobol(2, seed=0).random_base2(power).T, np.zeros((panel.lines, panel.columns))
    for number, part in enumerate(layout.parts):
        if not part.mirror:
            continue
        frame = placement.frames[number, :, :, 0]
        page = np.linalg.svd(np.vstack([sun, frame[0]]))[2][2]
        page = np.array([page, np.cross(sun, page)])
        outline = (part.outline.hull @ frame + placement.origins[number, :, 0]) @ page.T
        low, size = outline.min(axis=0), np.ptp(outline, axis=0)
        start = page.T @ (low[:, None] + size[:, None] * spots) + 100 * sun[:, None]
        legs = follow(layout.parts, placement, start, np.tile(-sun[:, None], 2**power))
        on_this_mirror = next(legs).part == number
        for leg in legs:
            lands = (leg.part == 0) & (leg.direction[2] < 0) & on_this_mirror[leg.ray]
            x, y, _ = leg.start[:, lands] + leg.distance[lands] * leg.direction[:, lands]
            extent = [(0, panel.length), (-panel.width / 2, panel.width / 2)]
            watts = leg.strength[lands] * 1000 * size.prod() / 2**power
            cells += np.histogram2d(y, x, cells.shape, extent, weights=watts)[0]
    return cells * cells.size / (panel.width * panel.length)
