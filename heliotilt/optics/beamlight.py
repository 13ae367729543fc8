"""The sun's beam on the cells, for a batch of suns and poses."""

import numpy as np

from heliotilt.optics.cover import glass_transmission
from heliotilt.optics.faces import Mesh
from heliotilt.optics.layout import Layout, Pose
from heliotilt.optics.light import Tally
from heliotilt.optics.raster import Coverage
from heliotilt.optics.softening import SAMPLES, soften
from heliotilt.optics.tracing import trace
from heliotilt.optics.vectors import Floats, Ints, turn


def traces_for_a_sun(layout: Layout) -> int:
    return SAMPLES if layout.array.sun_width or any(part.slope_error for part in layout.parts) else 1


def select(pose: Pose, index: Ints | slice) -> Pose:
    return {axis: angles if angles.size == 1 else angles[index] for axis, angles in pose.items()}


class BeamLight:
    """Traces once the suns numbered `lit`, in the directions `sun` (3, n); then adds up in many ways."""

    def __init__(self, layout: Layout, mesh: Mesh, pose: Pose, sun: Floats, lit: Ints, count: int) -> None:
        self._layout, wobble = layout, None
        traces = traces_for_a_sun(layout)
        if traces > 1:
            sun, wobble = soften(sun, layout.array.sun_width)
            lit = lit.repeat(traces)
        faces = mesh.posed(select(pose, lit))
        landings = trace(faces, turn(faces.placement.axes, sun), wobble)
        self._case = lit[landings.case]
        self._side, row = np.divmod(landings.grid, layout.rows)
        self._direct = landings.direct
        self._irradiance = landings.irradiance / traces
        panel = layout.array.panel
        self._passed = glass_transmission(landings.cosine) if panel.cover == "glass" else 1.0
        size = (layout.rows * count, panel.lines, panel.columns)
        self._coverage = Coverage(landings.shapes, row * count + self._case, size)

    def cells(self, tally: Tally, dni: Floats, circumsolar: Floats) -> Floats:
        """W/m² as (rows, suns, lines, columns)."""
        strength = dni[self._case]
        if not (tally.direct and tally.reflected):
            strength *= np.where(self._direct, tally.direct, tally.reflected)
        if tally.sky:
            strength += circumsolar[self._case]
        strength *= np.array(tally.sides)[self._side] * (self._passed if tally.covered else 1.0)
        cells = self._coverage.sum(self._irradiance * strength)
        return cells.reshape(self._layout.rows, -1, *cells.shape[1:])
