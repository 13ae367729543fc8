"""Sky and ground light in any pose, from view factors that are cast once and kept."""

import math
from dataclasses import dataclass

import numpy as np

from heliotilt.optics.ground import GroundView, patch_grid
from heliotilt.optics.horizon import Horizon
from heliotilt.optics.layout import Layout, Pose
from heliotilt.optics.sources import Sources
from heliotilt.optics.vectors import Floats, Ints
from heliotilt.optics.views import Views

# Degrees between tabled poses, by the number of axes. Views change so smoothly that the error stays
# under 0.3% of the diffuse light.
_STEPS = {0: 1.0, 1: 2.0, 2: 4.0}
_STEP_FOR_MANY_AXES = 6.0
_ROUGH_STEPS = 4
_MOST_BYTES, _MOST_BYTES_WITH_GROUND = 12_000_000, 48_000_000
_ALONE = np.zeros((1, 1), np.intp), np.ones((1, 1))


@dataclass(frozen=True)
class Blend:
    """The views in each of n poses, as a weighted sum of a few tabled ones."""

    tabled: Floats  # (tabled poses, sky or ground, before or behind the cover, side, row, patch)
    which: Ints  # (k, n)
    weights: Floats  # (k, n)


class ViewTable:
    """View factors on a lattice of poses, filled in as they are asked for; if `exact`, on no lattice."""

    def __init__(self, layout: Layout, horizon: Horizon, *, exact: bool, rough: bool = False) -> None:
        self._layout, self._exact = layout, exact
        array = layout.array
        # Under a level horizon, one unit sees the same whichever way it is swung.
        others = [array.tilt, array.rotation, *(mirror.setting for mirror in layout.mirrors.values())]
        swings_freely = horizon.level and layout.rows == 1 and not array.obstacles
        self._idle = array.azimuth if swings_freely and array.azimuth not in others else None
        self._axes = [axis for axis in layout.axes if axis != self._idle]
        self._step = _STEPS.get(len(self._axes), _STEP_FOR_MANY_AXES) * (_ROUGH_STEPS if rough else 1)
        # Rays that are cast only once can be more.
        fineness = 4 if exact else 0 if rough else 2 if layout.rigid or not self._axes else 1
        self._views = Views(layout, horizon, fineness, rigid=layout.rigid and bool(self._axes))
        self._known: dict[tuple[float, ...], tuple[Floats, GroundView | None]] = {}
        self._most_bytes = _MOST_BYTES if array.height is None else _MOST_BYTES_WITH_GROUND
        self._to_lines = _stretch(self._views.lines, array.panel.lines).T
        self._to_columns = _stretch(self._views.columns, array.panel.columns)
        lines, columns = patch_grid(layout)
        self._from_ground = np.kron(
            _stretch(lines, self._views.lines), _stretch(columns, self._views.columns)
        )

    def blend(self, pose: Pose, count: int) -> Blend:
        if all(pose[axis].size == 1 for axis in self._axes):
            return self._blend_one([pose[axis].item() for axis in self._axes])
        if len(self._axes) == 1 and not self._exact:
            return self._blend_along(pose[self._axes[0]] / self._step)
        angles = np.empty((len(self._axes), count))
        for row, axis in zip(angles, self._axes, strict=True):
            row[:] = pose[axis]
        corners, weights = (
            (angles[None], np.ones((1, count))) if self._exact else _simplex(angles, self._step)
        )
        corners = corners.transpose(1, 0, 2).reshape(len(self._axes), weights.size)
        number = np.zeros(weights.size, np.intp)
        for row in corners:
            values, rank = np.unique(row, return_inverse=True)
            number = number * values.size + rank
        _, first, which = np.unique(number, return_index=True, return_inverse=True)
        tabled = np.array([self._at(tuple(corner))[0] for corner in corners[:, first].T.tolist()])
        return Blend(tabled, which.reshape(weights.shape), weights)

    def _blend_along(self, steps: Floats) -> Blend:
        """The same for a single axis, which needs no sorting."""
        around = np.array([np.floor(steps), np.ceil(steps)])
        corners = np.unique(around)
        tabled = np.array([self._at((corner,))[0] for corner in (corners * self._step).tolist()])
        share = steps - around[0]
        return Blend(tabled, corners.searchsorted(around), np.array([1 - share, share]))

    def _blend_one(self, angles: list[float]) -> Blend:
        """The same for a single pose, in plain floats: the daemon and the simulator ask for little else."""
        if self._exact:
            return Blend(self._at(tuple(angles))[0][None], *_ALONE)
        steps = [angle / self._step for angle in angles]
        corner = [math.floor(step) for step in steps]
        shares = sorted(((step % 1, axis) for axis, step in enumerate(steps)), reverse=True)
        views, left = np.zeros(1), 1.0
        for share, axis in [*shares, (0.0, None)]:
            if left > share:
                views = views + (left - share) * self._at(tuple(at * self._step for at in corner))[0]
            if axis is not None:
                corner[axis] += 1
            left = share
        return Blend(views[None], *_ALONE)

    def shade(self, pose: Pose, sources: Sources) -> Floats | None:
        """What shadows leave of the ground's light, in the nearest tabled pose; None if there are none.

        The shape is (n, before or behind the cover, side, row, the ground's patch).
        """
        layout, count = self._layout, sources.dni.size
        if layout.array.height is None:
            return None
        sun, beam_share = sources.sun, sources.beam_share
        if isinstance(self._idle, str):
            # The tabled unit faces north, so the sun is swung with it.
            swung = (sun[0] + 1j * sun[1]) * np.exp(1j * np.radians(pose[self._idle]))
            sun = np.array([swung.real, swung.imag, sun[2]])
        angles = np.zeros((count, len(self._axes)))
        for column, axis in zip(angles.T, self._axes, strict=True):
            column[:] = pose[axis] if self._exact else np.round(pose[axis] / self._step) * self._step
        alike: dict[tuple[float, ...], list[int]] = {}
        for case, nearest in enumerate(map(tuple, angles.tolist())):
            alike.setdefault(nearest, []).append(case)
        left = np.empty((count, 2, layout.sides, layout.rows, len(self._from_ground)))
        for tabled, cases in alike.items():
            ground = self._at(tabled)[1]
            assert ground is not None
            left[cases] = ground.brightness(sun[:, cases], beam_share[cases]).reshape(-1, *left.shape[1:])
        return left

    def shine(
        self,
        blend: Blend,
        sky: Floats,
        ground: Floats,
        shares: Floats,
        row: int,
        out: Floats,
        shade: Floats | None,
    ) -> None:
        """Fill `out` (n, lines, columns) with the light from a sky and a ground of these irradiances.

        `shares` (before or behind the cover, side) says what to count.
        """
        views = shares.ravel() @ blend.tabled[..., row, :].reshape(len(blend.tabled), 2, shares.size, -1)
        amounts = np.array([sky, ground]).T
        if len(views) == 1:
            patches = amounts @ views[0]
        else:
            amounts = (blend.weights.T[:, :, None] * amounts[:, None]).reshape(sky.size, 1, -1)
            patches = amounts @ views[blend.which.T].reshape(sky.size, -1, views.shape[-1])
        if shade is not None:
            for covered, side in np.argwhere(shares):
                seen = (blend.tabled[blend.which, 1, covered, side, row] * blend.weights[..., None]).sum(
                    axis=0
                )
                change = (shade[:, covered, side, row] - 1) @ self._from_ground * seen
                patches += (shares[covered, side] * ground[:, None] * change).reshape(patches.shape)
        patches = patches.reshape(sky.size, self._views.lines, -1)
        if self._views.lines != len(self._to_lines):
            patches = self._to_lines @ patches
        np.matmul(
            patches.reshape(-1, self._views.columns), self._to_columns, out=out.reshape(-1, out.shape[2])
        )

    def _at(self, angles: tuple[float, ...]) -> tuple[Floats, GroundView | None]:
        views = self._known.get(angles)
        if views is None:
            pose = dict.fromkeys(self._layout.axes, 0.0) | dict(zip(self._axes, angles, strict=True))
            views = self._views.of(self._layout.place({axis: np.array([at]) for axis, at in pose.items()}))
            size = sum(part.nbytes for part in views if part is not None)
            if len(self._known) * (size + 400) > self._most_bytes:
                self._known = dict(list(self._known.items())[len(self._known) // 2 :])
            self._known[angles] = views
        return views


def _simplex(angles: Floats, step: float) -> tuple[Floats, Floats]:
    """The d + 1 lattice poses round each pose (d, n), and their weights; a box's corners would be 2^d."""
    low = np.floor(angles / step)
    share = angles / step - low
    rank = (-share).argsort(axis=0, kind="stable").argsort(axis=0)
    corners = low + (rank < np.arange(len(angles) + 1)[:, None, None])
    ends = np.ones((1, angles.shape[1]))
    weights = -np.diff(np.vstack([ends, -np.sort(-share, axis=0), 0 * ends]), axis=0)
    # A corner of no weight is not worth casting rays for.
    return np.where(weights[:, None] > 0, corners, corners[0]) * step, weights


def _stretch(patches: int, cells: int) -> Floats:
    """The matrix (patches, cells) that interpolates between patches' centres."""
    centres, wanted = (np.arange(patches) + 0.5) / patches, (np.arange(cells) + 0.5) / cells
    return np.array([np.interp(wanted, centres, unit) for unit in np.eye(patches)])
