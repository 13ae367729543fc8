"""What every way in does with a command before the safety gate sees it."""

import json
import math
import time
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Mapping
from typing import Any

from controller.messages import LONGEST_TRIAL, Action, Command
from heliotilt.errors import InputError
from heliotilt.site.table import LONGEST_NAME
from heliotilt.text import printable

LONGEST_COMMAND = 4096
MOST_COMMANDS, PER_SECONDS = 20, 10.0


def read_object(payload: bytes) -> dict[str, Any]:
    """Decode one JSON object. Like `read_command`, it raises `InputError` with a reason for the sender."""
    if len(payload) > LONGEST_COMMAND:
        raise InputError(f"it is longer than {LONGEST_COMMAND} bytes")
    try:
        data = json.loads(payload)
    except (ValueError, RecursionError):
        raise InputError("it is not JSON") from None
    if not isinstance(data, dict):
        raise InputError('it is not an object such as {"action": "stow"}')
    return data


def finite_number(value: object) -> float | None:
    """Return a JSON number as a float, and None for all else, booleans and NaN included."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    try:
        return float(value) if math.isfinite(value) else None
    except OverflowError:
        return None


def read_command(data: Mapping[str, Any], origin: str, actions: Collection[Action]) -> Command:
    """Check a command's form. Whether it may be carried out is for the safety gate to say."""
    action = next((action for action in actions if action == data.get("action")), None)
    if action is None:
        raise InputError(f"its action must be one of {', '.join(actions)}")
    if action == "trial":
        return Command(action, origin, seconds=_number(data, "seconds", 0, LONGEST_TRIAL))
    if action == "set-up":
        height = None if data.get("angle") is None else _number(data, "angle", 0, 90)
        label = None if data.get("label") is None else _name(data, "label")
        return Command(action, origin, angle=height, array=_name(data, "array"), label=label)
    if action not in ("move", "reset"):
        return Command(action, origin)
    axis = data.get("axis")
    if not isinstance(axis, str) or len(axis) > LONGEST_NAME or not printable(axis):
        raise InputError(f"{action} needs the name of an axis")
    if action == "reset":
        return Command(action, origin, axis)
    angle = finite_number(data.get("angle"))
    if angle is None:
        raise InputError("move needs an angle, as a number")
    return Command(action, origin, axis, angle)


def _number(data: Mapping[str, Any], key: str, least: float, most: float) -> float:
    value = finite_number(data.get(key))
    if value is None or not least <= value <= most:
        raise InputError(f"its {key} must be a number from {least:g} to {most:.0f}")
    return value


def _name(data: Mapping[str, Any], key: str) -> str:
    name = data.get(key)
    if not isinstance(name, str) or not 0 < len(name) <= LONGEST_NAME or not printable(name):
        raise InputError(f"its {key} must be 1 to {LONGEST_NAME} printable characters")
    return name


class RateLimit:
    """Counts each kind apart, so that a flood of moves cannot crowd out a stow. A stop always passes."""

    def __init__(
        self,
        most: int = MOST_COMMANDS,
        seconds: float = PER_SECONDS,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._seconds = seconds
        self._clock = clock
        self._passed: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=most))

    def allows(self, kind: str) -> bool:
        passed, now = self._passed[kind], self._clock()
        if kind != "stop" and len(passed) == passed.maxlen and now - passed[0] < self._seconds:
            return False
        passed.append(now)
        return True
