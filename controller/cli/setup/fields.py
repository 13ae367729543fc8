"""What a form is made of. The page draws whatever it is sent, and knows no key of the site file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from heliotilt.site import Problem
from heliotilt.site.editing import Key, Tables, put, value_at

Document = dict[str, Any]
Setter = Callable[[Tables, Any], str | None]
"""Puts a field's value into the tables, where None is an empty field. It may return a notice."""


@dataclass
class Field:
    """`kind` is "number", "text", "select" or "radio". `id` is the dotted key, where it stands for one.

    `covers` are other keys whose mistakes are shown beside it. `slider` is (least, most, step). A number
    past `largest` is not meant, which tells 1,250 metres from 1,250 watts.
    """

    id: str
    label: str
    value: Any
    set: Setter
    kind: str = "number"
    unit: str = ""
    hint: str = ""
    empty: str = ""
    choices: Sequence[tuple[Any, str]] = ()
    slider: tuple[float, float, float] | None = None
    largest: float | None = 999
    covers: Sequence[str] = ()


@dataclass
class Group:
    """Fields under a heading. The page adds its own parts to the groups whose `id` it knows."""

    id: str
    title: str
    fields: list[Field] = field(default_factory=list)
    note: str = ""
    folded: bool = False
    buttons: list[Document] = field(default_factory=list)


def keyed(tables: Tables, key: Key, label: str, **options: Any) -> Field:
    """The field of one key."""
    value = value_at(tables, key)
    if choices := options.get("choices"):
        options.setdefault("kind", "select")
        value = next((each for each, _ in choices if str(each) == str(value).strip().lower()), value)
    default = options.pop("default", None)
    shown = default if value is None else value

    def set_key(changed: Tables, new: Any) -> None:
        # A default that the file leaves out stays left out.
        if new != default or value_at(changed, key) is not None:
            put(changed, key, new)

    if not isinstance(shown, str | int | float | None):
        options["empty"], shown = "as in the file", None
    return Field(".".join(key), label, shown, set_key, **options)


def described(
    steps: dict[str, list[Group]], problems: list[Problem], refused: dict[str, tuple[str, str]]
) -> Document:
    """The groups of each step, with each problem beside the field or under the heading that it is about."""
    left = list(problems)

    def take(fits: Callable[[str], bool], *, whole: Callable[[str], bool]) -> list[Document]:
        mine = [problem for problem in left if fits(problem.key)]
        left[:] = [problem for problem in left if problem not in mine]
        return [
            {"text": str(each) if whole(each.key) else f"This {each.message}", "warning": each.warning}
            for each in mine
        ]

    def of_field(each: Field) -> Document:
        found = take(lambda key: key in (each.id, *each.covers), whole=lambda key: key != each.id)
        document = {name: value for name, value in vars(each).items() if name not in ("set", "covers")}
        if each.id in refused:
            document["value"], message = refused[each.id]
            found = [{"text": message, "warning": False}]
        return document | {"problems": found}

    def of_group(group: Group) -> Document:
        problems = take(lambda key: key == group.id, whole=lambda key: False)
        return vars(group) | {"fields": list(map(of_field, group.fields)), "problems": problems}

    found = {step: list(map(of_group, groups)) for step, groups in steps.items()}
    return {"steps": found, "elsewhere": take(lambda key: True, whole=lambda key: True)}
