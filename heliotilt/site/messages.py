"""pydantic's errors, in the words of someone who edits a TOML file."""

import json
from collections.abc import Sequence
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from heliotilt.site.table import Duration, Problem, Table, annotation_parts
from heliotilt.text import suggest
from heliotilt.timing import format_duration

_BOUND_ERRORS = {"greater_than", "greater_than_equal", "less_than", "less_than_equal"}
_BOUND_WORDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "string": "text in quotes",
    "bool": "true or false",
    "model": "a table",
    "dict": "a table",
    "tuple": "a list",
    "list": "a list",
}
_SECRET_KEYS = ("password", "token", "url")


def explain(root: type[Table], error: ValidationError) -> list[Problem]:
    """Return one problem for each wrong key."""
    problems: dict[str, Problem] = {}
    for details in error.errors():
        path, table, field = _locate(root, details["loc"])
        problems.setdefault(path, Problem(path, _message(details, path, table, field)))
    return list(problems.values())


def fields_by_key(table: type[Table]) -> dict[str, FieldInfo]:
    """A table's fields, under the names that the file uses."""
    return {field.alias or name: field for name, field in table.model_fields.items()}


def table_in(annotation: Any) -> type[Table] | None:
    """The table that a key holds, alone or as the items of a list or of named tables."""
    for part in annotation_parts(annotation):
        if isinstance(part, type) and issubclass(part, Table):
            return part
        if get_origin(part) in (dict, tuple, list):
            return table_in(get_args(part)[get_origin(part) is dict])
    return None


def holds_duration(field: FieldInfo) -> bool:
    return get_args(Duration)[1] in field.metadata or Duration in get_args(field.annotation)


def _locate(root: type[Table], location: Sequence[int | str]) -> tuple[str, type[Table], FieldInfo | None]:
    """Follow an error's location to its dotted key, the table that holds it and its field."""
    path, holder, field = "", root, None
    table: type[Table] | None = root
    expects_name = False
    for step in location:
        if isinstance(step, int):
            path += f"[{step + 1}]"
        elif expects_name:
            path, expects_name = f"{path}.{step}", False
        elif table is not None and step != "[key]":
            path, holder, field = f"{path}.{step}", table, fields_by_key(table).get(step)
            annotation = field.annotation if field else None
            table = table_in(annotation)
            expects_name = any(get_origin(part) is dict for part in annotation_parts(annotation))
    return path.lstrip("."), holder, field


def _message(details: ErrorDetails, path: str, table: type[Table], field: FieldInfo | None) -> str:
    kind, value, context = details["type"], details["input"], details.get("ctx", {})
    name = path.rpartition(".")[2]
    found = "is wrong" if name in _SECRET_KEYS else f"is {_show(value)}"
    if kind == "missing":
        return f"is missing. {field.description if field else ''}".strip()
    if kind == "extra_forbidden":
        known = fields_by_key(table)
        return f"is not a known key.{suggest(name, known) or ' Known here: ' + ', '.join(known) + '.'}"
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        choices = context["expected"].replace("'", '"')
        return f"{found}, but must be {choices}.{suggest(str(value), choices.split(chr(34))[1::2])}"
    if kind in _BOUND_ERRORS:
        if field and holds_duration(field) and isinstance(value, float):
            found = f"is {format_duration(value)}"
        return f"{found}, but must {_bounds(field, context, value)}"
    expected = _EXPECTED.get(kind.split("_")[0])
    if expected and kind.endswith(("_type", "_parsing", "_number", "_float")):
        return f"{found}, but must be {expected}."
    return f"{found}: {details['msg'][0].lower()}{details['msg'][1:]}."


def _bounds(field: FieldInfo | None, context: dict[str, Any], value: Any) -> str:
    limits = field.metadata if field else []
    bounds = {word: getattr(limit, word) for limit in limits for word in _BOUND_WORDS if hasattr(limit, word)}
    bounds = bounds or context
    timed = field is not None and holds_duration(field)
    shown = {word: format_duration(bound) if timed else f"{bound:g}" for word, bound in bounds.items()}
    if bounds.keys() == {"ge", "le"}:
        text = f"lie between {shown['ge']} and {shown['le']}."
    else:
        text = "be " + " and ".join(f"{_BOUND_WORDS[word]} {bound}" for word, bound in shown.items()) + "."
    is_percentage = (
        bounds.get("le", bounds.get("lt")) == 1 and isinstance(value, int | float) and 2 <= value <= 100
    )
    return f"{text} Did you mean {value / 100:g}?" if is_percentage else text


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return json.dumps(value[:60], ensure_ascii=False) if isinstance(value, str) else str(value)[:60]
