"""A first site file: a shipped example, moved to the user's place, with every key explained."""

import json
import re
import textwrap
from importlib.resources import files

from heliotilt.errors import InputError
from heliotilt.site.messages import fields_by_key, table_in
from heliotilt.site.model import Site
from heliotilt.site.table import Table
from heliotilt.text import suggest

_EXAMPLES = files("heliotilt.site") / "examples"
_COMMENT_COLUMN, _WIDTH = 28, 108
_OUTPUTS = """
# To report to a broker or serve the dashboard, remove the # from these lines.
# [mqtt]
# url = "mqtt://localhost:1883"

# [web]
# listen = "127.0.0.1:8080"
"""


def example_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _EXAMPLES.iterdir())


def example_text(name: str) -> str:
    if name not in example_names():
        hint = suggest(name, example_names()) or f" There are: {', '.join(example_names())}."
        raise InputError(f'There is no example "{name}".{hint}')
    return (_EXAMPLES / f"{name}.toml").read_text(encoding="utf-8")


def zone_at(latitude: float, longitude: float) -> str:
    """The time zone there. At sea it is a whole number of hours, such as Etc/GMT+2."""
    from tzfpy import get_tz

    return get_tz(longitude, latitude) or "UTC"


def starter_file(example: str, place: dict[str, str | float]) -> str:
    """Return the text of an example with `place` as its `[site]` table."""
    keys = "".join(f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in place.items())
    text = re.sub(r"\[site\]\n(.+\n)+", lambda _: f"[site]\n{keys}", example_text(example))
    if float(place["latitude"]) < 0:
        text = _turn_to_the_north(text)
    return explained(text)


def explained(text: str) -> str:
    """A new site file's text with the units, each key's meaning, and the tables that one may add."""
    units = "# Angles are degrees and lengths metres. After a change, run `heliotilt check` on this file.\n\n"
    return _with_comments(text.replace("[site]", f"{units}[site]", 1)) + _OUTPUTS


def _turn_to_the_north(text: str) -> str:
    """An azimuth axis must be centred on the equator's side; the rotator is then mounted with 0 south.

    Seen from the north, a panel's left edge is its eastern one.
    """
    for side, edge in (("west", "right"), ("east", "left")):
        text = re.sub(rf'(\.mirror\.{side}\]\nedge = )"\w+"', rf'\1"{edge}"', text)
    text = text.replace("min = 40\nmax = 320", "min = -140\nmax = 140").replace(
        "stow = 180\nspeed = 2", "stow = 0\nspeed = 2"
    )
    return text.replace('channel = "azimuth" }', 'channel = "azimuth", offset = -180 }')


def _with_comments(text: str) -> str:
    """Explain each key where it first appears."""
    table: type[Table] = Site
    lines, told = [], set()
    for line in text.splitlines():
        if header := re.fullmatch(r"\[(.+)\]", line):
            table = _table_at(header[1].split("."))
        elif (assignment := re.match(r"(\w+) = ", line)) and (table, assignment[1]) not in told:
            told.add((table, assignment[1]))
            comment = fields_by_key(table)[assignment[1]].description or ""
            if len(line) < _COMMENT_COLUMN and len(comment) < _WIDTH - _COMMENT_COLUMN:
                line = f"{line:<{_COMMENT_COLUMN}}# {comment}"
            else:
                lines += [f"# {part}" for part in textwrap.wrap(comment, _WIDTH)]
        lines.append(line)
    return "\n".join(lines) + "\n"


def _table_at(steps: list[str]) -> type[Table]:
    table: type[Table] = Site
    names = iter(steps)
    for step in names:
        field = fields_by_key(table)[step]
        table = table_in(field.annotation) or table
        if getattr(field.annotation, "__origin__", None) is dict:
            next(names)
    return table
