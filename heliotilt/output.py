"""What an array delivers in given weather at given angles: optics, cell temperature and circuit together."""

import math
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from heliotilt import electrical
from heliotilt.arguments import one_or_each, possible
from heliotilt.conditions import Conditions
from heliotilt.electrical.temperature import noct_temperature, sandia_temperature
from heliotilt.electrical.terminals import Window
from heliotilt.errors import InputError
from heliotilt.optics import Light, Scene
from heliotilt.optics.scene import pair_count
from heliotilt.site import Inverter, Site

__all__ = ["ArrayModel", "Output"]

Floats = NDArray[np.float64]
Angles = Mapping[str, ArrayLike]


@dataclass(frozen=True, eq=False)
class Output:
    """Arrays of shape (n,), one value for each pair of sun and pose."""

    power: Floats
    """Watts over all rows of what the array is for: `electrical`, or else the light behind the cover."""
    electrical: Floats | None
    """Maximum watts over all rows, each row on a tracker of its own; None for a panel with no cells."""
    light: Floats
    """Mean W/m² behind the cover."""
    peak_irradiance: Floats
    """W/m² on the brightest cell of any row, in front of the cover."""
    cell_temperature: Floats
    """°C, in row 1."""
    _trace: Callable[[], Light] = field(repr=False)
    usable: Floats | None = None
    """Watts after the inverter's limits and loss, which are `electrical` if there is no inverter."""

    @cached_property
    def cells(self) -> Light:
        """The light on each cell of row 1. After a long batch, which keeps no cells, it is traced again."""
        return self._trace()


