"""What a fault costs: the watt-hours that it takes from a clear day at this time of year."""

from collections.abc import Mapping

import numpy as np

from heliotilt.conditions import Conditions
from heliotilt.diagnosis.patterns import Patterns, Pose, Poses, pick
from heliotilt.diagnosis.sky import Moment
from heliotilt.electrical import cell_temperature
from heliotilt.output import ArrayModel
from heliotilt.sun import Floats, sun_position

_STEP_HOURS = 0.5
_TRIES = 11


def best_poses(patterns: Patterns, suns: Conditions, start: Poses) -> dict[str, Floats]:
    """Roughly where the axes that follow the sun would be; the others stay as in `start`."""
    site, cap, count = patterns.site, patterns.array.panel.max_irradiance, len(suns)
    poses = {axis: np.broadcast_to(angles, count).copy() for axis, angles in start.items()}
    following = [name for name in poses if site.axes[name].adjust in ("hourly", "continuous")]
    each = np.repeat(np.arange(count), _TRIES)
    for reach in (1.0, 0.2, 0.03):
        for name in following:
            axis = site.axes[name]
            centre = poses[name] if reach < 1 else np.full(count, (axis.min + axis.max) / 2)
            steps = np.linspace(-0.5, 0.5, _TRIES) * reach * (axis.max - axis.min)
            tried = np.clip(centre[:, None] + steps, axis.min, axis.max)
            output = patterns.clean.evaluate(suns[each], {**pick(poses, each), name: tried.ravel()})
            worth = np.where(output.peak_irradiance > (cap or np.inf), -output.peak_irradiance, output.power)
            poses[name] = tried[np.arange(count), worth.reshape(count, -1).argmax(axis=1)]
    return poses


class ClearDay:
    """The 24 hours round a moment, with no cloud and no fault."""

    def __init__(self, patterns: Patterns, time: float, pose: Pose) -> None:
        times = time + np.arange(-12, 12, _STEP_HOURS) * 3600
        moments = map(Moment, times, *sun_position(patterns.site.place, times))
        self.time, self._patterns = time, patterns
        self._suns = patterns.clear([m for m in moments if m.altitude > 0 or m.time == time])
        self._poses = best_poses(patterns, self._suns, {axis: np.array([a]) for axis, a in pose.items()})
        self.wh = self._energy(patterns.clean, self._poses)

    def offset_cost(self, axis: str, degrees: float) -> float:
        return self._lost(
            self._energy(self._patterns.clean, {**self._poses, axis: self._poses[axis] - degrees})
        )

    def soiling_cost(self, soiling: Mapping[str, float]) -> float:
        model = ArrayModel(
            self._patterns.site, self._patterns.name, soiling=soiling, sky="isotropic", checked=False
        )
        return self._lost(self._energy(model, self._poses))

    def line_cost(self, line: int, factor: float = 0.0) -> float:
        """Of a line that passes only `factor` of its current."""
        return (1 - factor) * self._lost(self._energy(self._patterns.clean, self._poses, (line,)))

    def heat_cost(self, line: int, excess: float) -> float:
        """Of a line warmed by `excess` W/m² more than the rest whenever the sun is as bright as it gets."""
        hotter = cell_temperature(excess * self._suns.ghi / max(self._suns.ghi.max(), 1), 0, self._suns.wind)
        model = self._patterns.clean
        celsius = model.evaluate(self._suns, self._poses).cell_temperature + hotter
        hot = model.evaluate(self._suns, self._poses, cell_temperature=celsius).power.sum() * _STEP_HOURS
        return self._lost(float(hot)) * self.line_cost(line) / max(self.wh, 1e-9)

    def _energy(self, model: ArrayModel, poses: Poses, open_lines: tuple[int, ...] = ()) -> float:
        return float(model.evaluate(self._suns, poses, open_lines=open_lines).power.sum() * _STEP_HOURS)

    def _lost(self, wh: float) -> float:
        return max(self.wh - wh, 0.0)
