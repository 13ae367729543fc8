"""The same panels in PVMismatch and in pvlib's exact single-diode solution."""

from dataclasses import asdict
from functools import cache

import numpy as np
import pvlib
from pvmismatch import pvcell, pvconstants, pvmodule, pvstring

from heliotilt.electrical import PanelCircuit
from heliotilt.site import Panel

MODULE = "Canadian_Solar_Inc__CS6K_300MS"
CELL = {"voc": 0.6, "isc": 0.628, "fill_factor": 0.74}


@cache
def cec_table():
    return pvlib.pvsystem.retrieve_sam("CECMod")


def module_circuit(orientation="portrait", modules=1, along=10, across=6, **keys):
    lines, columns = (along, across) if orientation == "portrait" else (across, along)
    keys = keys if "datasheet" in keys else {"module": MODULE} | keys
    grid = {"lines": lines, "columns": columns * modules}
    return PanelCircuit(Panel(width=1, length=1, orientation=orientation, modules=modules, **grid, **keys))


def cell_circuit(wiring="horizontal", lines=8, columns=48, cell=CELL):
    return PanelCircuit(
        Panel(width=1.342, length=0.798, lines=lines, columns=columns, wiring=wiring, cell=cell)
    )


def mismatch_cell(points=101, halves=1, breakdown=-25):
    """A cell of MODULE, whose ideality is 1.005; by default with an ordinary cell's breakdown voltage."""
    row = cec_table()[MODULE]
    saturation = row.I_L_ref / np.exp(row.V_oc_ref / row.N_s / 0.025693)
    return pvcell.PVcell(
        Rs=row.R_s / row.N_s * halves,
        Rsh=row.R_sh_ref / row.N_s * halves,
        Isat1_T0=saturation / halves,
        Isat2_T0=0,
        Isc0_T0=row.I_sc_ref / halves,
        VRBD=breakdown,
        pvconst=pvconstants.PVconstants(points),
    )


def mismatch_module(cell, along=10, strings=(2, 2, 2)):
    return pvmodule.PVmodule(pvmodule.standard_cellpos_pat(along, list(strings)), cell)


def mismatch_power(cell, portraits, strings=(2, 2, 2)):
    """The power of modules in series, each lit by a grid of W/m² with its long side upright."""
    modules = [mismatch_module(cell, len(grid), strings) for grid in portraits]
    for module, grid in zip(modules, portraits, strict=True):
        module.setSuns(grid.T.ravel() / 1000, cells=range(grid.size))
    return pvstring.PVstring(pvmods=modules).Pstring.max()


def exact_current(cell, light, celsius, voltage):
    """The current of one string of cells at each voltage."""
    amperes = cell.I_L_ref * np.unique(
        np.r_[np.linspace(-5, 5, 200), light.min() / 1000 * np.linspace(0, 1.2, 500)]
    )
    parameters = pvlib.pvsystem.calcparams_desoto(light[:, None], celsius, **asdict(cell))
    volts = pvlib.pvsystem.v_from_i(amperes, *parameters).sum(axis=0)
    return np.interp(voltage, volts[::-1], amperes[::-1])


def exact_parallel_power(cell, strings, celsius):
    voltage = np.linspace(0, 0.75 * strings.shape[1], 1500)
    return (voltage * sum(exact_current(cell, light, celsius, voltage) for light in strings)).max()


def uneven_light(lines, columns):
    """Named grids of W/m², of the kinds that mirrors and their shadows make."""
    line, column = np.indices((lines, columns))
    return {
        "every cell different": np.random.default_rng(1).uniform(300, 1700, (lines, columns)),
        "mirror lights the lower half": np.where(line < lines / 2, 1700.0, 950),
        "mirror lights one side": np.where(column < 0.7 * columns, 1600.0, 900),
        "slanting edge": 800 + 700 * np.clip(lines * column / columns - line, 0, 1),
        "lowest line in shadow": np.where(line == 0, 120.0, 900),
        "hot line": np.where(line == 3, 4000.0, 870),
        "one dim cell": np.where((line == 2) & (column == 1), 600.0, 1000),
        "dark corner": np.where((line == 0) & (column == 0), 100.0, 1000),
        "gradient": 400.0 + 900 * line / lines + 200 * column / columns,
    }
