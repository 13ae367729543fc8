"""Writes tables as TOML, which the standard library only reads."""

import json
import re
from collections.abc import Mapping
from datetime import date, time
from typing import Any


def toml_text(tables: Mapping[str, Any]) -> str:
    plain, sections = [], []
    for name, value in tables.items():
        if isinstance(value, dict):
            sections += ["", f"[{_key(name)}]", *_pairs(value)]
        elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            sections += [line for item in value for line in ("", f"[[{_key(name)}]]", *_pairs(item))]
        else:
            plain += _pairs({name: value})
    return "\n".join([*plain, *sections, ""])


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(name)} = {_value(value)}" for name, value in table.items()]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return value.isoformat() if isinstance(value, date | time) else json.dumps(value, ensure_ascii=False)
