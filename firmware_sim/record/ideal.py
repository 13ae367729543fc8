"""`ideal_wh`, by a plain search of its own: the planner that it judges has no part in it."""

from collections.abc import Mapping, Sequence

import numpy as np

from firmware_sim.record.climbing import best_poses
from firmware_sim.record.steps import SLOWEST_FIRST, samples_for, step_of
from firmware_sim.world import World
from firmware_sim.world.panel import Damage
from heliotilt.conditions import Conditions, clear_sky
from heliotilt.errors import InputError
from heliotilt.optics import collides
from heliotilt.optics.vectors import Bools, Floats

Angles = dict[str, Floats]

PER_EXCESS_WATT, PER_COLLISION = 1e6, 1e13
# Continuous angles are interpolated between the searched moments, unless they leap further than this.
LEAP = 15.0
CHUNK = 2000


def ideal_wh(world: World, seconds: float) -> float:
    """The energy with no fault and no stow, and each axis at the best angle for each step of its schedule."""
    return float(ideal_power(world, seconds).mean()) * seconds / 3600 if seconds > 0 else 0.0


def ideal_power(world: World, seconds: float) -> Floats:
    """The watts of `ideal_wh`, in equal slices of that time."""
    return np.asarray(np.sum([_Unit(world, arrays).power(seconds) for arrays in _linked(world)], axis=0))


def _linked(world: World) -> list[list[str]]:
    """The arrays, in groups that share no axis."""
    arrays = world.site.arrays
    groups: list[list[str]] = []
    for name, array in arrays.items():
        joined = [g for g in groups if any(set(arrays[other].axes) & set(array.axes) for other in g)]
        groups = [g for g in groups if g not in joined] + [[*(other for g in joined for other in g), name]]
    return groups


class _Unit:
    def __init__(self, world: World, arrays: Sequence[str]) -> None:
        self._world, self._arrays = world, arrays
        site = world.site
        self._axes = {axis: site.axes[axis] for name in arrays for axis in site.arrays[name].axes}
        self._local = world.sky.climate.start + site.place.standard_offset.total_seconds()
        self._found: dict[str, tuple[Floats, Floats]] = {}

    def power(self, seconds: float) -> Floats:
        for schedule in SLOWEST_FIRST:
            if due := [name for name, axis in self._axes.items() if axis.adjust == schedule]:
                self._settle(due, seconds)
        slices = int(np.ceil(seconds / (60 if seconds <= 2 * 86400 else 300)))
        times = (np.arange(slices) + 0.5) * seconds / slices
        lit, conditions = self._daylight(times)
        angles = {name: self._angle(name, times[lit] + self._local) for name in self._axes}
        power = np.zeros(slices)
        power[lit] = self._evaluate(conditions, angles)[0]
        return power

    def _daylight(self, times: Floats) -> tuple[Bools, Conditions]:
        try:
            conditions = self._world.sky.conditions(times)
        except InputError:  # a weather file that covers the run, but not its whole month or year
            conditions = clear_sky(self._world.site.place, self._world.sky.climate.start + times)
        lit = conditions.ghi + conditions.dni > 0
        return lit, conditions[lit]

    def _angle(self, name: str, local: Floats) -> Floats:
        axis, (times, angles) = self._axes[name], self._found[name]
        if not len(times):
            return np.full(len(local), axis.stow)
        after = np.minimum(np.searchsorted(times, local), len(times) - 1)
        before = np.maximum(after - 1, 0)
        if axis.adjust != "continuous":
            return np.where(
                step_of(axis, times[before]) == step_of(axis, local), angles[before], angles[after]
            )
        nearest = np.where(local - times[before] < times[after] - local, angles[before], angles[after])
        return np.where(
            np.abs(angles[after] - angles[before]) > LEAP, nearest, np.interp(local, times, angles)
        )

    def _settle(self, due: Sequence[str], seconds: float) -> None:
        """Fix the angles of the slowest axes that are still free, letting the faster ones follow."""
        spans = [samples_for(self._axes[name], self._local, self._local + seconds) for name in due]
        local, first = np.unique(np.concatenate([times for times, _ in spans]), return_index=True)
        lit, conditions = self._daylight(local - self._local)
        local, weights = local[lit], np.concatenate([weights for _, weights in spans])[first][lit]
        angles = {name: np.full(len(local), axis.stow) for name, axis in self._axes.items()}
        angles |= {name: self._angle(name, local) for name in self._found}
        groups: dict[tuple[int, object], list[str]] = {}
        for name, axis in self._axes.items():
            if name not in self._found:
                groups.setdefault((-SLOWEST_FIRST.index(axis.adjust), str(axis.seasons)), []).append(name)
        for _ in range(0 if not len(local) else 1 if len(groups) == 1 else 3):
            for _, names in sorted(groups.items()):
                self._search(names, local, conditions, weights, angles)
        self._found |= {name: (local, angles[name]) for name in due}

    def _search(
        self, names: Sequence[str], local: Floats, conditions: Conditions, weights: Floats, angles: Angles
    ) -> None:
        """Set these axes, in every step of their schedule."""
        axes = [self._axes[name] for name in names]
        _, first, step = np.unique(step_of(axes[0], local), return_index=True, return_inverse=True)

        def rate(poses: Floats, among: Bools) -> tuple[Floats, Floats]:
            at = np.flatnonzero(among[step])
            trial = {name: values[at] for name, values in angles.items()}
            trial.update(zip(names, poses[step[at]].T, strict=True))
            power, penalty = self._evaluate(conditions[at], trial)
            worst = np.zeros(len(first))
            np.maximum.at(worst, step[at], penalty)
            return np.bincount(step[at], power * weights[at], len(first)).astype(float), worst

        present = np.column_stack([angles[name][first] for name in names]).astype(float)
        low, high = np.array([(axis.min, axis.max) for axis in axes], float).T
        angles.update(zip(names, best_poses(rate, present, low, high)[step].T, strict=True))

    def _evaluate(self, conditions: Conditions, angles: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        """The power at each moment, and a penalty for passing a cap or colliding."""
        site = self._world.site
        power, penalty = np.zeros(len(conditions)), np.zeros(len(conditions))
        for start in range(0, len(conditions), CHUNK):
            part = slice(start, start + CHUNK)
            poses = {name: values[part] for name, values in angles.items()}
            for name in self._arrays:
                output = self._world.panels[name].evaluate(conditions[part], poses, Damage())
                power[part] += output.power
                if cap := site.arrays[name].panel.max_irradiance:
                    excess = output.peak_irradiance - cap * (1 - site.planning.cap_margin)
                    penalty[part] += PER_EXCESS_WATT * np.maximum(excess, 0)
            if poses:
                penalty[part] += PER_COLLISION * collides(site, poses)
        return power, penalty
