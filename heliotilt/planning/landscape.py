"""The gain at every fixed setting of one or two axes: how much it matters to be exact."""

from dataclasses import dataclass, replace

import numpy as np

from heliotilt.planning.calendar import Calendar
from heliotilt.planning.limits import colliding
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.planner import Progress, quietly
from heliotilt.planning.result import Plan
from heliotilt.planning.rows import guarded, weather_rows
from heliotilt.planning.samples import Samples, brightest_guards, thin
from heliotilt.planning.search import Box, Floats, Mask
from heliotilt.planning.variants import bare_and_fixed, favouring, with_free_tilt

_SPACING, _MOST_POSES, _SAMPLES = 2.0, 400, 120
_PAIRS_AT_ONCE = 2400
# Merged suns hide some of what shadows cost, so the summit is judged again: (best poses, samples).
_CLOSER_LOOKS = ((40, 600), (3, 10_000))


@dataclass(frozen=True, eq=False)
class Landscape:
    """``gain`` has one dimension for each of ``axes``, and is NaN where parts collide.

    The best gain that keeps the limits is summed over all the weather; the rest are estimates.
    """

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
    # Light outside the working day counts, as it does in the tables.
    daylight = replace(rows, weight=plan.weather.hours)[rows.lit]
    samples = thin(daylight, one_step, _SAMPLES)
    if not shown or not (rows.weight > 0).any():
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

    bare, tilt = bare_and_fixed(site, name)
    plain = Mechanism(bare, [name])
    level = np.array([[plan.arrays[name].baseline_tilt * (axis == tilt) for axis in plain.axes]])

    def gains(trials: Floats, moments: Samples) -> tuple[Floats, Mask]:
        parts = []
        for some in np.array_split(
            trials, min(len(trials), len(trials) * len(moments) // _PAIRS_AT_ONCE + 1)
        ):
            parts.append(_collect(mechanism, some, moments))
            progress(f"Charting {name}", len(some) * len(moments))
        collected, broken = map(np.concatenate, zip(*parts, strict=True))
        return collected / max(float(_collect(plain, level, moments)[0][0]), 1e-12) - 1, broken

    gain, breaks_limit = gains(poses, samples)
    collides = colliding(site, mechanism.axes, poses, site.planning.clearance)
    gain[collides] = np.nan
    best = allowed = np.flatnonzero(~breaks_limit & ~collides)
    for count, each in _CLOSER_LOOKS if len(allowed) else ():
        best = best[np.argsort(-gain[best])[:count]]
        gain[best] = gains(poses[best], thin(daylight, one_step, each))[0]
        # An estimate must not outrank a pose that was judged more closely.
        rest = np.setdiff1d(allowed, best)
        gain[rest] = np.minimum(gain[rest], gain[best].max() - 1e-6)
    lines = {axis: np.unique(grid[..., place]) for place, axis in enumerate(shown)}
    return Landscape(
        lines, gain.reshape(grid.shape[:-1]), (breaks_limit & ~collides).reshape(grid.shape[:-1])
    )


def _collect(mechanism: Mechanism, poses: Floats, samples: Samples) -> tuple[Floats, Mask]:
    """What each pose collects over all the samples, and whether it breaks a limit in any."""
    sky = samples.conditions[np.tile(np.arange(len(samples)), len(poses))]
    counted = np.tile(samples.weight > 0, len(poses))
    power, excess = mechanism.judge(sky, np.repeat(poses, len(samples), axis=0), counted)
    return power.reshape(len(poses), -1) @ samples.weight, excess.reshape(len(poses), -1).max(axis=1) > 0
