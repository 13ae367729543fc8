"""The light that the lines would have had under one sky and one sun, where the reference's plane is known.

A cloud takes the beam, which is all that a mirror gathers, and leaves diffuse light. So the lines and a
pyranometer do not dim alike. How much of the lost beam came back as diffuse light is fitted to the lines.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from heliotilt.diagnosis.rig import COVERED, NONE, SET_UPS
from heliotilt.experiment.geometry import Geometry
from heliotilt.experiment.readings import each_line
from heliotilt.site import Site
from heliotilt.sun import Floats

# The dome's share under a clear sky, and its rise for each share of the light that is lost: mean and spread.
HAZE, SCATTERING = (0.0, 0.08), (0.6, 0.5)
_NONLINEARITY, _GAINS, _REFLECTION, _MISFIT = 0.02, 0.02, 0.5, 0.02
# The model's errors repeat, so a set-up's readings count for no more than this many independent currents.
_INDEPENDENT = 24
# The share of a correction for the sun's movement that is taken as uncertain.
_MODEL_DOUBT = 0.1


@dataclass(frozen=True, eq=False)
class Reference:
    """What the reference read, and would have read under the clear sky and the dome: (2, readings)."""

    read: Floats
    response: Floats

    def __getitem__(self, rows: np.ndarray) -> "Reference":
        return Reference(self.read[rows], self.response[:, rows])

    @property
    def clearness(self) -> Floats:
        return np.asarray(self.read / self.response[0])

    def shares(self, haze: float, scattering: float, bend: float = 0.0) -> Floats:
        """The shares of clear sky and of dome that give each reading: (2, readings)."""
        read = self.read * self.clearness**bend
        dome = np.minimum(haze + scattering * np.maximum(1 - self.clearness, 0), read / self.response[1])
        return np.array([(read - dome * self.response[1]) / self.response[0], dome])


def reference_of(geometry: Geometry, table: pd.DataFrame) -> Reference | None:
    """None unless every reading's sensor lies in a plane that is known."""
    if table["irradiance_plane"].isna().any() or table["irradiance"].isna().any():
        return None
    response = np.empty((2, len(table)))
    for plane, label in table[["irradiance_plane", "label"]].drop_duplicates().to_numpy():
        rows = np.flatnonzero((table["irradiance_plane"] == plane) & (table["label"] == label))
        if (read := geometry[rows].response(plane, label)) is None:
            return None
        response[:, rows] = read
    return Reference(table["irradiance"].to_numpy(float), response)


def clearness(site: Site, array: str, reading: pd.DataFrame, stepped: str) -> float:
    """One reading's light over a clear sky's: by its reference, or else by its lines, or else NaN."""
    if (geometry := Geometry.of(site, array, reading, stepped)) is None:
        return np.nan
    if reference := reference_of(geometry, reading):
        return float(reference.clearness[0])
    label, lines = reading["label"].iloc[0], site.arrays[array].panel.lines
    # Nothing is known of a mirror by another name, but that it takes no light away.
    rig = geometry.rig(label if label.casefold() in SET_UPS else COVERED)
    whole, beam = (
        geometry.currents(rig, sky).sum() for sky in (geometry.clear, geometry.clear.replace(dhi=0, ghi=0))
    )
    return float(each_line(reading, "isc", lines).sum() / whole) if beam > whole / 2 else np.nan


def under_one_sky(
    geometry: Geometry, reference: Reference, table: pd.DataFrame, isc: Floats, base: np.ndarray
) -> list[Floats]:
    """`isc` under the median sky of the `base` readings, and at each step's mean sun and angles.

    The best estimate comes first, and then one for each doubt, moved by its standard deviation.
    """
    labels, names = pd.factorize(table["label"])
    steps = pd.factorize(table["step"])[0]
    shaded, reflected = _parts(geometry, labels, list(names))
    standard = _parts(geometry.averaged(steps)[steps], labels, list(names))
    best, spread = _fit(reference, shaded, reflected, labels, isc)

    def moved(found: Floats, model_error: float = 0.0) -> Floats:
        shares, strength = reference.shares(*found[:3]), found[-len(names) :][labels, None]
        common = np.median(shares[:, base], axis=1)[:, None, None]
        here = shaded + strength * reflected
        then = np.maximum((shares[..., None] * here).sum(axis=0), 1e-9)
        wanted = np.maximum((common * (standard[0] + strength * standard[1])).sum(axis=0), 1e-9)
        total, was = wanted.sum(axis=1, keepdims=True), then.sum(axis=1, keepdims=True)
        sun_moved = total / np.maximum((common * here).sum(axis=(0, 2)), 1e-9)[:, None]
        # What the model misses is carried over as it is, so that a hot line's error is never multiplied.
        level = isc.sum(axis=1, keepdims=True) / was
        translated = level * wanted + (isc - level * then) * total / was
        return np.asarray(np.maximum(translated, 0) * sun_moved**model_error)

    return [moved(best), moved(best, _MODEL_DOUBT), *(moved(best + shift) for shift in spread.T[:3])]


def _parts(geometry: Geometry, labels: np.ndarray, names: list[str]) -> tuple[Floats, Floats]:
    """The currents with the mirror black, and what its reflection adds: each (2 skies, readings, lines)."""
    shaded, whole = np.empty((2, 2, len(labels), geometry.site.arrays[geometry.array].panel.lines))
    for number, label in enumerate(names):
        rows = np.flatnonzero(labels == number)
        part, dark = geometry[rows], label.casefold() in (NONE, COVERED)
        whole[:, rows] = [part.currents(part.rig(label), sky) for sky in part.skies]
        shaded[:, rows] = (
            whole[:, rows] if dark else [part.currents(part.rig(COVERED), sky) for sky in part.skies]
        )
    return shaded, whole - shaded


def _fit(
    reference: Reference, shaded: Floats, reflected: Floats, labels: np.ndarray, isc: Floats
) -> tuple[Floats, Floats]:
    """Haze, scattering, the reference's bend and gain, each line's gain and each mirror's strength.

    Also the Cholesky factor of their covariance, whose first three columns hold all the doubt about the sky.
    """
    lines, count = isc.shape[1], labels.max() + 1
    priors = [
        HAZE,
        SCATTERING,
        (0, _NONLINEARITY),
        (1, 0.3),
        *[(1, _GAINS)] * lines,
        *[(1, _REFLECTION)] * count,
    ]
    usual, loose = np.array(priors, float).T
    weights = np.sqrt(np.minimum(_INDEPENDENT / (np.bincount(labels) * lines), 1))[labels, None]
    scale = _MISFIT * np.maximum(isc.mean(axis=1, keepdims=True), 0.3 * isc.mean())

    def misfits(found: Floats) -> Floats:
        both = shaded + found[-count:][labels, None] * reflected
        model = found[3] * found[4:-count] * (reference.shares(*found[:3])[..., None] * both).sum(axis=0)
        off = (isc - model) / scale
        # A line at the edge of the mirror's light is far off for a small error of angle, and must not rule.
        tamed = np.sign(off) * np.sqrt(2 * np.log1p(off**2 / 2))
        return np.concatenate([(tamed * weights).ravel(), (found - usual) / loose])

    fit = least_squares(misfits, usual, x_scale=loose, max_nfev=60)
    return fit.x, np.linalg.cholesky(np.linalg.inv(fit.jac.T @ fit.jac))
