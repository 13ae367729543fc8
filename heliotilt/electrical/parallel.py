"""The maximum power of plain strings in parallel, by Newton's method: with no bypass diodes it has one peak.

This is the planner's innermost loop. Each string is reduced to its darkest cells and the rest, and the
shunt, which `fit_cell` makes a thousandth of the current, is taken at its working voltage.
"""

import numpy as np

from heliotilt.electrical.diode import Floats, WarmCell
from heliotilt.electrical.strings import WORKING_SHARE

_MOST_STEPS = 40
# In thermal voltages a cell. The peak is flat, so the power's error goes with the square of this.
_SETTLED = 0.02


def parallel_power(cell: WarmCell, suns: Floats) -> Floats:
    """Return (n,) watts for light of shape (n, strings, cells in series), in suns."""
    darkest, dark_share, surplus = _two_levels(suns)
    per_sun = cell.working_current
    made, surplus = darkest * per_sun + cell.saturation, surplus * per_sun
    bright_share, total = 1 - dark_share, made.sum(axis=0)
    # Voltages are for one cell, in thermal voltages. The unknown of each string is the logarithm of
    # the current `lost` in its darkest cell's diode, in which its voltage is nearly linear.
    series = cell.series / cell.thermal_voltage
    offset = cell.log_saturation + series * made
    log_lost, most_lost = np.log(made / 16), np.log(total)
    common = None
    for _ in range(_MOST_STEPS):
        lost = np.exp(log_lost)
        lost_in_bright, drop = surplus + lost, series * lost
        voltage = dark_share * log_lost + bright_share * np.log(lost_in_bright) + drop - offset
        if common is None:
            common = np.maximum((voltage * made).sum(axis=0) / total, 1)
        likeness = lost / lost_in_bright
        softening = bright_share * likeness
        slope = dark_share + softening + drop
        conductance = lost / slope
        stiffening = conductance + common * conductance * (dark_share + softening * likeness) / (
            slope * slope
        )
        gap = common - voltage
        near_gap = np.maximum(np.minimum(gap, slope), -slope)
        # At the peak, the current lost plus voltage x conductance is all the current made.
        all_lost, all_conductance = lost.sum(axis=0), conductance.sum(axis=0)
        balance = all_lost + common * all_conductance
        step = balance * np.log(total / balance) - (stiffening * near_gap).sum(axis=0)
        step = np.maximum(np.minimum(step / (stiffening.sum(axis=0) + all_conductance), 1.5), -1.5)
        # A string that gives all its current however far the voltage falls need not come down to it.
        unsettled = np.maximum(
            np.abs(near_gap * conductance / slope).sum(axis=0) * common / total, gap.max(axis=0)
        )
        unsettled += np.abs(step)
        if unsettled.max() < _SETTLED:
            break
        common = np.maximum(common + step, 0.5 * common)
        log_lost += np.minimum((common - voltage) / slope, 2)
        log_lost = np.maximum(np.minimum(log_lost, most_lost), most_lost - 14)
    assert common is not None
    current = total - all_lost - (conductance * near_gap).sum(axis=0)
    return np.asarray(current * common * cell.thermal_voltage * suns.shape[-1])


def _two_levels(suns: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each string's least light, the share of its cells that act so, and the rest's surplus.

    Each has shape (strings, n). The two levels keep the mean and the variance of the cells' working
    voltage, so they are exact for a string with one sharp edge of light on it.
    """
    cells = suns.shape[-1]
    darkest = suns.min(axis=-1, keepdims=True)
    spare = suns * (1 / (1 - WORKING_SHARE) / darkest)
    spare -= WORKING_SHARE / (1 - WORKING_SHARE)
    gain = np.log(spare, out=spare)
    first, second = np.einsum("nsc->sn", gain, order="C"), np.einsum("nsc,nsc->sn", gain, gain, order="C")
    bright_gain = (second + 1e-6) / (np.abs(first) + 1e-3)
    dark_share = np.maximum(1 - first / (cells * bright_gain), 1 / cells)
    least = np.ascontiguousarray(darkest[..., 0].T)
    return least, dark_share, least * (1 - WORKING_SHARE) * np.expm1(bright_gain)
