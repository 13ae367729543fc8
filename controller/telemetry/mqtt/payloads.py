"""JSON that any parser accepts, and the numbers and times in other people's messages."""

import json
import math
from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import Any

from controller.telemetry.commands import finite_number
from heliotilt.errors import InputError
from heliotilt.timing import parse_time

_SWITCH_WORDS = {"on": 1.0, "true": 1.0, "stow": 1.0, "off": 0.0, "false": 0.0, "resume": 0.0}
# As seconds this would be in the year 5138, as milliseconds in 1973.
_MILLISECONDS_FROM = 1e11


def sent_at(data: Mapping[str, Any], zone: tzinfo) -> float | None:
    """A message's own `time`, given in ISO 8601, Unix seconds or milliseconds, as Unix seconds."""
    time = data.get("time")
    if time is None:
        return None
    if (number := finite_number(time)) is not None:
        return number / 1000 if number > _MILLISECONDS_FROM else number
    try:
        return parse_time(str(time), zone).timestamp()
    except (InputError, OverflowError):
        raise InputError("its time is neither ISO 8601 nor Unix seconds") from None


def decode_reading(payload: bytes) -> object:
    """Return a payload's JSON value, or else its text."""
    text = payload.decode("utf-8-sig", errors="replace").strip()
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def number_in(value: object, keys: Sequence[str], *, switch: bool) -> float:
    """Find the number in a bare value, or under the first of `keys` (dots go deeper) in an object."""
    if isinstance(value, dict):
        found = (_follow(value, key) for key in keys)
        value = next((item for item in found if item is not None), None)
    if switch and str(value).strip().lower() in _SWITCH_WORDS:
        return _SWITCH_WORDS[str(value).strip().lower()]
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            value = math.nan
    if (number := finite_number(value)) is None:
        raise InputError(f'it is not {"ON or OFF" if switch else "a number"}, bare or under "{keys[0]}"')
    return number


def _follow(data: Any, key: str) -> object:
    if key in data:
        return data[key]
    for step in key.split("."):
        data = data.get(step) if isinstance(data, dict) else None
    return data
