"""JSON that every parser accepts."""

import json
import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any


def to_json(value: Any) -> str:
    """NaN and infinity become null: one of them would cost a reader the whole message."""
    return json.dumps(_plain(value), allow_nan=False, separators=(",", ":"), default=str)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value.isoformat(timespec="seconds") if isinstance(value, datetime) else value
