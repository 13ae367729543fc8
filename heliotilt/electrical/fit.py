"""Single-diode parameters from the few figures that a datasheet prints."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from heliotilt.electrical.diode import BOLTZMANN, REFERENCE_KELVIN, SILICON_BAND_GAP, Diode, Floats
from heliotilt.errors import InputError

THERMAL_VOLTAGE = BOLTZMANN * REFERENCE_KELVIN
# What three figures cannot tell is taken from a sound crystalline silicon cell.
IDEALITY = 1.3
SHUNT = 1000.0  # in units of Voc / Isc
ALPHA_ISC = 0.0005  # 1/K
JUNCTION_VOC = 0.65
# Voc over the thermal voltage: the CEC table spans 19 to 35.
LOWEST_VOC_RATIO, HIGHEST_VOC_RATIO = 12.0, 40.0
# In suns. Below this the cell's voltage has fallen so far that its leak falls too.
_LEAK_FADES = 0.15
_DIM = 0.2  # suns at which `low_light` is rated


def fit_cell(voc: float, isc: float, fill_factor: float) -> Diode:
    """Return the cell that has exactly this Voc, Isc and fill factor at 1000 W/m² and 25 °C."""
    # A "cell" of several volts is a small laminate of junctions in series.
    ideal = THERMAL_VOLTAGE * max(1, round(voc / JUNCTION_VOC - 0.2))
    a_ref, series = _losses(voc, isc, fill_factor, IDEALITY * ideal, SHUNT * voc / isc)
    # De Soto leaves the ideality out of the saturation current's exponent, so Voc would fall too fast.
    band_gap = SILICON_BAND_GAP * ideal / a_ref
    return _through(voc, isc, a_ref, series, SHUNT * voc / isc, ALPHA_ISC * isc, band_gap)


def fit_module(voc: float, isc: float, vmp: float, imp: float, alpha_isc: float, beta_voc: float) -> Diode:
    """Return the module that has exactly this Voc, Isc and power. The coefficients are in %/K."""
    # Batzelis's explicit fit, as in `pvlib.ivtools.sdm.fit_desoto_batzelis`, gives the first guess.
    softness = (1 - beta_voc / 100 * REFERENCE_KELVIN) / (50.1 - alpha_isc / 100 * REFERENCE_KELVIN)
    omega = _solve(lambda w: -w - math.log(w), -1 - 1 / softness, 1, 1 + 1 / softness, halvings=50)
    first = softness * voc
    conductance = (isc * (1 - 1 / omega) - imp) / (first * (omega - 1))
    # That misses the power by up to 1%, and gives the squarest curves a negative shunt.
    shunt = 1 / max(conductance, isc / voc / SHUNT)
    a_ref, series = _losses(voc, isc, vmp * imp / (voc * isc), first, shunt)
    return _through(voc, isc, a_ref, series, shunt, alpha_isc / 100 * isc, SILICON_BAND_GAP * first / a_ref)


def fit_gamma_pmp(diode: Diode, gamma_pmp: float) -> Diode:
    """Return the diode with the band gap at which its power changes by `gamma_pmp` %/K at 25 °C."""

    def percent_a_kelvin(gap: float) -> float:
        cool, warm = (_power(replace(diode, EgRef=gap), 1, celsius) for celsius in (20, 30))
        return 100 * (warm - cool) / 10 / _power(diode, 1, 25)

    return replace(diode, EgRef=_solve(percent_a_kelvin, gamma_pmp, 0.1, 4))


def fit_low_light(diode: Diode, low_light: float) -> float:
    """Return the `leak` of `less_leak` that gives this efficiency at 200 W/m², over that at 1000."""
    wanted = _power(diode, 1, 25) * _DIM * low_light
    return _solve(lambda leak: _power(diode, less_leak(np.array([_DIM]), leak)[0], 25), wanted, -0.2, 0.5)


def less_leak(suns: Floats, leak: float) -> Floats:
    """Return the light that is left to work with, in suns; one sun stays one sun.

    De Soto's shunt current shrinks with the light, but a real cell also leaks a current that does not,
    and so takes a growing share of dim light.
    """
    left: Floats = suns + _LEAK_FADES
    np.divide(-leak * (1 + _LEAK_FADES), left, out=left)
    left += leak
    np.exp(left, out=left)
    left *= suns
    return left


def _power(diode: Diode, suns: float, celsius: float) -> float:
    cell = diode.at(np.array([celsius]))
    made, saturation, thermal = suns * cell.photocurrent, cell.saturation, cell.thermal_voltage
    junction = np.linspace(0, float(thermal * np.log1p(made / saturation)), 2000)
    current = made - saturation * np.expm1(junction / thermal) - junction * suns / cell.shunt
    return float((current * (junction - cell.series * current)).max())


def fill_factor_of(diode: Diode) -> float:
    """Return maximum power over Voc x Isc at 1000 W/m² and 25 °C."""
    junction = np.linspace(0, diode.a_ref * math.log1p(diode.I_L_ref / diode.I_o_ref), 2000)
    current = diode.I_L_ref - diode.I_o_ref * np.expm1(junction / diode.a_ref) - junction / diode.R_sh_ref
    voltage = junction - diode.R_s * current
    corner = np.interp(0, -current, voltage) * np.interp(0, voltage, current)
    return float((current * voltage).max() / corner)


def _losses(voc: float, isc: float, fill_factor: float, a_ref: float, shunt: float) -> tuple[float, float]:
    """Return `a_ref` and the series resistance for a fill factor; `a_ref` drops only if none is too much."""

    def reached(a_ref: float, series: float) -> float:
        return fill_factor_of(_through(voc, isc, a_ref, series, shunt))

    sharpest, most_series = voc / HIGHEST_VOC_RATIO, 0.7 * voc / isc
    a_ref = min(max(a_ref, sharpest), voc / LOWEST_VOC_RATIO)
    lowest, highest = reached(a_ref, most_series), reached(sharpest, 0)
    if not lowest <= fill_factor <= highest:
        raise InputError(
            f"has a fill factor of {fill_factor:.3f}, but a solar cell's lies between "
            f"{lowest:.2f} and {highest:.2f}"
        )
    if reached(a_ref, 0) < fill_factor:
        return _solve(lambda softer: reached(softer, 0), fill_factor, sharpest, a_ref), 0.0
    return a_ref, _solve(lambda series: reached(a_ref, series), fill_factor, 0, most_series)


def _solve(
    falling: Callable[[float], float], wanted: float, low: float, high: float, halvings: int = 24
) -> float:
    # Bisection by hand keeps scipy out of the daemon.
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if falling(middle) > wanted else (low, middle)
    return (low + high) / 2


def _through(
    voc: float,
    isc: float,
    a_ref: float,
    series: float,
    shunt: float,
    alpha_sc: float = 0.0,
    band_gap: float = SILICON_BAND_GAP,
) -> Diode:
    """Return the diode whose curve passes through both ends."""
    shorted = isc * series
    saturation = (isc - (voc - shorted) / shunt) / (math.exp(voc / a_ref) - math.exp(shorted / a_ref))
    photocurrent = saturation * math.expm1(voc / a_ref) + voc / shunt
    return Diode(alpha_sc, a_ref, photocurrent, saturation, shunt, series, float(band_gap))
