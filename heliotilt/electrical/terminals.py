"""The most power at the terminals of strings in parallel, within what an inverter can take."""

import math
from typing import NamedTuple

import numpy as np

from heliotilt.electrical.curves import Curves
from heliotilt.electrical.diode import Floats

# Voltages are tried across the window, and then round the two best. A sharp peak is then within 0.25%.
_COARSE, _FINE = np.linspace(0, 1, 64), np.linspace(-1, 1, 13)[1:-1] / 63


class Window(NamedTuple):
    """The volts between which a tracker works, and the most amperes that it draws."""

    min_voltage: float = 0.0
    max_voltage: float = math.inf
    max_current: float = math.inf


def peak_power(strings: Curves, window: Window | None = None) -> Floats:
    """Return the watts at the highest peak, and at the highest within `window`, with shape (n, 2).

    `strings` is each string's voltage over its current, with shape (n, strings, knots).
    """
    if strings.x.shape[1] > 1:
        voltage, current = _peak_within(strings, Window())
    else:
        knot = (strings.x * strings.y).argmax(axis=2)[:, 0]
        current, voltage = (part[np.arange(len(knot)), 0, knot] for part in strings[:2])
    watts = (voltage * current)[:, None].repeat(2, axis=1)
    if window is not None:
        outside = (voltage < window.min_voltage) | (voltage > window.max_voltage)
        if (at := np.flatnonzero(outside | (current > window.max_current))).size:
            within = _peak_within(Curves(*(part[at] for part in strings)), window)
            watts[at, 1] = np.minimum(np.multiply(*within), watts[at, 0])
    return watts


def _peak_within(strings: Curves, window: Window) -> tuple[Floats, Floats]:
    """The (n,) volts and amperes of the most power that a tracker can draw."""
    count, parallel, _ = strings.x.shape
    rising = np.maximum.accumulate(strings.y[..., ::-1], axis=-1)
    least, most, moments = rising[..., :1], rising[..., -1:], np.arange(count)
    # Laid end to end, all the curves are read in one call.
    shift = (most.max() - least.min() + 1) * np.arange(count * parallel).reshape(count, parallel, 1)
    volts, amperes = (rising + shift).ravel(), strings.x[..., ::-1].ravel()
    span = np.maximum(np.minimum(most.max(axis=1), window.max_voltage) - window.min_voltage, 0)

    def point(shares: Floats) -> tuple[Floats, Floats]:
        voltage = window.min_voltage + span * shares
        each = np.interp(np.minimum(np.maximum(voltage[:, None], least), most) + shift, volts, amperes)
        return voltage, np.minimum(each.sum(axis=1), window.max_current) * (span > 0)

    power = np.multiply(*point(_COARSE))
    best = power.argmax(axis=1)
    # The second is the highest of the other peaks.
    power[:, 1:-1] *= (power[:, 1:-1] >= power[:, :-2]) & (power[:, 1:-1] >= power[:, 2:])
    power[moments, best] = 0
    near = _COARSE[np.column_stack([best, power.argmax(axis=1)])][..., None] + _FINE
    voltage, current = point(near.reshape(count, -1).clip(0, 1))
    best = (voltage * current).argmax(axis=1)
    return voltage[moments, best], current[moments, best]
