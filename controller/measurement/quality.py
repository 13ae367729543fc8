"""From what the inputs read to a line's volts and amperes, and the reasons not to trust them."""

from dataclasses import dataclass

from controller.measurement.instrument import RawLines, Values
from heliotilt.site.meter import Meter

SATURATED, CLOUD, NOT_SHORTED, NO_CURRENT, MOVING = (
    "saturated",
    "cloud",
    "not-shorted",
    "no-current",
    "moving",
)
UNSTEADY, EXPERIMENT = "unsteady", "experiment"

_NEAR_FULL_SCALE = 0.995
_STEADY = 0.03
_SHORTED = 0.2


@dataclass(frozen=True)
class Scales:
    """One line's ratings at 1000 W/m² and 25 °C, and the most that its inputs can show, if known."""

    rated_volts: float
    rated_amps: float
    full_volts: float | None = None
    full_amps: float | None = None


def trimmed(values: Values, zeros: Values, gains: Values) -> Values:
    count = len(values)
    each = zip(values, zeros or (0.0,) * count, gains or (1.0,) * count, strict=True)
    return tuple(max(0.0, (value - zero) * gain) for value, zero, gain in each)


def assess(raw: RawLines, meter: Meter, scales: Scales) -> tuple[Values, Values, tuple[str, ...]]:
    """Return Voc, Isc and flags."""
    voc = trimmed(raw.voc, meter.voltage_zero, meter.voltage_gain)
    isc = trimmed(raw.isc, meter.current_zero, meter.current_gain)
    before, after = sum(raw.isc[: len(raw.isc_again)]), sum(raw.isc_again)
    noise = 0.02 * scales.rated_amps * len(raw.isc_again) ** 0.5
    floor = 0.05 * scales.rated_volts
    tests = {
        SATURATED: _at_full_scale(raw.voc, scales.full_volts) or _at_full_scale(raw.isc, scales.full_amps),
        CLOUD: abs(after - before) > _STEADY * before + noise,
        NOT_SHORTED: any(
            left > _SHORTED * v + floor for left, v in zip(raw.volts_in_short, voc, strict=True)
        ),
        # So high a voltage needs light, so the current inputs are not telling the truth.
        NO_CURRENT: min(voc) > 0.9 * scales.rated_volts and max(isc) < 0.01 * scales.rated_amps,
    }
    return voc, isc, tuple(flag for flag, raised in tests.items() if raised)


def _at_full_scale(values: Values, full: float | None) -> bool:
    return full is not None and max(values) >= _NEAR_FULL_SCALE * full