class ArrayModel:
    """One array of a site, ready to be evaluated. Keep it: it remembers the sky's share at each pose.

    `soiling` multiplies the named mirrors' reflectance, and `mirrors=False` takes all mirrors away.
    In every method n suns and n poses pair up, and one of either goes with all of the other.
    `checked=False` takes any finite angle and temperature: the daemon must outlive a faulty sensor.
    `rough=True` is quick to start and to run, for a first search: see `Scene` and `PanelCircuit`.
    """

    def __init__(
        self,
        site: Site,
        array_name: str,
        *,
        soiling: Mapping[str, float] | None = None,
        mirrors: bool = True,
        sky: Literal["haydavies", "isotropic"] = "haydavies",
        checked: bool = True,
        rough: bool = False,
    ) -> None:
        self.scene = Scene(site, array_name, soiling=soiling, mirrors=mirrors, checked=checked, rough=rough)
        self.array = site.arrays[array_name]
        self.axes = self.scene.axes
        self.circuit = (
            electrical.PanelCircuit(self.array.panel, checked=False, rough=rough)
            if self.array.panel.has_cells
            else None
        )
        self.area = self.array.panel.width * self.array.panel.length * self.array.rows
        self._sky, self._checked = sky, checked
        self._window = _window(self.array.inverter, self.array.rows)
        # Where all cells get the same light, one stands for all.
        even = self.scene.layout.alone and self._window is None
        self._one_cell = (
            Scene(_as_one_cell(site, array_name), array_name, checked=False, rough=rough) if even else None
        )
        # The optics do not say which mirror a ray came by, so each counts by its length.
        fitted = list(self.array.mirrors.values()) if mirrors else []
        self._unheating = sum((1 - m.heat) * m.length for m in fitted) / (sum(m.length for m in fitted) or 1)

    def with_rough_circuit(self) -> "ArrayModel":
        """Return this model with the rough circuit that suits a search. The two share their optics."""
        rough = copy(self)
        if self.circuit is not None:
            rough.circuit = electrical.PanelCircuit(self.array.panel, checked=False, rough=True)
        return rough

    def for_a_search(self) -> "ArrayModel":
        """`with_rough_circuit`, where the light behind the cover also stands for what warms modules."""
        rough, panel = self.with_rough_circuit(), self.array.panel
        if panel.has_modules and panel.max_irradiance is None:
            rough.scene = self.scene.behind_the_cover()
        return rough

    def evaluate(
        self,
        conditions: Conditions,
        angles: Angles,
        *,
        open_lines: Iterable[int] = (),
        cell_temperature: ArrayLike | None = None,
    ) -> Output:
        """Evaluate the array. `cell_temperature` replaces the one that follows from light, air and wind."""
        pose = {axis: values.copy() for axis, values in self.scene.layout.pose(angles).items()}
        count, open_lines = pair_count(conditions, pose), tuple(open_lines)
        given = None if cell_temperature is None else self._given(cell_temperature, count)
        watts, drawn, light, peak, temperature = np.zeros((5, count))
        scene = self._one_cell if self._one_cell and not open_lines else self.scene
        trace: Callable[[], Light] = partial(self.scene.light, conditions, pose, sky=self._sky)
        for span, suns, poses in scene.batches(conditions, pose):
            rows = scene.light_rows(suns, poses, sky=self._sky)
            for row, (alike, cells) in enumerate(rows):
                celsius = self._temperature(suns, cells) if given is None else given[span]
                light[span] += alike / self.array.rows * _mean(cells.effective)
                if self.circuit is not None:
                    # An open line is a fault of one panel: that of row 1, which is the one that is measured.
                    most, within = self._watts(
                        self.circuit, cells.effective, celsius, () if row else open_lines
                    )
                    watts[span] += alike * most
                    drawn[span] += alike * within
                if not row:
                    temperature[span] = celsius
            peak[span] = np.max([cells.front.max(axis=(1, 2)) for _, cells in rows], axis=0)
            if len(suns) == count and scene is self.scene:
                trace = partial(_kept, rows[0][1])
        power = light * self.area if self.circuit is None or self.array.objective == "light" else watts
        if self.circuit is None:
            return Output(power, None, light, peak, temperature, trace)
        if inverter := self.array.inverter:
            drawn = np.minimum(drawn, inverter.max_power or np.inf) * inverter.efficiency
        return Output(power, watts, light, peak, temperature, trace, drawn)

    def _watts(
        self, circuit: electrical.PanelCircuit, effective: Floats, celsius: Floats, faults: tuple[int, ...]
    ) -> tuple[Floats, Floats]:
        """One row's maximum power, and what can be drawn within the inverter's volts and amperes."""
        if self._one_cell and not faults:
            most = circuit.even_power(effective[:, 0, 0], celsius)
        elif self._window and not faults:
            return circuit.power_within(effective, celsius, self._window)
        else:
            most = circuit.max_power(effective, celsius, open_lines=faults)
        if self._window:
            return most, np.minimum(most, circuit.power_within(effective, celsius, self._window)[1])
        return most, most

    def peak_irradiance(self, conditions: Conditions, angles: Angles) -> Floats:
        """Return `evaluate(...).peak_irradiance` without solving the circuit."""
        return self.scene.brightest(conditions, angles, sky=self._sky)

    def lines(
        self,
        conditions: Conditions,
        angles: Angles,
        *,
        open_lines: Iterable[int] = (),
        cell_temperature: ArrayLike | None = None,
    ) -> tuple[Floats, Floats]:
        """Return the Voc and Isc of each horizontal line of row 1, both (n, lines)."""
        if self.circuit is None:
            raise InputError("A panel with no `cell` has no Voc and Isc.")
        cells = self.scene.light(conditions, angles, sky=self._sky)
        celsius = (
            self._temperature(conditions, cells)
            if cell_temperature is None
            else self._given(cell_temperature, len(cells.effective))
        )
        return self.circuit.lines(cells.effective, celsius, open_lines=open_lines)

    def _given(self, cell_temperature: ArrayLike, count: int) -> Floats:
        if self._checked:
            one_or_each("cell_temperature", possible("cell_temperature", cell_temperature), count)
        return np.full(count, cell_temperature, float)

    def _temperature(self, conditions: Conditions, cells: Light) -> Floats:
        heating = _mean(cells.front)
        if self._unheating:
            heating -= self._unheating * _mean(cells.reflected)
        if (noct := self.array.panel.noct) is None:
            return sandia_temperature(heating, conditions.air_temperature, conditions.wind)
        return noct_temperature(heating, conditions.air_temperature, conditions.wind, noct, self._efficiency)

    @cached_property
    def _efficiency(self) -> float:
        if self.circuit is None:
            return 0.0
        rated = self.circuit.even_power(np.array([1000.0]), np.array([25.0])).item()
        return rated * self.array.rows / (1000 * self.area)


def _window(inverter: Inverter | None, rows: int) -> Window | None:
    """The rows are in parallel, and each is given an equal share of the current."""
    if inverter is None or not inverter.limits_curve:
        return None
    most_current = (inverter.max_current or math.inf) / rows
    return Window(inverter.min_voltage or 0.0, inverter.max_voltage or math.inf, most_current)


def _as_one_cell(site: Site, name: str) -> Site:
    array = site.arrays[name]
    panel = array.panel.model_copy(update={"lines": 1, "columns": 1})
    return site.model_copy(
        update={"arrays": {name: array.model_copy(update={"panel": panel, "mirrors": {}})}}
    )


def _mean(cells: NDArray[np.floating]) -> Floats:
    return np.asarray(np.einsum("nlc->n", cells) / (cells.shape[1] * cells.shape[2]), float)


def _kept(cells: Light) -> Light:
    return cells
