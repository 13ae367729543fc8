"""The gain at every fixed setting of one or two axes: how much it matters to be exact."""

from dataclasses import dataclass

import numpy as np

from heliotilt.planning.calendar import Calendar
from heliotilt.planning.limits import colliding
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.planner import Progress, quietly
from heliotilt.planning.result import Plan
from heliotilt.planning.rows import guarded, weather_rows
from heliotilt.planning.samples import brightest_guards, thin
from heliotilt.planning.search import Box, Floats, Mask
from heliotilt.planning.variants import bare_and_fixed, favouring, with_free_tilt

_SPACING, _MOST_POSES, _SAMPLES = 2.0, 400, 120
_POSES_AT_ONCE = 20


@dataclass(frozen=True, eq=False)
class Landscape:
    """``gain`` has one dimension for each of ``axes``, and is NaN where parts collide."""

    axes: dict[str, Floats]
    gain: Floats
    breaks_limit: Mask


def landscape(plan: Plan, name: str, progress: Progress = quietly) -> Landscape | None:
    """Over the panel's tilt and a mirror's where there are both, or else over the array's first two axes."""
    site = with_free_tilt(favouring(plan.site, set(range(12))), name)
    mechanism, array = Mechanism(site, [name]), site.arrays[name]
    turning = [axis for axis in mechanism.axes if site.axes[axis].min < site.axes[axis].max]
    shown = sorted(turning, key=lambda axis: (axis != array.tilt, axis in (array.azimuth, array.rotation)))[
        :2
    ]
    rows = weather_rows(site, plan.weather, Calendar(site.place, plan.weather.instant).month)
    one_step = np.zeros(len(rows), dtype=np.intp)
    samples = thin(rows[rows.weight > 0], one_step, _SAMPLES)
    if not shown or not len(samples):
        return None
    if mechanism.limits_light:
        guards = guarded(mechanism, rows, plan.weather.start, plan.weather.end, [])
        samples = samples + brightest_guards(guards, one_step)
    columns = [mechanism.axes.index(axis) for axis in shown]
    grid = Box(mechanism.box.low[columns], mechanism.box.high[columns]).grid(_SPACING, _MOST_POSES)
    usual = {
        axis: float(np.median(angles[rows.weight > 0])) for axis, angles in plan.arrays[name].angles.items()
    }
    poses = np.tile([usual.get(axis, 0.0) for axis in mechanism.axes], (grid[..., 0].size, 1))
    poses[:, columns] = grid.reshape(-1, len(shown))

    def collect(part: Mechanism, trials: Floats) -> tuple[Floats, Mask]:
        sky = samples.conditions[np.tile(np.arange(len(samples)), len(trials))]
        counted = np.tile(samples.weight > 0, len(trials))
        power, excess = part.judge(sky, np.repeat(trials, len(samples), axis=0), counted)
        broken = excess.reshape(len(trials), -1).max(axis=1) > 0
        return power.reshape(len(trials), -1) @ samples.weight, broken

    bare, tilt = bare_and_fixed(site, name)
    plain = Mechanism(bare, [name])
    level = np.array([[plan.arrays[name].baseline_tilt * (axis == tilt) for axis in plain.axes]])
    parts = []
    for some in np.array_split(poses, len(poses) // _POSES_AT_ONCE + 1):
        parts.append(collect(mechanism, some))
        progress(f"Charting {name}", len(some) * len(samples))
    collected, breaks_limit = map(np.concatenate, zip(*parts, strict=True))
    collides = colliding(site, mechanism.axes, poses, site.planning.clearance)
    gain = np.where(collides, np.nan, collected / max(float(collect(plain, level)[0][0]), 1e-12) - 1)
    lines = {axis: np.unique(grid[..., place]) for place, axis in enumerate(shown)}
    return Landscape(
        lines, gain.reshape(grid.shape[:-1]), (breaks_limit & ~collides).reshape(grid.shape[:-1])
    )
