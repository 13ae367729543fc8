"""The registers of heliotilt's own board (docs/board-registers.md), and the settings that a site needs."""

import math
from collections.abc import Mapping, Sequence
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

from drivers.device import SetupError
from drivers.guardian import Briefing, Travel
from drivers.registers import decode

SIGNATURE, VERSION = 0x4854, 1
CHANNELS = (1, 2)
HEARTBEAT, LOCK, UNIT_ID, BAUD = 0, 1, 100, 101
BAUD_RATES = (4800, 9600, 19200, 38400, 57600)
BLOCK = 10
# The board's settings after its unit id and baud rate, as channel 0, and then each axis's.
SETTINGS = {0: range(102, 111), 1: range(200, 218), 2: range(300, 318)}
CUP_FACTOR, SUPPLY_SCALE = 3, 8
OUTPUT, FEEDBACK, OPTIONS = range(3)
NO_HOME = 8
MOST_COUNTS, MOST_POTENTIOMETER = 1_000_000, 4095
ANYWHERE = 0xFFFF
FAULTS = {
    1: "the motor stalled: look for a jam, a blown fuse or a cut sensor wire",
    2: "the motor drew too much current",
    3: "the motor ran for longer than the whole travel takes",
    4: "a limit switch is open",
    5: "the motor runs the wrong way: swap its leads, or change `reversed`",
    6: "the potentiometer's wire is cut",
    7: "homing met an end where none can be: look for something in the way",
}
WRONG_WAY, CUT_WIRE = 5, 6
CAUSES = {
    1: "it has yet to home",
    2: "the power failed in mid-move",
    4: "it ran on after the motor was cut",
    8: "pulses came while it was at rest",
    16: "it has stalled",
}
CUT_IN_MID_MOVE = 2
_OUTPUTS = {"two-pwm": 1, "pwm-dir": 2, "relays": 3, "relays-low": 4}
_DEAD_MAN_MS, _CUP_DEBOUNCE_US = 1500, 1000
_LONGEST_SILENCE = 3600
_MARGIN_DEGREES = 2.0
# The least dead band and margin: a potentiometer's last bits are noise.
_LEAST = {"pulses": (1, 8), "potentiometer": (8, 60)}


class State(IntFlag):
    LOCKED, BUTTON_LOCKED, BUTTON_DOWN, WIND, SILENCE, SAVING, HUNG = (1 << bit for bit in range(7))


LOCKS = State.LOCKED | State.BUTTON_LOCKED


class Motion(IntFlag):
    FORWARD, BACKWARD, COASTING, ARRIVED, STOWING, HOMING, LOST, SAVED = (1 << bit for bit in range(8))
    NEAR_SWITCH, FAR_SWITCH = 256, 512


class Order(IntEnum):
    STOP, GO, HOME, FORGET, SET, SEEK = range(6)


class BoardStatus(NamedTuple):
    signature: int
    version: int
    uptime: int
    hold_left: int
    settings_changes: int
    supply: int
    wind: int
    gust: int
    silent_for: int
    state: int


class AxisStatus(NamedTuple):
    position: int
    motion: int
    fault: int
    doubt: int
    causes: int
    drift: int
    homings: int
    strays: int
    current: int


def axis_status(words: Sequence[int]) -> AxisStatus:
    status = AxisStatus(int(decode(words[:2], "int32")), *words[2:])
    return status._replace(drift=int(decode((status.drift,), "int16")))


def wiring(settings: Sequence[int]) -> tuple[int, ...]:
    """Those of an axis's settings on which the meaning of its position rests."""
    return settings[OUTPUT], settings[FEEDBACK], settings[OPTIONS] & ~NO_HOME


def _within(value: float, least: int, most: int) -> int:
    return min(max(round(value), least), most)


def board_settings(keys: Mapping[str, Any], briefing: Briefing) -> tuple[int, ...]:
    wind = briefing.wind
    stow = _within(100 * wind.stow, 1, 6000) if wind else 0
    return (
        briefing.stop_button | briefing.one_motor << 1,
        _LONGEST_SILENCE if briefing.patient else round(keys.get("silence", 120)),
        _DEAD_MAN_MS,
        round(1000 * keys.get("cup_factor", 0.667)),
        _CUP_DEBOUNCE_US,
        stow,
        _within(100 * wind.resume, 1, stow) if wind else 0,
        _within(wind.seconds, 0, 0xFFFF) if wind else 0,
        round(500 * keys.get("supply_divider", 11)),
    )


def dead_band(motor: Mapping[str, Any], travel: Travel) -> int:
    return _within(math.floor(travel.tolerance), _LEAST[motor["feedback"]][0], 5000)


def axis_settings(key: str, motor: Mapping[str, Any], travel: Travel) -> tuple[int, ...]:
    """The times follow from the speed, with room for a motor that the cold or a load slows to a third."""
    counted = motor["feedback"] == "pulses"
    most = MOST_COUNTS if counted else MOST_POTENTIOMETER
    if travel.low < 0 or travel.high > most:
        needs = f"counts from 0 to {most}, but its axis needs {travel.low:g} to {travel.high:g}"
        raise SetupError(key, f"{needs}: check `at_min` and `at_max`")
    step_ms = 1000 * (1 if counted else 10) / travel.speed
    debounce_ms = min(3.0, step_ms / 4) if motor["debounce"] is None else 1000 * motor["debounce"]
    if counted and debounce_ms > step_ms / 2:
        raise SetupError(f"{key}.debounce", f"would hide pulses, whose edges come every {step_ms:.2g} ms")
    options = (motor["near_switch"], motor["far_switch"], motor["reversed"], not travel.may_home_alone)
    return (
        _OUTPUTS[motor["output"]],
        int(not counted),
        sum(option << bit for bit, option in enumerate(options)),
        *(word for count in (travel.low, travel.high, travel.stow) for word in divmod(round(count), 0x10000)),
        dead_band(motor, travel),
        _within(_MARGIN_DEGREES * travel.per_degree, _LEAST[motor["feedback"]][1], 10000),
        round(1000 * debounce_ms),
        round(1000 * motor["soft_start"]),
        _within(max(1000 * travel.pause, 4 * step_ms), 300, 10000),
        _within(6 * step_ms, 1500, 10000),
        _within(3 * (travel.low + travel.high) / travel.speed + 10, 1, 7200),
        round(1000 * (motor["max_current"] or 0)),
        round(1000 * (motor["amps_per_volt"] or 0)),
    )
