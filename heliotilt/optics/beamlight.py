"""The sun's beam on the cells, for a batch of suns and poses."""

import numpy as np

from heliotilt.optics.cover import transmission
from heliotilt.optics.faces import Mesh
from heliotilt.optics.layout import Layout, Pose
from heliotilt.optics.light import Tally
from heliotilt.optics.profile import Profile
from heliotilt.optics.raster import Coverage
from heliotilt.optics.softening import SAMPLES, soften
from heliotilt.optics.tracing import trace
from heliotilt.optics.vectors import Floats, Ints, dot, turn


def traces_for_a_sun(layout: Layout) -> int:
    return SAMPLES if layout.array.sun_width or any(part.slope_error for part in layout.parts) else 1


def select(pose: Pose, index: Ints | slice) -> Pose:
    return {axis: angles if angles.size == 1 else angles[index] for axis, angles in pose.items()}


class BeamLight:
    """Traces once the suns numbered `lit`, in the directions `sun` (3, n); then adds up in many ways."""

    def __init__(
        self, layout: Layout, mesh: Mesh | Profile, pose: Pose, sun: Floats, lit: Ints, count: int
    ) -> None:
        self._layout, wobble = layout, None
        traces = traces_for_a_sun(layout)
        if traces > 1:
            sun, wobble = soften(sun, layout.array.sun_width)
            lit = lit.repeat(traces)
        pose = select(pose, lit)
        if isinstance(mesh, Profile):
            landings = mesh.trace(pose, turn(layout.panel_axes(pose), sun))
        else:
            faces = mesh.posed(pose)
            landings = trace(faces, turn(faces.placement.axes, sun), wobble)
        self._case = lit[landings.case]
        self._side, row = np.divmod(landings.grid, layout.rows)
        self._direct = landings.direct
        self._irradiance = landings.irradiance / traces
        panel = layout.array.panel
        self._passed = transmission(panel.cover, landings.cosine)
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


class OpenBeam:
    """The same for a panel that stands alone, where there is nothing to trace."""

    def __init__(self, layout: Layout, pose: Pose, sun: Floats) -> None:
        self._panel, self._cosine = layout.array.panel, dot(layout.panel_axes(pose)[2], sun)

    def cells(self, tally: Tally, dni: Floats, circumsolar: Floats) -> Floats:
        """W/m² as (1, suns, 1, 1)."""
        cosine = np.abs(self._cosine)
        side = np.where(self._cosine > 0, tally.sides[0], tally.sides[1] * bool(self._panel.bifaciality))
        light = (dni * tally.direct + circumsolar * tally.sky) * cosine * side
        if tally.covered:
            light *= transmission(self._panel.cover, cosine)
        return np.asarray(light[None, :, None, None])
