"""Print docs/commands.md, from each command's own help."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import typer

from controller.cli.main import build_app

HEADING = """# Commands

Made by `scripts/command_reference.py`, from each command's `--help`.
`heliotilt --install-completion` sets up tab completion.

Every command that reports takes `--json`, and then prints one JSON value and nothing else.
Warnings go to standard error. The exit code is 0 for done, 1 if the answer is no (a violation, a refusal,
no controller running), and 2 for bad input.
"""


def describe(command: Any, name: str) -> Iterator[str]:
    yield f"{'#' * (name.count(' ') + 2)} `{name}`\n"
    text, *examples = re.split(r"Examples?:", inspect.cleandoc(command.help or "").replace("\b\n", ""))
    yield text.strip() + "\n"
    if examples:
        yield "\n".join(["```sh", *(line.strip() for line in examples[0].strip().splitlines()), "```\n"])
    context = typer.Context(command)
    records = (each.get_help_record(context) for each in command.params if "--json" not in each.opts)
    if rows := [f"| `{flag}` | {meaning} |" for flag, meaning in (map(cell, r) for r in records if r)]:
        yield "\n".join(["| Takes | Meaning |", "|---|---|", *rows, ""])
    for own_name, own in getattr(command, "commands", {}).items():
        yield from describe(own, f"{name} {own_name}")


def cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def page() -> str:
    commands = typer.main.get_command(build_app()).commands  # type: ignore[attr-defined]
    return "\n".join(
        [HEADING, *(part for name in sorted(commands) for part in describe(commands[name], name))]
    )


if __name__ == "__main__":
    print(page(), end="")
