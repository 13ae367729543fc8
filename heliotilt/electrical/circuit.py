"""A panel's electrical output from the light on each of its cells."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from heliotilt.arguments import expect, one_or_each, possible
from heliotilt.electrical.curves import Curves, crossing
from heliotilt.electrical.diode import ONE_SUN, Diode, Floats, WarmCell
from heliotilt.electrical.fit import fill_factor_of, less_leak
from heliotilt.electrical.modules import breaking_series_curves, series_curves
from heliotilt.electrical.parallel import parallel_power
from heliotilt.electrical.strings import FINE, ROUGH, Levels, light_levels, string_curves
from heliotilt.electrical.terminals import Window, peak_power
from heliotilt.electrical.wiring import wiring_of
from heliotilt.errors import InputError
from heliotilt.site import Panel

# In suns. The model's shunt is endless in the dark, so no cell is taken to be darker than this.
_DARK = 1e-6
# Work goes in pieces of this many cells, which bounds memory and stays within the processor's cache.
_PIECE, _CURVE_PIECE = 250_000, 12_000
_HALVINGS = 30
_COLDEST, _HOTTEST = -100.0, 250.0


def has_circuit(panel: Panel) -> bool:
    """Tell whether the panel makes electricity: whether it gives `cell`, `module` or `datasheet`."""
    return panel.has_cells


class PanelCircuit:
    """The cells of one panel, wired as its table says.

    `effective` is W/m² behind the cover, with shape (n, lines, columns) or one such grid alone.
    `cell_temperature` is °C, one number or n. `open_lines` counts from 1, the lowest.
    `checked=False` is for light and temperatures that the optics have worked out. `rough=True` is for
    searches: it samples modules' curves more thinly, and is within about 0.3%.
    """

    def __init__(self, panel: Panel, *, checked: bool = True, rough: bool = False) -> None:
        expect("panel", panel, Panel)
        self.panel, self._checked = panel, checked
        self._wiring = wiring_of(panel)
        self._detail = ROUGH if rough else FINE
        # Modules whose cells do not break down are merged, and cut into runs, by `series_curves`.
        merges = self._wiring.spans and panel.modules > 1 and panel.breakdown_voltage is None
        self._curve_piece = _PIECE if merges else _CURVE_PIECE
        self.has_lines = panel.cell is not None and panel.wiring == "horizontal"

    @property
    def cell(self) -> Diode:
        """One cell's parameters, for `pvlib.pvsystem.calcparams_desoto(..., **dataclasses.asdict(cell))`."""
        return self._wiring.cell

    @cached_property
    def fill_factor(self) -> float:
        return self.panel.cell.fill_factor if self.panel.cell else fill_factor_of(self.cell)

    def max_power(
        self, effective: ArrayLike, cell_temperature: ArrayLike = 25.0, *, open_lines: Iterable[int] = ()
    ) -> NDArray[np.float64]:
        """Return the (n,) watts that one ideal maximum power point tracker draws from the whole panel."""
        closed = self._closed(open_lines)
        whole = False not in closed.tolist()

        def power(cell: WarmCell, suns: Floats) -> Floats:
            if self._wiring.spans:
                # An open cell passes as little as a dark one.
                if not whole:
                    suns[:, ~closed] = _DARK
                # An open cell cannot break down.
                return self._read(peak_power, cell, suns, breaks_down=whole)[:, 0]
            if whole:
                return parallel_power(cell, suns if self.has_lines else suns.transpose(0, 2, 1))
            if self.has_lines and closed.any():
                return parallel_power(cell, suns[:, closed])
            return np.zeros(len(suns))

        return self._in_pieces(
            power, effective, cell_temperature, (), self._curve_piece if self._wiring.spans else _PIECE
        )

    def even_power(self, effective: Floats, cell_temperature: Floats) -> NDArray[np.float64]:
        """Return `max_power` where all cells get the same (n,) W/m². One cell then stands for all."""

        def power(cell: WarmCell, suns: Floats) -> Floats:
            if not self._wiring.spans:
                return parallel_power(cell, suns)
            return peak_power(string_curves(cell, _each_alone(suns)))[:, 0]

        one = self._in_pieces(power, effective[:, None, None], cell_temperature, (), 2000, grid=(1, 1))
        return one * (self.panel.lines * self.panel.columns)

    def power_within(
        self, effective: ArrayLike, cell_temperature: ArrayLike, window: Window
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return `max_power`, and the most watts at a voltage and a current within `window`."""

        def powers(cell: WarmCell, suns: Floats) -> Floats:
            return self._read(lambda strings: peak_power(strings, window), cell, suns)

        peak, within = self._in_pieces(powers, effective, cell_temperature, (2,), self._curve_piece).T
        if self._wiring.spans:
            return peak, within
        exact = self.max_power(effective, cell_temperature)
        return exact, exact * within / np.maximum(peak, 1e-12)

    def string_ends(
        self, effective: ArrayLike, cell_temperature: ArrayLike = 25.0
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the Voc (V) and Isc (A) of each of the strings in parallel, both of shape (n, strings)."""
        panel = self.panel
        count = panel.strings if self._wiring.spans else panel.lines if self.has_lines else panel.columns

        def ends(strings: Curves) -> Floats:
            at_rest = np.maximum((strings.x <= 0).sum(axis=-1, keepdims=True) - 1, 0)
            current, voltage, slope = (np.take_along_axis(part, at_rest, -1)[..., 0] for part in strings)
            return np.stack([voltage - slope * current, crossing(strings, 0)[..., 0]], axis=1)

        both = self._in_pieces(
            partial(self._read, ends),
            effective,
            cell_temperature,
            (2, count),
            self._curve_piece,
            as_rated=True,
        )
        return both[:, 0], both[:, 1]

    def lines(
        self, effective: ArrayLike, cell_temperature: ArrayLike = 25.0, *, open_lines: Iterable[int] = ()
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return each line's Voc (V) and Isc (A), both of shape (n, lines); 0 for an open line."""
        if not self.has_lines:
            raise InputError(
                'Only a panel with `cell` and wiring = "horizontal" has a Voc and Isc for each line.'
            )
        closed = self._closed(open_lines)

        def ends(cell: WarmCell, suns: Floats) -> Floats:
            each = _each_alone(suns)
            volts = np.maximum(cell.string_voltage(*each, np.zeros_like(each.suns)), 0)
            voc = volts.reshape(*suns.shape[1:], -1).sum(axis=1).T
            isc = crossing(string_curves(cell, light_levels(suns)), 0)[..., 0]
            return np.asarray(np.stack([voc, isc], axis=1) * (closed & (suns.max(axis=-1) > _DARK))[:, None])

        both = self._in_pieces(ends, effective, cell_temperature, (2, self.panel.lines), _CURVE_PIECE)
        return both[:, 0], both[:, 1]

    def line_curves(self, effective: ArrayLike, cell_temperature: float = 25.0, points: int = 101) -> Floats:
        """Return the volts and amperes, (2, lines, points), of one grid's lines from 0 V to Voc."""
        voc, isc = self.lines(effective, cell_temperature)
        if len(voc) != 1 or points < 2:
            raise InputError("An I-V curve takes one grid of light, and at least 2 points.")
        cell = self.cell.at(np.array([cell_temperature], float))
        suns = np.maximum(np.asarray(effective, float).reshape(self.panel.lines, -1).T / ONE_SUN, _DARK)
        volts = np.linspace(0, 1, points)[:, None] * voc
        low, high = np.zeros(volts.shape), np.broadcast_to(1.01 * isc, volts.shape)
        for _ in range(_HALVINGS):
            amps = (low + high) / 2
            above = cell.string_voltage(suns[..., None], np.ones(len(suns)), amps[..., None])[..., 0] > volts
            low, high = np.where(above, amps, low), np.where(above, high, amps)
        return np.array([volts.T, low.T])

    def fill_factor_power(self, voc: ArrayLike, isc: ArrayLike) -> NDArray[np.float64]:
        """Return fill factor x sum(Voc x Isc): the watts that a line meter reports."""
        return np.asarray(self.fill_factor * (np.asarray(voc, float) * np.asarray(isc, float)).sum(axis=-1))

    def _read(
        self, reading: Callable[[Curves], Floats], cell: WarmCell, suns: Floats, *, breaks_down: bool = True
    ) -> Floats:
        """Take a `reading` from the curves of the strings that are in parallel, at each moment."""
        panel, bypassed = self.panel, self.panel.bypass_diodes > 0
        if not self._wiring.spans:
            return reading(
                string_curves(cell, light_levels(suns if self.has_lines else suns.transpose(0, 2, 1)))
            )
        spans = [suns.reshape(len(suns), -1).take(span, axis=1) for span in self._wiring.spans]
        if breaks_down and (volts := panel.breakdown_voltage) is not None:
            return reading(breaking_series_curves(cell, spans, panel.strings, volts, bypassed=bypassed))
        runs = series_curves(cell, spans, panel.strings, self._detail, bypassed=bypassed)
        moments, readings = zip(*((some, reading(curves)) for some, curves in runs), strict=True)
        return np.asarray(np.concatenate(readings)[np.concatenate(moments).argsort()])

    def _closed(self, open_lines: Iterable[int]) -> NDArray[np.bool_]:
        closed = np.ones(self.panel.lines, bool)
        for line in open_lines:
            if not 1 <= line <= self.panel.lines:
                raise InputError(f"There is no line {line}: the panel has lines 1 to {self.panel.lines}.")
            closed[line - 1] = False
        return closed

    def _in_pieces(
        self,
        solve: Callable[[WarmCell, Floats], Floats],
        effective: ArrayLike,
        cell_temperature: ArrayLike,
        shape: tuple[int, ...],
        cells_at_once: int,
        *,
        grid: tuple[int, int] | None = None,
        as_rated: bool = False,
    ) -> NDArray[np.float64]:
        """`as_rated` leaves out what was fitted for power's sake, so that Voc and Isc are as rated."""
        grid, wiring = grid or (self.panel.lines, self.panel.columns), self._wiring
        cell, leak = (wiring.rated or wiring.cell, 0.0) if as_rated else (wiring.cell, wiring.leak)
        light = possible("effective", effective) if self._checked else np.asarray(effective)
        if light.shape[-2:] != grid or light.ndim > 3:
            raise InputError(f"The light has shape {light.shape}, but must be (n, {grid[0]}, {grid[1]}).")
        light = light.reshape(-1, *grid)
        if self._checked:
            one_or_each("cell_temperature", possible("cell_temperature", cell_temperature), len(light))
        celsius = np.minimum(
            np.maximum(np.zeros(len(light)) + np.asarray(cell_temperature), _COLDEST), _HOTTEST
        )
        result = np.zeros((len(light), *shape))
        step = max(1, cells_at_once // (grid[0] * grid[1]))
        for start in range(0, len(light), step):
            piece = slice(start, start + step)
            suns = np.multiply(light[piece], 1 / ONE_SUN, dtype=np.float32)
            dark = suns.max(axis=(1, 2)) <= _DARK
            np.maximum(suns, _DARK, out=suns)
            if leak:
                suns = less_leak(suns, leak)
            if not dark.any():
                result[piece] = solve(cell.at(celsius[piece]), suns)
            elif not dark.all():
                result[piece][~dark] = solve(cell.at(celsius[piece][~dark]), suns[~dark])
        return np.maximum(result, 0)


def _each_alone(suns: Floats) -> Levels:
    """Every cell as a string of its own."""
    return Levels(suns.reshape(len(suns), -1).T[None], np.ones(1, np.float32))
