"""The site file's reference and JSON Schema, both made from the tables themselves."""

import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from heliotilt.site.messages import fields_by_key, holds_duration, table_in
from heliotilt.site.model import Site
from heliotilt.site.table import Table, annotation_parts
from heliotilt.timing import format_duration


def json_schema() -> dict[str, Any]:
    """A JSON Schema for editors. It checks keys and types; `heliotilt check` also checks the sense."""
    schema: dict[str, Any] = _as_written(Site.model_json_schema())
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _as_written(node: Any) -> Any:
    """Describe what is written in the file, which is not always what the model holds."""
    if isinstance(node, list):
        return [_as_written(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {name: _as_written(value) for name, value in node.items() if value is not None}
    if isinstance(node.get("title"), str):
        del node["title"]
    if isinstance(node.get("default"), dict):
        del node["default"]
    if node.get("format") == "span":
        node = {name: value for name, value in node.items() if name in ("type", "description", "default")}
        if "default" in node:
            node["default"] = format_duration(node["default"])
    return node


def reference() -> str:
    """Markdown tables of every key. A table used in several places is listed once."""
    places: dict[type[Table], list[str]] = {}
    for path, table in _tables(Site, ""):
        places.setdefault(table, []).append(path)
    sections = []
    for table, paths in places.items():
        title = f"`[{paths[0]}]`" if paths[0] else "Top level"
        also = f" The same keys serve {', '.join(f'`{path}`' for path in paths[1:])}." if paths[1:] else ""
        rows = "".join(
            f"| `{name}` | {_default(field)} | {_meaning(field)} |\n"
            for name, field in fields_by_key(table).items()
        )
        about = " ".join((table.__doc__ or "").split())
        sections.append(f"## {title}\n\n{about}{also}\n\n| Key | Default | Meaning |\n|---|---|---|\n{rows}")
    return "\n".join(sections)


def _tables(table: type[Table], path: str) -> Iterator[tuple[str, type[Table]]]:
    yield path, table
    for name, field in fields_by_key(table).items():
        if inner := table_in(field.annotation):
            named = any(get_origin(part) is dict for part in annotation_parts(field.annotation))
            yield from _tables(inner, f"{path}.{name}{'.NAME' if named else ''}".lstrip("."))


def _default(field: FieldInfo) -> str:
    value = field.default
    if field.is_required():
        return "required"
    if value is None or isinstance(value, Table) or value in ({}, ()):
        return ""
    if holds_duration(field):
        value = format_duration(value)
    return f"`{value:g}`" if isinstance(value, float) else f"`{json.dumps(value)}`"


def _meaning(field: FieldInfo) -> str:
    parts = annotation_parts(field.annotation)
    choices = [
        f"`{json.dumps(choice)}`"
        for part in parts
        if get_origin(part) is Literal
        for choice in get_args(part)
    ]
    return (field.description or "").replace("|", r"\|") + (
        f" One of {', '.join(choices)}." if choices else ""
    )
