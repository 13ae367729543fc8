"""The gain at fixed settings of one or two axes: how much it matters to be exact."""

from dataclasses import dataclass, field, replace

import numpy as np

from heliotilt.planning.calendar import Calendar
from heliotilt.planning.limits import colliding
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.progress import Progress, Work, quietly
from heliotilt.planning.result import Plan
from heliotilt.planning.rows import guarded, weather_rows
from heliotilt.planning.samples import Samples, brightest_guards, thin
from heliotilt.planning.search import Floats, Mask
from heliotilt.planning.solution import collect
from heliotilt.planning.variants import with_free_tilt

_MOST_SETTINGS = {1: 31, 2: 8}
# Merging more hours than this hides what a shadow costs a string: at 120 moments a gain is 8 points out.
_MOMENTS = 2000
_ROUND_STEPS = (0.5, 1, 2, 5, 10, 15, 20, 30, 45, 60, 90, 180)


@dataclass(frozen=True, eq=False)
class Landscape:
    """``gain`` has one dimension for each of ``axes``, and is NaN where parts collide.

    Each gain is over the array's baseline, in all the weather, with any other axes at ``others``. The best
    that keeps the limits is summed row by row; for the rest, hours with much the same sun and sky are merged.
    """

    axes: dict[str, Floats]
    gain: Floats
    breaks_limit: Mask
    others: dict[str, float] = field(default_factory=dict)


def landscape(plan: Plan, name: str, progress: Progress = quietly) -> Landscape | None:
    """Over the panel's tilt and a mirror's where there are both, or else over the array's first two axes."""
    site, weather, planned = with_free_tilt(plan.site, name), plan.weather, plan.arrays[name]
    mechanism, array = Mechanism(site, [name]), site.arrays[name]
    turning = [axis for axis in mechanism.axes if site.axes[axis].min < site.axes[axis].max]
    turning.sort(key=lambda axis: (axis != array.tilt, axis in (array.azimuth, array.rotation)))
    rows = weather_rows(site, weather, Calendar(site.place, weather.instant).month)
    baseline = float(planned.measure(planned.baseline).sum())
    if not turning or not (rows.weight > 0).any() or baseline <= 0:
        return None
    most = _MOST_SETTINGS[len(turning[:2])]
    lines = {axis: _settings(site.axes[axis].min, site.axes[axis].max, most) for axis in turning[:2]}
    others = {
        axis: round(float(np.median(angles[rows.weight > 0])))
        for axis, angles in planned.angles.items()
        if axis not in lines
    }
    grid = dict(zip(lines, np.meshgrid(*lines.values(), indexing="ij"), strict=True))
    shape = tuple(map(len, lines.values()))
    poses = np.column_stack(
        [np.broadcast_to((others | grid)[axis], shape).ravel() for axis in mechanism.axes]
    )
    poses = np.clip(poses, mechanism.box.low, mechanism.box.high)
    guards = brightest_guards(guarded(mechanism, rows, weather.start, weather.end, []), rows.row * 0)
    guards = guards[guards.lit]

    # Light outside the working day counts, as it does in the tables.
    every = replace(rows, weight=weather.hours)[rows.lit]
    # Merged hours would hide what an inverter clips.
    merged = every if mechanism.clips else thin(every, rows.row * 0, _MOMENTS)

    on_work = Work(progress).stage(f"Charting {name}", 1)

    def judged(pose: Floats, moments: Samples) -> tuple[float, bool]:
        angles = mechanism.angles(np.tile(pose, (len(moments), 1)))
        harvest, brightest = collect(mechanism, name, moments.conditions, moments.weight, angles, on_work)
        excess = mechanism.judge(guards.conditions, np.tile(pose, (len(guards), 1)), guards.weight > 0)[1]
        broken = excess.any() or brightest.max() > mechanism.caps.get(name, np.inf)
        return float(planned.measure(harvest).sum()) / baseline - 1, bool(broken)

    gain, (breaks_limit, in_full) = np.full(len(poses), np.nan), np.zeros((2, len(poses)), bool)
    for index in np.flatnonzero(~colliding(site, mechanism.axes, poses, site.planning.clearance)):
        gain[index], breaks_limit[index] = judged(poses[index], merged)
    while merged is not every and len(allowed := np.flatnonzero(np.isfinite(gain) & ~breaks_limit)):
        if in_full[best := allowed[gain[allowed].argmax()]]:
            break
        (gain[best], breaks_limit[best]), in_full[best] = judged(poses[best], every), True
    return Landscape(lines, gain.reshape(shape), breaks_limit.reshape(shape), dict(others))


def _settings(low: float, high: float, most: int) -> Floats:
    """Round angles through the travel, or its two ends if it is too short for that."""
    step = next(step for step in _ROUND_STEPS if (high - low) / step < most)
    angles = np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0
    return angles if len(angles) > 1 else np.array([low, high])
