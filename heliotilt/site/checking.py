"""Validation that finds every mistake in one pass."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from inspect import isfunction
from typing import Annotated, Any, TypeVar, get_origin

from pydantic import TypeAdapter, ValidationError

from heliotilt.errors import InputError
from heliotilt.site.messages import explain, table_in
from heliotilt.site.table import Problem, Table, annotation_parts

Root = TypeVar("Root", bound=Table)
Location = tuple[int | str, ...]
MOST_PROBLEMS_SHOWN = 50


class ProblemsFound(InputError):
    """A file has mistakes; `problems` lists them all."""

    def __init__(self, source: object, problems: Sequence[Problem]) -> None:
        self.problems = tuple(problems)
        lines = [f"{source}: {problem}" for problem in problems[:MOST_PROBLEMS_SHOWN]]
        if len(problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"{source}: and {len(problems) - MOST_PROBLEMS_SHOWN} more.")
        super().__init__("\n".join(lines))


def examine(
    root: type[Root], data: Mapping[str, Any], names: Mapping[str, Sequence[str]]
) -> tuple[Root, list[Problem]]:
    """Validate `data` and run every rule. `names` lists the axes, devices and buses that keys may name.

    If any problem is not a warning, the table that comes back lacks its wrong keys.
    """
    problems: list[Problem] = []
    try:
        table = root.model_validate(data, context=names)
    except ValidationError as error:
        problems = explain(root, error)
        table = _salvage(root, data, {details["loc"] for details in error.errors()})
    return table, problems + list(_broken_rules(table, table, "", tolerant=bool(problems)))


def _below(wrong: set[Location], step: str) -> set[Location]:
    return {location[1:] for location in wrong if location[:1] == (step,)}


def _salvage(table: type[Root], data: Mapping[str, Any], wrong: set[Location]) -> Root:
    values: dict[str, Any] = {}
    for name, field in table.model_fields.items():
        spelt = field.alias or name
        inner, wrong_inside, given = table_in(field.annotation), _below(wrong, spelt), data.get(spelt)
        if not wrong_inside and spelt not in data:
            values[name] = field.get_default(call_default_factory=True)
        elif not wrong_inside:
            annotation: Any = Annotated[field.annotation, *field.metadata, None]
            with suppress(ValidationError):
                values[name] = TypeAdapter(annotation).validate_python(given)
        elif inner is not None and isinstance(given, dict):
            if any(get_origin(part) is dict for part in annotation_parts(field.annotation)):
                items = {item: value for item, value in given.items() if isinstance(value, dict)}
                values[name] = {k: _salvage(inner, v, _below(wrong_inside, k)) for k, v in items.items()}
            else:
                values[name] = _salvage(inner, given, wrong_inside)
    partial = table.model_construct(_fields_set=values.keys() & data.keys())
    vars(partial).clear()
    vars(partial).update(values)
    return partial


def _broken_rules(value: Any, root: Table, path: str, *, tolerant: bool) -> Iterator[Problem]:
    if isinstance(value, dict):
        children = {f"{path}.{name}": item for name, item in value.items()}
    elif isinstance(value, tuple):
        children = {f"{path}[{index}]": item for index, item in enumerate(value, 1)}
    elif isinstance(value, Table):
        fields = type(value).model_fields
        children = {f"{path}.{f.alias or name}": vars(value).get(name) for name, f in fields.items()}
        members = [member for kind in type(value).__mro__ for member in vars(kind).values()]
        for method in (member for member in members if isfunction(member) and "is_rule" in vars(member)):
            with suppress(*((AttributeError, KeyError) if tolerant else ())):
                for problem in method(value, root):
                    yield replace(problem, key=f"{path}.{problem.key}".strip("."))
    else:
        return
    for child_path, child in children.items():
        yield from _broken_rules(child, root, child_path, tolerant=tolerant)
