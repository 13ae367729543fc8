"""A mirror's reflectance, slope error and angle offset, fitted to the currents of the lines."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from heliotilt.diagnosis.rig import COVERED, NONE
from heliotilt.errors import InputError
from heliotilt.experiment.comparison import Comparison
from heliotilt.experiment.geometry import Geometry
from heliotilt.experiment.readings import SUN_HEIGHT, each_line
from heliotilt.experiment.skies import HAZE, SCATTERING, reference_of
from heliotilt.experiment.translation import Cells, cell_temperatures
from heliotilt.sun import Floats

QUANTITIES = ("reflectance", "slope_error", "offset")
MOST_OFFSET, MOST_SLOPE_ERROR = 8.0, 3.0
# The reflection is traced at this reflectance, and scaled.
_TRACED = 0.85
_MOST_ROWS, _ROUNDS, _MOST_REPEATS = 60, 8, 6
_GAINS, _LEVEL, _LEAST_MISFIT, _POOR = 0.02, 0.02, 0.004, 0.06
# Standard deviations for what the optics themselves may miss: of reflectance, and of the offset in degrees.
_OPTICS_DOUBT = np.array([0.005, 0.0, 0.05])
# The optics sample a wavy mirror at few slopes, which misplaces its soft edge by this share of them.
_SOFT_EDGE = 0.15
_TURN = 0.15


@dataclass(frozen=True, eq=False)
class MirrorFit:
    """`parameters` has `value`, `low` and `high` (95%) for each label and quantity.

    `offset` is the degrees by which the mirror's stated angle is too high. `residuals` has each line's
    `measured` and `model` Isc at 25 °C, and `power` the fitted model's watts for each label and step.
    """

    parameters: pd.DataFrame
    residuals: pd.DataFrame
    power: "pd.Series[float]"
    notes: list[str]


def fit_mirrors(comparison: Comparison) -> MirrorFit:
    """Fit each set-up that reflects. Those labelled none and covered show the channels' gains and the sky."""
    site, array = comparison.site, comparison.array
    table = comparison.readings[comparison.readings["left_out"].isna()]
    geometry = Geometry.of(site, array, table, comparison.stepped)
    if geometry is None and comparison.stepped == SUN_HEIGHT:
        geometry = Geometry.of_a_lean(site, array, table[SUN_HEIGHT].to_numpy(float))
        table = table.assign(irradiance_plane=None)
    if geometry is None:
        raise InputError(
            "No mirror can be fitted: that needs each axis's angle, and the sun or a time of day."
        )
    dark = table["label"].str.casefold().isin([NONE, COVERED]).to_numpy()
    if not site.arrays[array].mirrors or dark.all():
        raise InputError("No mirror can be fitted: the site file or the readings have none.")
    rows: list[tuple[Any, ...]] = []
    residuals, notes, found = [], [], {}
    for label in table["label"][~dark].unique():
        ours = _thinned(np.flatnonzero(table["label"] == label))
        chosen = np.concatenate([ours, _thinned(np.flatnonzero(dark))])
        problem = _Problem(geometry[chosen], table.iloc[chosen], label)
        values, low, high = problem.solve()
        rows += [(label, *each) for each in zip(QUANTITIES, values, low, high, strict=True)]
        residuals.append(problem.residuals())
        notes += _notes(label, values, low, high, problem.misfit)
        found[label] = values
    parameters = pd.DataFrame(rows, columns=["label", "quantity", "value", "low", "high"])
    power = _modelled_power(comparison, geometry, table, found)
    return MirrorFit(
        parameters.set_index(["label", "quantity"]), pd.concat(residuals, ignore_index=True), power, notes
    )


def _thinned(rows: np.ndarray) -> np.ndarray:
    return (
        rows
        if len(rows) <= _MOST_ROWS
        else rows[np.linspace(0, len(rows) - 1, _MOST_ROWS).round().astype(int)]
    )


def _notes(label: str, values: Floats, low: Floats, high: Floats, misfit: float) -> list[str]:
    notes = []
    if misfit > _POOR:
        notes.append(f"The model misses the lines of {label} by {misfit:.0%}, so do not trust its fit.")
    if abs(values[2]) > MOST_OFFSET - 0.1:
        notes.append(f"The offset of {label} is at the end of the {MOST_OFFSET:g}° that are searched.")
    if high[0] - low[0] > 0.4 or high[2] - low[2] > 4:
        notes.append(f"The readings of {label} say little of its mirror: few show the edge of its light.")
    return notes


