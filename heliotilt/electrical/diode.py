"""One cell as pvlib's single-diode model (De Soto), in a form cheap enough to run on every cell."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

ONE_SUN = 1000.0
REFERENCE_KELVIN = 298.15
BOLTZMANN = 8.617333262e-5  # eV/K
SILICON_BAND_GAP = 1.121  # eV
BAND_GAP_DRIFT = -0.0002677  # 1/K


@dataclass(frozen=True)
class Diode:
    """A cell or a module at 1000 W/m² and 25 °C, named as `pvlib.pvsystem.calcparams_desoto` has it."""

    alpha_sc: float
    a_ref: float
    I_L_ref: float
    I_o_ref: float
    R_sh_ref: float
    R_s: float
    EgRef: float = SILICON_BAND_GAP

    def cell(self, in_series: int, in_parallel: int = 1) -> "Diode":
        """Return one of the equal cells that this module is made of."""
        ohms = in_parallel / in_series
        return replace(
            self,
            alpha_sc=self.alpha_sc / in_parallel,
            a_ref=self.a_ref / in_series,
            I_L_ref=self.I_L_ref / in_parallel,
            I_o_ref=self.I_o_ref / in_parallel,
            R_sh_ref=self.R_sh_ref * ohms,
            R_s=self.R_s * ohms,
        )

    def at(self, celsius: Floats) -> "WarmCell":
        """Return the cell at each of these temperatures."""
        # One moment at a time is the daemon's way, and plain floats are far quicker than arrays of one.
        rise = (float(celsius[0]) if len(celsius) == 1 else celsius) - 25
        kelvin = REFERENCE_KELVIN + rise
        warmth = kelvin / REFERENCE_KELVIN
        gap = self.EgRef / BOLTZMANN * (1 / REFERENCE_KELVIN - (1 + BAND_GAP_DRIFT * rise) / kelvin)
        photocurrent, thermal_voltage = self.I_L_ref + self.alpha_sc * rise, self.a_ref * warmth
        log_saturation = np.log(self.I_o_ref * warmth**3) + gap
        leak = thermal_voltage * (np.log(photocurrent) - log_saturation) / self.R_sh_ref
        varying = [photocurrent, np.exp(log_saturation), log_saturation, thermal_voltage, leak]
        return WarmCell(self.R_sh_ref, self.R_s, *np.array(varying, np.float32))


class WarmCell(NamedTuple):
    """A cell at n temperatures. Its arrays have shape (n,), so n is the last axis of all that meets them.

    `photocurrent`, `shunt` and `leak` (the shunt's current at open circuit) are for one sun: the currents
    grow with the light, and the resistance falls.
    """

    shunt: float
    series: float
    photocurrent: Floats
    saturation: Floats
    log_saturation: Floats
    thermal_voltage: Floats
    leak: Floats

    @property
    def working_current(self) -> Floats:
        """What the shunt leaves of one sun's current at the voltage of maximum power."""
        return self.photocurrent - 0.8 * self.leak

    def string_voltage(self, suns: Floats, cells: Floats, current: Floats) -> Floats:
        """Return the volts of cells in series; negative where the current is more than their light makes.

        `cells` (levels,) of them have the light `suns` (levels, strings, n), and the amperes `current` have
        shape (knots, strings, n). This is the explicit solution of the single-diode equation that
        `pvlib.pvsystem.v_from_i` uses, with Wright's omega function in place of Lambert's W.
        """
        shunt = self.shunt / self.thermal_voltage / suns
        offset = self.log_saturation + np.log(shunt)
        spare = (suns * self.photocurrent + self.saturation)[:, None] - current
        spare *= shunt[:, None]
        spare += offset[:, None]
        junctions = (cells @ _log_wright_omega(spare).reshape(len(cells), -1)).reshape(current.shape)
        junctions -= (cells @ offset.reshape(len(cells), -1)).reshape(current.shape[1:])
        junctions *= self.thermal_voltage
        junctions -= self.series * cells.sum() * current
        return np.asarray(junctions)

    def take(self, moments: NDArray[np.intp]) -> "WarmCell":
        """Return the cell at some of its temperatures."""
        if not np.ndim(self.photocurrent):
            return self
        return WarmCell(self.shunt, self.series, *(np.take(part, moments) for part in self[2:]))


def _log_wright_omega(z: Floats) -> Floats:
    """Solve exp(y) + y = z. Within 0.01 for z over 20, where cells deliver power, and within 0.5 anywhere."""
    above = np.maximum(z, 1)
    above -= np.log(above)
    np.log(above, out=above)
    above += np.minimum(z, 0, out=z)
    return above
