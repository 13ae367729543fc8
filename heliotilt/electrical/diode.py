"""One cell as pvlib's single-diode model (De Soto), in a form cheap enough to run on every cell."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

ONE_SUN = 1000.0
ZERO_CELSIUS = 273.15
REFERENCE_KELVIN = ZERO_CELSIUS + 25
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
        kelvin = celsius + ZERO_CELSIUS
        rise = kelvin - REFERENCE_KELVIN
        warmth = kelvin / REFERENCE_KELVIN
        gap = self.EgRef / BOLTZMANN * (1 / REFERENCE_KELVIN - (1 + BAND_GAP_DRIFT * rise) / kelvin)
        return WarmCell(
            photocurrent=(self.I_L_ref + self.alpha_sc * rise).astype(np.float32),
            log_saturation=(np.log(self.I_o_ref * warmth**3) + gap).astype(np.float32),
            thermal_voltage=(self.a_ref * warmth).astype(np.float32),
            shunt=self.R_sh_ref,
            series=self.R_s,
        )


@dataclass(frozen=True)
class WarmCell:
    """A cell at n temperatures. Its arrays have shape (n,), so n is the last axis of all that meets them.

    `photocurrent` and `shunt` are for one sun: the first grows with the light and the second falls.
    """

    photocurrent: Floats
    log_saturation: Floats
    thermal_voltage: Floats
    shunt: float
    series: float

    def voltage(self, suns: Floats, current: Floats) -> Floats:
        """Return the cell's voltage at a current; negative where that is more than its light makes."""
        shunt = self.shunt / self.thermal_voltage / suns
        offset = self.log_saturation + np.log(shunt)
        spare = suns * self.photocurrent + np.exp(self.log_saturation) - current
        junction = _log_wright_omega(spare * shunt + offset)
        junction -= offset
        junction *= self.thermal_voltage
        junction -= self.series * current
        return junction


def _log_wright_omega(z: Floats) -> Floats:
    """Solve exp(y) + y = z. Within 0.01 for z over 20, where cells deliver power, and within 0.5 anywhere."""
    above = np.maximum(z, 1)
    above -= np.log(above)
    np.log(above, out=above)
    above += np.minimum(z, 0)
    return above
