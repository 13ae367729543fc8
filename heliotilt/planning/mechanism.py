"""Arrays that share axes, and so must be planned together."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from heliotilt.conditions import Conditions
from heliotilt.optics import reflected_directions
from heliotilt.output import ArrayModel
from heliotilt.planning.limits import GLARE_PADDING, can_collide, colliding, glare_depth
from heliotilt.planning.pointing import face_sun, mount_axes
from heliotilt.planning.samples import Samples
from heliotilt.planning.search import Box, Floats, Mask
from heliotilt.site import Axis, Site

Models = dict[str, ArrayModel]

TRACKING = ("hourly", "continuous")
# Scores are shares of full sun on the panel, so a few at most: any broken limit outweighs them.
BROKEN = 100.0
_COLLISION = 1e4
_CELLS_AT_ONCE = 800_000
_WEAKEST_GLARE = 20.0
# Of poses that fill the inverter, the one with most to spare goes on filling it longest.
_CLIPPED_WORTH = 0.01


def is_driven(axis: Axis) -> bool:
    """Whether it has a motor, or is set too often to do without one."""
    return axis.motor is not None or axis.adjust in TRACKING


def park_angle(axis: Axis) -> float:
    return axis.stow if axis.park is None else axis.park


class Mechanism:
    """Poses are arrays (n, axes), in the order of ``axes``. With ``inverters``, only usable power counts.

    ``models`` keeps each array's model, and so the views that it has cast, for sites that differ only in
    their schedules. A ``rough`` mechanism has rough models.
    """

    def __init__(
        self,
        site: Site,
        arrays: list[str],
        *,
        inverters: bool = True,
        rough: bool = False,
        models: Models | None = None,
    ) -> None:
        self.site, self._rough, models = site, rough, {} if models is None else models
        for name in set(arrays) - set(models):
            models[name] = ArrayModel(site, name, checked=False, rough=rough)
        self.models = {name: models[name] for name in arrays}
        self._search_models = {name: model.for_a_search() for name, model in self.models.items()}
        self.arrays = {name: site.arrays[name] for name in arrays}
        self.axes = tuple(dict.fromkeys(axis for array in self.arrays.values() for axis in array.axes))
        axes = [site.axes[name] for name in self.axes]
        self.box = Box(np.array([axis.min for axis in axes]), np.array([axis.max for axis in axes]))
        self.park = np.array([park_angle(axis) for axis in axes], dtype=float)
        self.speed = np.array([axis.speed for axis in axes], dtype=float)
        self.parks = np.array([is_driven(axis) for axis in axes], dtype=bool)
        mounts = {axis for array in self.arrays.values() for axis in mount_axes(array)}
        # The axes that turn a panel after the sun.
        self.mounts = np.array(
            [n in mounts and site.axes[n].adjust in TRACKING for n in self.axes], dtype=bool
        )
        self.caps = {name: cap for name, array in self.arrays.items() if (cap := array.panel.max_irradiance)}
        self.glare = site.planning.glare if any(array.mirrors for array in self.arrays.values()) else {}
        electric = {n: a for n, a in self.arrays.items() if a.objective == "power" and a.panel.has_cells}
        self.all_electric = len(electric) == len(self.arrays)
        self._inverters = {name: a.inverter for name, a in electric.items() if a.inverter and inverters}
        self.clips = any(each.max_power or each.limits_curve for each in self._inverters.values())
        self.area = sum(array.rows * array.panel.width * array.panel.length for array in self.arrays.values())
        cells = max(min(a.rows, 5) * a.panel.lines * a.panel.columns for a in self.arrays.values())
        self._chunk = int(np.clip(_CELLS_AT_ONCE // cells, 16, 4096))

    @cached_property
    def rough(self) -> "Mechanism":
        """The same with rough models, to find the hills with."""
        if self._rough:
            return self
        rough = Mechanism(self.site, list(self.arrays), inverters=bool(self._inverters), rough=True)
        rough.can_collide = self.can_collide
        return rough

    @cached_property
    def can_collide(self) -> bool:
        return can_collide(self.site, self.axes, self.box)

    @cached_property
    def rated_watts(self) -> float:
        """The output of the bare panels at 1000 W/m² and 25 °C."""
        watts = 0.0
        for model in self.models.values():
            panel = model.array.panel
            if model.circuit is None or model.array.objective == "light":
                watts += 1000 * model.area
            else:
                cells = np.full((1, panel.lines, panel.columns), 1000.0)
                watts += model.array.rows * float(model.circuit.max_power(cells, np.array([25.0]))[0])
        return watts

    @property
    def limits_light(self) -> bool:
        """Whether a cap or a glare zone restricts the poses."""
        return bool(self.caps or self.glare)

    @property
    def mismatches(self) -> bool:
        """Whether uneven light on strings of cells can cost power."""
        return any(
            array.objective == "power" and array.panel.has_cells and (array.mirrors or array.rows > 1)
            for array in self.arrays.values()
        )

    def angles(self, poses: Floats) -> dict[str, Floats]:
        return dict(zip(self.axes, poses.T, strict=True))

    def chunks(self, count: int) -> Iterator[slice]:
        """Slices small enough that the light on all their cells fits in a few megabytes."""
        return (slice(first, first + self._chunk) for first in range(0, count, self._chunk))

    def as_worked(self, poses: Floats, working: Mask) -> Floats:
        """The poses with the motors parked outside the working day."""
        return np.where(self.parks & ~working[:, None], self.park, poses)

    def facing(self, suns: Floats, poses: Floats, free: Mask) -> Floats:
        """The poses with the ``free`` axes of each mount turned to face the sun."""
        angles = self.angles(poses)
        names = {name for name, is_free in zip(self.axes, free & self.mounts, strict=True) if is_free}
        for array in self.arrays.values():
            face_sun(self.site, array, suns, angles, names)
        return np.column_stack([angles[name] for name in self.axes])

    def score(self, samples: Samples, poses: Floats) -> Floats:
        """Each sample's weighted output in suns, less an overriding penalty for a broken limit."""
        poses = self.as_worked(poses, samples.working)
        power, excess = self.judge(
            samples.conditions, poses, samples.weight > 0, clipped_worth=_CLIPPED_WORTH
        )
        # Among equals, the pose nearest to the parked one.
        effort = 1e-8 * np.abs(poses - self.park).sum(axis=1)
        score: Floats = samples.weight * power / (1000 * self.area) - (samples.weight + 1e-9) * effort
        return score - BROKEN * np.where(excess > 0, 1 + 10 * excess, 0)

    def judge(
        self, sky: Conditions, poses: Floats, counted: Mask, *, clipped_worth: float = 0.0
    ) -> tuple[Floats, Floats]:
        """Return the watts where ``counted``, and how far each pose is past its limits, margins included.

        What an inverter cannot take counts by the share ``clipped_worth``.
        """
        power, excess = np.zeros(len(poses)), np.zeros(len(poses))
        if self.can_collide:
            excess += _COLLISION * colliding(self.site, self.axes, poses, self.site.planning.clearance)
        guarded = ~counted & (sky.altitude > 0) & self.limits_light
        for wanted, with_power in ((counted, True), (guarded, False)):
            places = np.flatnonzero(wanted & (excess == 0))
            for chunk in self.chunks(len(places)):
                at = places[chunk]
                power[at], excess[at] = self._judge_light(
                    sky[at], self.angles(poses[at]), with_power, clipped_worth
                )
        return power, excess

    def _judge_light(
        self, sky: Conditions, angles: dict[str, Floats], with_power: bool, clipped_worth: float
    ) -> tuple[Floats, Floats]:
        power, excess = np.zeros(len(sky)), np.zeros(len(sky))
        for name, model in self._search_models.items():
            output = model.evaluate(sky, angles) if with_power else None
            if output is not None and output.usable is not None and name in self._inverters:
                unclipped = output.power * self._inverters[name].efficiency
                power += output.usable + clipped_worth * (unclipped - output.usable)
            elif output is not None:
                power += output.power
            if name in self.caps:
                peak = model.peak_irradiance(sky, angles) if output is None else output.peak_irradiance
                excess += np.maximum(peak / (self.caps[name] * (1 - self.site.planning.cap_margin)) - 1, 0)
            excess += sum(self.glare_depths(name, sky, angles, GLARE_PADDING).values()) / 100
        return power, excess

    def glare_depths(
        self, array: str, sky: Conditions, angles: dict[str, Floats], padding: float = 0.0
    ) -> dict[str, Floats]:
        """Degrees by which an array's reflected beams lie inside each glare zone."""
        if not (self.glare and self.arrays[array].mirrors):
            return {}
        beams = reflected_directions(self.models[array].scene, sky, angles)
        shining = sky.dni > (0 if padding else _WEAKEST_GLARE)
        return {name: glare_depth(zone, *beams, padding) * shining for name, zone in self.glare.items()}

    def brightest(self, sky: Conditions, poses: Floats, scales: dict[str, float]) -> Floats:
        """The brightest cell of the arrays in ``scales``, each as a share of its scale."""
        share = np.zeros(len(poses))
        for chunk in self.chunks(len(poses)):
            for name, scale in scales.items():
                peak = self.models[name].peak_irradiance(sky[chunk], self.angles(poses[chunk]))
                share[chunk] = np.maximum(share[chunk], peak / scale)
        return share


def mechanisms(site: Site, *, rough: bool = False, models: Models | None = None) -> list[Mechanism]:
    """Split a site into the parts that can be planned apart."""
    groups: list[list[str]] = []
    for name, array in site.arrays.items():
        linked = [g for g in groups if any(set(array.axes) & set(site.arrays[other].axes) for other in g)]
        groups = [g for g in groups if g not in linked] + [[*(other for g in linked for other in g), name]]
    return [Mechanism(site, group, rough=rough, models=models) for group in groups]
