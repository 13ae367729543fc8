"""How `heliotilt design` prints. All but the site-file tables is a TOML comment."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING

from controller.cli.options import print_json
from heliotilt.errors import InputError

if TYPE_CHECKING:
    from heliotilt.planning.design import Design

_DECIMALS = {"m": 4, "°": 2, "%": 1, "W/m²": 0}


@contextmanager
def naming_flags() -> Iterator[None]:
    """Begin a refusal with the flag that mends it."""
    from heliotilt.planning.design.layout import BadArgument

    try:
        yield
    except BadArgument as error:
        if not error.argument.isidentifier():  # a dimension that was worked out, not given
            raise
        raise InputError(f"--{error.argument.replace('_', '-')}: {error}") from None


def show_design(design: "Design", as_json: bool) -> None:
    if as_json:
        print_json(
            {
                "title": design.title,
                "dimensions": {
                    re.sub(r"\W+", "_", f.name.lower().replace("'s", "")): f.value for f in design.figures
                },
                "claims": [asdict(claim) for claim in design.claims],
                "note": design.note,
                "fragment": design.fragment,
            }
        )
        return
    figures = [(f.name, _number(f.value, f.unit), f.unit) for f in design.figures]
    claims = [(c.name, _number(c.promised, c.unit), _number(c.traced, c.unit), c.unit) for c in design.claims]
    notes = textwrap.wrap(f"{design.note} For watts, give the panel its cells or module.".strip(), 100)
    notes.append("These tables replace a site file's own [array.main] and the axes that move it.")
    print_comments([design.title], table(figures), table([("", "Rule", "Traced", ""), *claims]), notes)
    print(design.fragment, end="")


def print_comments(*paragraphs: Iterable[str]) -> None:
    lines = [line for paragraph in paragraphs for line in ("", *paragraph)][1:]
    print("\n".join(f"# {line}".rstrip() for line in lines), end="\n\n")


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Align rows of a name, some numbers and a unit."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:-1], widths[1:-1]), row[-1]])
        for row in rows
    ]


def _number(value: float | None, unit: str) -> str:
    decimals = _DECIMALS.get(unit, 3)
    return "-" if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}"
