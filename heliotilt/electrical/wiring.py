"""From a site's panel to its cell and to the way its cells are connected."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from heliotilt.electrical.cec import find_module
from heliotilt.electrical.diode import Diode
from heliotilt.electrical.fit import fit_cell, fit_gamma_pmp, fit_low_light, fit_module
from heliotilt.errors import InputError
from heliotilt.site import Panel, Problem, Site

# No silicon cell gives less, so a module that seems to has two of them in parallel.
LEAST_CELL_VOC = 0.45


class PanelError(InputError):
    """A key of the panel's table cannot describe real cells."""

    def __init__(self, key: str, message: str) -> None:
        self.key, self.message = key, f"{message}."
        super().__init__(f"panel.{key} {self.message}")


@dataclass(frozen=True, eq=False)
class Wiring:
    """A panel's cell and, for modules, which cells lie under each bypass diode.

    Each of `spans` indexes the flattened grid, with shape (spans, strings in parallel, cells in series).
    `leak` is the loss in dim light. Where `cell` was bent to a datasheet's `gamma_pmp`, `rated` is the cell
    that keeps its `beta_voc`.
    """

    cell: Diode
    spans: tuple[NDArray[np.intp], ...] = ()
    leak: float = 0.0
    rated: Diode | None = None


@lru_cache(maxsize=64)
def wiring_of(panel: Panel) -> Wiring:
    """Raises `PanelError` for an unknown module, impossible ratings or a grid that does not fit."""
    source = "cell" if panel.cell else "datasheet" if panel.datasheet else "module"
    sheet = panel.datasheet
    try:
        if panel.cell:
            return Wiring(fit_cell(panel.cell.voc, panel.cell.isc, panel.cell.fill_factor))
        if sheet:
            whole = fit_module(sheet.voc, sheet.isc, sheet.vmp, sheet.imp, sheet.alpha_isc, sheet.beta_voc)
            voc, listed = sheet.voc, None
        elif panel.module is not None:
            module = find_module(panel.module)
            whole, voc, listed = module.diode, module.voc, module.cells
        else:
            raise InputError("is missing, as are `cell` and `datasheet`: this panel makes no electricity")
    except InputError as error:
        raise PanelError(source, str(error)) from None
    cells = panel.lines * (panel.columns // panel.modules)
    _check_grid(panel, cells, listed, voc)
    halves = 2 if _is_half_cut(panel, cells, voc) else 1
    rated = whole.cell(cells // halves, halves)
    cell = fit_gamma_pmp(rated, sheet.gamma_pmp) if sheet and sheet.gamma_pmp else rated
    leak = fit_low_light(rated, sheet.low_light) if sheet and sheet.low_light else 0.0
    return Wiring(cell, _spans(panel, halves), leak, rated)


def panel_problems(site: Site) -> list[Problem]:
    """Find the mistakes in a site's panels that only the CEC table or a fit can show."""
    problems = []
    for name, array in site.arrays.items():
        try:
            if array.panel.has_cells and array.panel.pan is None:
                wiring_of(array.panel)
        except PanelError as error:
            problems.append(Problem(f"array.{name}.panel.{error.key}", error.message))
    return problems


def _check_grid(panel: Panel, cells: int, listed: int | None, voc: float) -> None:
    if listed is None:
        fits, expected = 0.25 <= voc / cells <= 2.5, f"one of {voc:g} V has about {voc / 0.66:.0f}"
    else:
        fits, expected = cells in (listed, 2 * listed), f"this one has {listed}"
        if listed % 6 == 0 and listed >= 36:
            lines, columns = (6, listed // 6) if panel.orientation == "landscape" else (listed // 6, 6)
            expected += f", as with lines = {lines} and columns = {columns * panel.modules}"
    if not fits:
        raise PanelError(
            "lines",
            f"is {panel.lines} and columns is {panel.columns}, which gives each module {cells} "
            f"cell{'s' * (cells != 1)}, but {expected} (twice as many if half-cut)",
        )


def _is_half_cut(panel: Panel, cells: int, voc: float) -> bool:
    along = panel.lines if panel.orientation == "portrait" else panel.columns // panel.modules
    if panel.half_cut and along % 2:
        raise PanelError("half_cut", f"needs an even number of cells along a module's long side, not {along}")
    if panel.half_cut is None:
        return along % 2 == 0 and voc / cells < LEAST_CELL_VOC
    return panel.half_cut


def _spans(panel: Panel, halves: int) -> tuple[NDArray[np.intp], ...]:
    grid = np.arange(panel.lines * panel.columns).reshape(panel.lines, panel.modules, -1)
    # (module, string across the short side, cell along the long side)
    modules = grid.transpose(1, 2, 0) if panel.orientation == "portrait" else grid.transpose(1, 0, 2)
    strings = modules.reshape(*modules.shape[:2], halves, -1)
    by_size: dict[int, list[NDArray[np.intp]]] = {}
    start = 0
    for size in _strings_under_each_diode(strings.shape[1], panel.bypass_diodes):
        span = strings[:, start : start + size].transpose(0, 2, 1, 3).reshape(panel.modules, halves, -1)
        by_size.setdefault(size, []).append(span)
        start += size
    # Module by module, so that neighbouring modules make a string.
    return tuple(np.stack(spans, axis=1).reshape(-1, *spans[0].shape[1:]) for spans in by_size.values())


def _strings_under_each_diode(strings: int, diodes: int) -> list[int]:
    diodes = min(max(diodes, 1), strings)
    # A diode sits at one end of the module, so where it can it spans strings in pairs, out and back.
    unit = 2 if strings % 2 == 0 and strings >= 2 * diodes else 1
    each, left_over = divmod(strings // unit, diodes)
    first_longer = math.ceil((diodes - left_over) / 2)
    return [unit * (each + (first_longer <= index < first_longer + left_over)) for index in range(diodes)]
