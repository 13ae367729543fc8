"""Changing a TOML text so that only the lines of the changed keys differ.

tomlkit edits each statement. Where a statement goes is decided here: left to itself, tomlkit puts a new key
below the comments that introduce the next table, and deletes those comments with the table above them.
"""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import tomlkit

Tables = dict[str, Any]
Key = tuple[str, ...]

# Tables so deep, or held by an axis or a device, are written on one line, as the examples have them.
_DEEPEST_HEADER = {"array": 4, "axis": 2, "bus": 2, "device": 2}
_NEVER_A_HEADER = {"cell", "datasheet", "voltage", "current", "short", "isolate", "power"}
_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|'[^']*\''''
_TOKEN = re.compile(rf"{_STRING}|#[^\n]*|[][{{}}\n]", re.DOTALL)
_BEFORE_EQUALS = re.compile(rf"(?:{_STRING}|[^=])*")


@dataclass
class _Statement:
    """A header, an assignment, or with no `key` a comment or an empty line. `table` is the one it is in."""

    text: str
    table: Key
    key: Key = ()

    @property
    def is_header(self) -> bool:
        return bool(self.key) and self.key == self.table

    @property
    def is_comment(self) -> bool:
        return self.text.lstrip().startswith("#")


def value_at(tables: Any, key: Key) -> Any:
    """The value of a dotted key, or None."""
    for step in key:
        tables = tables.get(step) if isinstance(tables, Mapping) else None
    return tables


def table_at(tables: Any, *key: str) -> Tables:
    """The table of a dotted key; an empty one where there is none, or something else."""
    found = value_at(tables, key)
    return found if isinstance(found, dict) else {}


def put(tables: Tables, key: Key, value: Any) -> None:
    """Set a dotted key. None removes it, along with the tables that this leaves empty."""
    first, rest = key[0], key[1:]
    if rest:
        inner = table_at(tables, first)
        if value is None and rest[0] not in inner:
            return
        put(inner, rest, value)
        value = inner or None
    if value is None:
        tables.pop(first, None)
    else:
        tables[first] = value


def edited(text: str, wanted: Tables) -> str:
    """Return the text changed to hold `wanted`. All that need not change stays as it is spelt."""
    present = tomllib.loads(text)
    if _same(present, wanted):
        return text
    statements = _without_the_unwanted(list(_statements(text.removesuffix("\n") + "\n" * bool(text))), wanted)
    for statement in statements:
        if statement.key and not statement.is_header:
            _update(statement, value_at(present, statement.key), value_at(wanted, statement.key))
    for key, value in _missing(tomllib.loads("".join(each.text for each in statements)), wanted, ()):
        _add(statements, key, value)
    result = "".join(statement.text for statement in statements)
    if not _same(tomllib.loads(result), wanted):
        raise ValueError("the file is laid out in a way that cannot be edited")
    return result if text.endswith("\n") or not text else result.removesuffix("\n")


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(_same(first[name], second[name]) for name in first)
    return bool(first == second or repr(first) == repr(second))  # nan is not equal to itself


def _statements(text: str) -> Iterator[_Statement]:
    start, depth, table = 0, 0, tuple[str, ...]()
    for token in _TOKEN.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] == "\n" and not depth:
            line, start = text[start : token.end()], token.end()
            if line.lstrip().startswith("["):
                table = _only_key(line)
                yield _Statement(line, table, table)
            elif line.lstrip()[:1] in ("", "#"):
                yield _Statement(line, table)
            else:
                spelt = _BEFORE_EQUALS.match(line)
                yield _Statement(line, table, table + _only_key(f"{spelt and spelt[0]}= 0"))


def _only_key(line: str) -> Key:
    key, inner = tuple[str, ...](), tomllib.loads(line)
    while isinstance(inner, dict) and inner:
        key += tuple(inner)
        inner = inner[key[-1]]
    return key


def _without_the_unwanted(statements: list[_Statement], wanted: Tables) -> list[_Statement]:
    """Comments stay, even those about what goes."""
    kept: list[_Statement] = []
    for statement in statements:
        value = value_at(wanted, statement.key)
        if isinstance(value, dict) or (value is not None and not statement.is_header):
            kept.append(statement)
        elif statement.is_header and kept and not kept[-1].text.strip():
            kept.pop()
    return kept


def _update(statement: _Statement, old: Any, new: Any) -> None:
    if _same(old, new):
        return
    document = tomlkit.parse(statement.text)
    *above, last = statement.key[len(statement.table) :]
    _assign(value_at(document, tuple(above)), last, old, new)
    statement.text = document.as_string()


def _assign(holder: Any, name: str, old: Any, new: Any) -> None:
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        for inner in new:
            _assign(holder[name], inner, old[inner], new[inner])
    elif not _same(old, new):
        holder[name] = tomlkit.value(_spelt(new))


def _missing(present: Tables, wanted: Tables, above: Key) -> Iterator[tuple[Key, Any]]:
    for name, value in wanted.items():
        key = (*above, name)
        if name in present and isinstance(value, dict):
            yield from _missing(present[name], value, key)
        elif name not in present:
            yield key, value


def _has_header(key: Key, value: Any) -> bool:
    deepest = _DEEPEST_HEADER.get(key[0], 1)
    return isinstance(value, dict) and len(key) <= deepest and not (key[2:] and key[-1] in _NEVER_A_HEADER)


def _add(statements: list[_Statement], key: Key, value: Any) -> None:
    above = key[:-1]
    # A table that dotted keys have made can be added to only by more of them.
    dotted = [each for each in statements if each.key[: len(above)] == above and len(each.table) < len(above)]
    if _has_header(key, value) and not dotted:
        plain = {name: inner for name, inner in value.items() if not _has_header((*key, name), inner)}
        if plain or not value:
            _add_header(statements, key)
        for name, inner in (plain | value).items():
            _add(statements, (*key, name), inner)
        return
    table = dotted[-1].table if dotted else above
    if table and not any(each.key == table for each in statements):
        _add_header(statements, table)
    near = dotted or [each for each in statements if each.key and each.table == table]
    place = next((at for at, each in enumerate(statements, 1) if near and each is near[-1]), 0)
    line = f"{_dotted(key[len(table) :])} = {_spelt(value)}\n"
    statements.insert(place, _Statement(line, table, key))


def _add_header(statements: list[_Statement], key: Key) -> None:
    """It follows its nearest relatives, or else ends the file."""
    place = len(statements)
    for depth in range(1, len(key) + 1):
        related = [
            at for at, each in enumerate(statements, 1) if each.key and each.table[:depth] == key[:depth]
        ]
        place = max(related, default=place)
    while place < len(statements) and statements[place].is_comment:
        place += 1
    gap = [_Statement("\n", key)] if place and statements[place - 1].text.strip() else []
    statements[place:place] = [*gap, _Statement(f"[{_dotted(key)}]\n", key, key)]


def _dotted(key: Key) -> str:
    return ".".join(tomlkit.key(step).as_string() for step in key)


def _spelt(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_dotted((name,))} = {_spelt(each)}" for name, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_spelt, value))}]"
    return str(tomlkit.item(value).as_string())