class _Problem:
    """Unknown are reflectance, slope variance, offset, haze, scattering, the level, and each line's gain.

    Each reading's brightness is free, and is tied to the reference if its plane is known. The traced beam
    is dear, so each round takes it as linear in the slope variance and the offset.
    """

    def __init__(self, geometry: Geometry, table: pd.DataFrame, label: str) -> None:
        cells = Cells(geometry.site, geometry.array)
        self._table, self._label, self._ours = table, label, (table["label"] == label).to_numpy()
        self._isc = each_line(table, "isc", cells.lines) / cells.warmth(cell_temperatures(cells, table))
        self._scale = np.maximum(self._isc.mean(axis=1, keepdims=True), 0.3 * self._isc.mean()) + 1e-12
        self._reference, self._geometry = reference_of(geometry, table), geometry[self._ours]
        repeats = table.groupby(["label", "step"])["step"].transform("size").to_numpy()
        self._weights = np.minimum(repeats, _MOST_REPEATS)[:, None] ** -0.5
        # Under the clear sky, less our mirror's beam, and under the dome: with it black, and what it adds.
        self._shaded, self._diffuse = np.zeros((2, 2, *self._isc.shape))
        for name in table["label"].unique():
            rows = (table["label"] == name).to_numpy()
            part = geometry[rows]
            skies = (part.clear.replace(dni=0), part.skies[1]) if name == label else part.skies
            self._shaded[:, rows] = [
                part.currents(part.rig(COVERED if name == label else name), s) for s in skies
            ]
            if name == label:
                whole = [part.currents(part.rig(label, reflectance=_TRACED), sky) for sky in skies]
                self._diffuse[:, rows] = whole - self._shaded[:, rows]
        priors = [
            (0.8, 1),
            (0, 10),
            (0, 10),
            (HAZE[0], 0.15),
            SCATTERING,
            (1, 0.3),
            *[(1, _GAINS)] * cells.lines,
        ]
        self._usual, self._loose = np.array(priors, float).T
        self._found, self._model, self.misfit = self._usual.copy(), self._isc, 0.02

    def _beam(self, variance: float, offset: float) -> Floats:
        """The beam's currents with the mirror black, and what its reflection adds."""
        part = self._geometry
        sun = part.clear.replace(dhi=0, ghi=0)
        shiny = part.rig(self._label, reflectance=_TRACED, slope_error=float(np.sqrt(variance)))
        shaded, whole = (part.currents(rig, sun, -offset) for rig in (part.rig(COVERED), shiny))
        return np.array([shaded, whole - shaded])

    def _compare(self, found: Floats, beam: Floats) -> tuple[Floats, Floats]:
        """The model's currents at each reading's own brightness, and the log of that brightness."""
        both = self._shaded + found[0] / _TRACED * self._diffuse
        both[0, self._ours] += beam[0] + found[0] / _TRACED * beam[1]
        shares = self._reference.shares(*found[3:5]) if self._reference else np.array([[1.0], [found[3]]])
        model = np.maximum(found[5] * found[6:] * (shares[..., None] * both).sum(axis=0), 1e-9)
        level = np.maximum(self._isc.sum(axis=1, keepdims=True), 1e-9) / model.sum(axis=1, keepdims=True)
        return level * model, np.log(level)

    def _misfits(self, found: Floats, beam: Floats) -> Floats:
        model, level = self._compare(found, beam)
        off = (self._isc - model) / (self._scale * self.misfit)
        if self._reference:
            off = np.hstack([off, level * self._isc.mean(axis=1, keepdims=True) / self._scale / _LEVEL])
        # Huber's kind of loss: one line that is far off must not rule.
        tamed = np.sign(off) * np.sqrt(8 * (np.sqrt(1 + off**2 / 4) - 1))
        return np.concatenate([(tamed * self._weights).ravel(), (found - self._usual) / self._loose])

    def _first_offset(self) -> float:
        def cost(offset: float) -> float:
            beam, tried = self._beam(0.0, offset), np.tile(self._usual, (3, 1))
            tried[:, 0] = 0.5, 0.7, 0.9
            return min(float((self._misfits(found, beam) ** 2).sum()) for found in tried)

        return float(min(sorted(np.arange(-MOST_OFFSET, MOST_OFFSET + 0.1, 0.5), key=abs), key=cost))

    def solve(self) -> tuple[Floats, Floats, Floats]:
        """Reflectance, slope error and offset, and the two ends of their intervals."""
        self._found[1:3] = 0.05, self._first_offset()
        for round_ in range(_ROUNDS):
            before = self._found[1:3].copy()
            jacobian = self._improve(0.75**round_)
            if round_ and (np.abs(self._found[1:3] - before) < (0.005 + 0.03 * before[0], 0.01)).all():
                break
        missed = _OPTICS_DOUBT**2 + (0, 0, _SOFT_EDGE**2 * self._found[1])
        margin = 2 * np.sqrt(np.diag(np.linalg.inv(jacobian.T @ jacobian))[:3] + missed)
        ends = np.clip(
            self._found[:3] + margin * np.array([[0], [-1], [1]]),
            (0, 0, -MOST_OFFSET),
            (1, MOST_SLOPE_ERROR**2, MOST_OFFSET),
        )
        ends[:, 1] = np.sqrt(ends[:, 1])
        return ends[0], ends[1], ends[2]

    def _improve(self, reach: float) -> Floats:
        variance, offset = self._found[1:3]
        here, wider = self._beam(variance, offset), 0.05 + 0.3 * variance
        by_variance = (self._beam(variance + wider, offset) - here) / wider
        by_offset = (self._beam(variance, offset + _TURN) - self._beam(variance, offset - _TURN)) / (
            2 * _TURN
        )

        def beam(found: Floats) -> Floats:
            return np.asarray(here + (found[1] - variance) * by_variance + (found[2] - offset) * by_offset)

        low, high, spread = (
            *np.array([[-np.inf], [np.inf]]).repeat(len(self._found), 1),
            reach * (0.5 + 2 * variance),
        )
        low[:3] = 0, max(variance - spread, 0), max(offset - reach, -MOST_OFFSET)
        high[:3] = 1, min(variance + spread, MOST_SLOPE_ERROR**2), min(offset + reach, MOST_OFFSET)
        fit = least_squares(lambda x: self._misfits(x, beam(x)), self._found, bounds=(low, high), max_nfev=40)
        self._found, self._model = fit.x, self._compare(fit.x, beam(fit.x))[0]
        off = ((self._isc - self._model) / self._scale)[self._ours]
        used, self.misfit = (
            self.misfit,
            max(float(np.sqrt((off**2).sum() / max(off.size - len(off) - 3, 1))), _LEAST_MISFIT),
        )
        jacobian = np.array(fit.jac)
        jacobian[: -len(self._found)] *= min(used / self.misfit, 1)
        return jacobian

    def residuals(self) -> pd.DataFrame:
        rows, lines = np.flatnonzero(self._ours), self._isc.shape[1]
        measured, model = self._isc[rows], self._model[rows]
        return pd.DataFrame(
            {
                "label": self._label,
                "step": self._table["step"].to_numpy()[rows].repeat(lines),
                "line": np.tile(np.arange(1, lines + 1), len(rows)),
                "measured": measured.ravel(),
                "model": model.ravel(),
                "residual": (measured - model).ravel(),
            }
        )


def _modelled_power(
    comparison: Comparison, geometry: Geometry, table: pd.DataFrame, found: dict[str, Floats]
) -> "pd.Series[float]":
    """Under a clear sky at each step's mean sun, scaled once so that the reference's mean is as measured."""
    steps, step_of = np.unique(table["step"], return_inverse=True)
    mean, curves = geometry.averaged(step_of), {}
    for label in comparison.overall.index:
        reflectance, slope_error, offset = map(float, found.get(label, np.zeros(3)))
        rig = mean.rig(label, reflectance=reflectance, slope_error=slope_error)
        celsius = comparison.conditions["cell_temperature"]
        voc, isc = rig.model.lines(mean.clear, mean.pose(rig, -offset), cell_temperature=celsius)
        curves[label] = pd.Series((voc * isc).sum(axis=1), pd.Index(steps, name="step"))
    power = pd.concat(curves, names=["label"]).reindex(comparison.by_angle.index)
    measured = comparison.by_angle["power"][comparison.reference].sum()
    scale = float(measured / max(power[comparison.reference].sum(), 1e-12))
    return pd.Series(power * scale, name="model", dtype=float)
