"""The moments on which a pose is judged, and how to make do with fewer."""

from dataclasses import dataclass, fields, replace

import numpy as np

from heliotilt.conditions import Conditions, SeasonalConditions, on_ground
from heliotilt.planning.search import Floats, Indices, Mask

# Light is not quite linear in the beam (circumsolar share, cell heating), so unlike skies stay apart.
_DNI_CLASSES = (30.0, 250.0, 600.0)
# The weaker the beam, the less the sun's place matters: moments merge over so many times as much sky.
_SPREAD_OF_CLASS = np.array([30.0, 2.5, 1.3, 1.0])
_THAW_CLASSES = (0.5, 3.0, 12.0)  # hours
PART_OF_SKY = 0.35  # radians across


@dataclass(frozen=True, eq=False)
class Samples:
    """Moments with their weather. One with no weight is a guard: it only has limits to keep."""

    conditions: Conditions
    time: Floats
    weight: Floats
    working: Mask  # inside the working day; otherwise the motors are parked
    row: Indices  # whose pose and steps it shares

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, index: Indices | Mask | slice) -> "Samples":
        return Samples(*(getattr(self, field.name)[index] for field in fields(self)))

    def __add__(self, other: "Samples") -> "Samples":
        def both(first: object, second: object, name: str) -> Floats:
            return np.concatenate([getattr(first, name), getattr(second, name)])

        kind = type(self.conditions)
        sky = kind(*(both(self.conditions, other.conditions, field.name) for field in fields(kind)))
        return Samples(sky, *(both(self, other, field.name) for field in fields(self)[1:]))  # type: ignore[arg-type]

    @property
    def lit(self) -> Mask:
        return daylit(self.conditions)

    @property
    def suns(self) -> Floats:
        return sun_vectors(self.conditions)


def daylit(sky: Conditions) -> Mask:
    return (sky.altitude > 0) | (sky.ghi > 0) | (sky.dhi > 0)


def sun_vectors(sky: Conditions) -> Floats:
    """Unit vectors to the sun: east, north, up."""
    azimuth, altitude = np.radians(sky.azimuth), np.radians(sky.altitude)
    level = np.cos(altitude)
    return np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(altitude)])


def sun_angles(suns: Floats) -> tuple[Floats, Floats]:
    east, north, up = suns.T
    return np.degrees(np.arctan2(east, north)) % 360, np.degrees(np.arcsin(np.clip(up, -1, 1)))


def number(*keys: np.ndarray) -> Indices:
    """Number the distinct combinations of whole-numbered keys from 0, in their sorted order."""
    label = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        whole = key.astype(np.int64)
        whole -= whole.min(initial=0)
        label = np.unique(label * (whole.max(initial=0) + 1) + whole, return_inverse=True)[1]
    return label


def mean_by(group: Indices, values: Floats, weights: Floats) -> Floats:
    """The weighted mean of each group; the plain mean where it has no weight."""
    weights = weights + 1e-30
    mean: Floats = np.bincount(group, values * weights) / np.bincount(group, weights)
    return mean


def strongest(group: Indices, strength: Floats, count: int = 1) -> Indices:
    """The places of the ``count`` strongest members of each group."""
    order = np.lexsort((-strength, group))
    rank = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return order[rank < count]


def brightest_guards(samples: Samples, step: Indices) -> Samples:
    """For each step (``step`` is by row), the brightest guard in each part of the sky."""
    guards = samples[samples.weight == 0]
    parts = number(step[guards.row], *np.floor(guards.suns / PART_OF_SKY).T)
    return guards[strongest(parts, guards.conditions.dni)]


def mean_sun(samples: Samples, group: Indices) -> Floats:
    """Where each group's beam comes from, on the whole."""
    beam = samples.weight * (samples.conditions.dni + 1)
    vectors = np.column_stack([mean_by(group, part, beam) for part in samples.suns.T])
    unit: Floats = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
    return unit


def thin(samples: Samples, step: Indices, each: int) -> Samples:
    """Merge like moments of one step (``step`` is by row) until about ``each`` are left for every step.

    Guards are kept as they are.
    """
    guards, rest = samples[samples.weight == 0], samples[samples.weight > 0]
    budget = each * len(np.unique(step[rest.row]))
    if len(rest) <= budget:
        return samples
    return _merged(rest, like_moments(rest, step, budget)) + guards


def like_moments(samples: Samples, step: Indices, most: int) -> Indices:
    """Number about ``most`` groups of moments with a like sun and sky, each within a step (given by row)."""
    beam = np.digitize(samples.conditions.dni, _DNI_CLASSES)
    kind = number(step[samples.row], beam, samples.working)
    if isinstance(sky := samples.conditions, SeasonalConditions):
        kind = number(kind, sky.snow * (1 + np.digitize(sky.thaw, _THAW_CLASSES)))
    suns, cell = (samples.suns + 1) / _SPREAD_OF_CLASS[beam, None], 0.03
    while (group := number(kind, _patch(suns, cell))).max(initial=0) >= most and cell < 0.6:
        cell *= max(1.1, (group.max() / most) ** 0.5)
    return group


def _patch(suns: Floats, cell: float) -> Indices:
    """Number the cubes of a grid that hold vectors (n, 3) whose parts lie between 0 and 2."""
    across = int(2 / cell) + 1
    return np.asarray((suns / cell).astype(np.intp) @ [across**2, across, 1])


def _merged(samples: Samples, group: Indices) -> Samples:
    sky, weight = samples.conditions, samples.weight
    dni, dhi, ghi = (mean_by(group, part, weight) for part in (sky.dni, sky.dhi, sky.ghi))
    # Much beam goes with little diffuse light, so the product of their means overstates the circumsolar part.
    circumsolar = mean_by(group, (sky.dni + 1) * (sky.dhi + 1) / sky.dni_extra, weight)
    typical = samples[strongest(group, weight * (sky.dni + 1))]
    # The mean of suns that are far apart lies off the sun's path, where it could seem to break a limit.
    suns = np.where((dni < _DNI_CLASSES[0])[:, None], typical.suns, mean_sun(samples, group))
    merged = Conditions(
        *sun_angles(suns),
        *(dni, dhi, ghi, (dni + 1) * (dhi + 1) / circumsolar),
        *(mean_by(group, part, weight * (sky.ghi + 1)) for part in (sky.air_temperature, sky.wind)),
    )
    if isinstance(sky, SeasonalConditions):
        ground = (mean_by(group, part, weight * (sky.ghi + 1)) for part in (sky.albedo, sky.snow, sky.thaw))
        merged = on_ground(merged, *ground)
    weights = np.bincount(group, weight).astype(float)
    return replace(typical, conditions=merged, weight=weights)
