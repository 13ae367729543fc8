"""Voc and Isc translated to one light and one cell temperature, in the manner of IEC 60891.

The current goes with the light and rises slightly with warmth. The voltage moves as the site's cell does,
with the logarithm of the current and with temperature, by coefficients that the readings refine.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from heliotilt.electrical import PanelCircuit
from heliotilt.experiment.geometry import Geometry
from heliotilt.experiment.logs import cell_of
from heliotilt.experiment.readings import each_line
from heliotilt.experiment.skies import reference_of, under_one_sky
from heliotilt.site import Site
from heliotilt.sun import Floats

# The standard deviation of Isc's rise for each kelvin, as a share.
_ALPHA_DOUBT = 0.0002
# What the cell's model may miss of Voc, as a share: for each kelvin, for each e-fold of current, and for each
# e-fold that a mirror adds. The crystalline modules of the CEC table lose a little less for each kelvin.
_VOC_MISSES, _VOC_DOUBTS = np.array([0.0003, 0.0, 0.0]), np.array([0.0005, 0.012, 0.006])
# How far a thermometer's error changes from one period to another, as a share of Voc.
_THERMOMETER = 0.004
_PERIODS = 4
_DARKEST, _LIVE = 1e-4, 0.5


@dataclass(frozen=True, eq=False)
class Translated:
    """`doubts` has each line's power again with one assumption after another a standard deviation off.

    `modelled` tells whether the optics allowed for the sun's movement and the sky's diffuse share.
    """

    voc: Floats
    isc: Floats
    power: Floats
    doubts: list[Floats]
    irradiance: float | None
    cell_temperature: float
    modelled: bool


class Cells:
    """One array's lines of cells, each evenly lit."""

    def __init__(self, site: Site, array: str) -> None:
        panel, self.cell = site.arrays[array].panel, cell_of(site, array)
        self.lines, self._columns, self._diode = panel.lines, panel.columns, PanelCircuit(panel).cell
        self.rated_volts, self.alpha = (
            self.cell.voc * panel.columns,
            self._diode.alpha_sc / self._diode.I_L_ref,
        )

    def warmth(self, celsius: Floats | float) -> Floats:
        """The current at that temperature over that at 25 °C, as a column."""
        return np.asarray(1 + self.alpha * (np.reshape(celsius, (-1, 1)) - 25))

    def voc(self, cool_isc: Floats, celsius: Floats | float) -> Floats:
        """From the currents that the same light gives at 25 °C."""
        suns = np.maximum(cool_isc / self.cell.isc, _DARKEST).T[None]
        cell = self._diode.at(np.full(len(cool_isc), celsius))
        volts = cell.string_voltage(suns, np.array([float(self._columns)]), np.zeros(suns.shape))
        return np.asarray(np.maximum(volts[0].T, 0), dtype=np.float64)

    def temperature(self, voc: Floats, isc: Floats) -> Floats:
        """The equivalent cell temperature, as IEC 60904-5 finds it from the open-circuit voltage."""
        live = self.live(voc)
        cool, warm = (self.mean(self.voc(isc / self.warmth(t), t) - voc, live) for t in (20.0, 60.0))
        return np.asarray(np.clip(20 + 40 * cool / np.maximum(cool - warm, 1e-9), -60, 140))

    @staticmethod
    def live(voc: Floats) -> np.ndarray:
        return np.asarray(voc > _LIVE * voc.max(axis=1, keepdims=True))

    @staticmethod
    def mean(values: Floats, live: np.ndarray) -> Floats:
        return np.asarray((values * live).sum(axis=1) / np.maximum(live.sum(axis=1), 1))


def cell_temperatures(cells: Cells, table: pd.DataFrame) -> Floats:
    """The thermometer's, unless it is missing."""
    if table["cell_temperature"].notna().all():
        return np.asarray(table["cell_temperature"].to_numpy(float))
    return cells.temperature(each_line(table, "voc", cells.lines), each_line(table, "isc", cells.lines))


def translate(cells: Cells, table: pd.DataFrame, base: np.ndarray, geometry: Geometry | None) -> Translated:
    """Translate to the median conditions of the `base` readings. With no irradiance, only for warmth."""
    voc, isc = each_line(table, "voc", cells.lines), each_line(table, "isc", cells.lines)
    celsius, light = cell_temperatures(cells, table), table["irradiance"].to_numpy(float)
    target = float(np.round(np.median(celsius[base])))
    irradiance = float(np.round(np.median(light[base]))) if np.isfinite(light).all() else None
    cool, live = isc / cells.warmth(celsius), cells.live(voc)
    reference = reference_of(geometry, table) if geometry else None
    if geometry and reference:
        lit, *otherwise = under_one_sky(geometry, reference, table, cool, base)
    else:
        lit, otherwise = cool if irradiance is None else cool * (irradiance / light)[:, None], []

    brightening = np.log(np.maximum(lit.sum(axis=1), 1e-9) / np.maximum(cool.sum(axis=1), 1e-9))
    moves, modelled = np.column_stack([target - celsius, brightening]), cells.voc(cool, celsius)
    refined, spread = np.zeros(2), np.zeros((2, 0))
    if table["cell_temperature"].notna().all():
        missed = cells.mean(voc - modelled, live) / cells.rated_volts
        gathered = cells.mean(np.log(np.maximum(lit / cells.cell.isc, _DARKEST)), live)
        refined, spread = _refine(
            table, missed, np.column_stack([-moves[:, 0], gathered - brightening, gathered])
        )

    def ends(currents: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
        shift = cells.voc(currents, target) - modelled + cells.rated_volts * (moves @ coefficients)[:, None]
        return np.maximum(voc + shift * live, 0), currents * cells.warmth(target)

    def power(currents: Floats, coefficients: Floats = refined) -> Floats:
        return np.asarray(cells.cell.fill_factor * np.multiply(*ends(currents, coefficients)))

    doubts = [
        power(lit * (1 + _ALPHA_DOUBT * moves[:, :1])),
        *(power(lit, refined + shift) for shift in spread.T),
        *map(power, otherwise),
    ]
    return Translated(*ends(lit, refined), power(lit), doubts, irradiance, target, bool(otherwise))


def _refine(table: pd.DataFrame, missed: Floats, causes: Floats) -> tuple[Floats, Floats]:
    """Regress what the cell's model misses of Voc on temperature, current and mirror, from their priors.

    Return the first two coefficients and their Cholesky factor. The regression is on the means of a few
    periods, since a thermometer's noise would otherwise flatten the slope.
    """
    labels = pd.factorize(table["label"])[0]
    rank = pd.Series(labels).groupby(labels).cumcount().to_numpy()
    periods = pd.factorize(labels * _PERIODS + rank * _PERIODS // np.bincount(labels)[labels])[0]
    means = np.array([np.bincount(periods, v) / np.bincount(periods) for v in (*causes.T, missed)]).T
    means = (means - means.mean(axis=0)) / _THERMOMETER
    covariance = np.linalg.inv(means[:, :3].T @ means[:, :3] + np.diag(_VOC_DOUBTS**-2.0))
    found = covariance @ (means[:, :3].T @ means[:, 3] + _VOC_MISSES / _VOC_DOUBTS**2)
    return found[:2], np.linalg.cholesky(covariance[:2, :2])
