"""Finds the command that was named, imports that one alone, and runs it."""

import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from heliotilt.errors import InputError

if TYPE_CHECKING:
    import typer

_COMMANDS = Path(__file__).with_name("commands")
_ABOUT = "Plan and drive solar mirrors and trackers."
_OPTIONS = """Options:
  --version             Print the version.
  --install-completion  Set up tab completion for this shell.
  --show-completion     Print the completion script.

Examples:
  heliotilt demo
  heliotilt setup
  heliotilt init site.toml --latitude 36.1 --longitude -79.95
  heliotilt plan site.toml --weather year.epw --compare
  heliotilt COMMAND --help"""


def command_files() -> dict[str, Path]:
    """Each command's file. A trailing underscore keeps `import` from being a keyword."""
    return {path.stem.rstrip("_"): path for path in sorted(_COMMANDS.glob("[a-z]*.py"))}


def _summary(path: Path) -> str:
    with open(path, encoding="utf-8") as file:
        return file.readline().strip().strip('"')


def _overview() -> str:
    listing = "\n".join(f"  {name:<10} {_summary(path)}" for name, path in command_files().items())
    return f"Usage: heliotilt COMMAND [ARGS]...\n\n{_ABOUT}\n\nCommands:\n{listing}\n\n{_OPTIONS}"


def build_app(only: str | None = None) -> "typer.Typer":
    import typer

    app = typer.Typer(
        help=_ABOUT,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        add_completion=only is None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    # With a callback, typer keeps the command's name even when it has only one.
    app.callback()(lambda: None)
    for name, path in command_files().items():
        if only in (None, name):
            module = _module(name)
            if isinstance(module.command, typer.Typer):
                app.add_typer(module.command, name=name, short_help=_summary(path))
            else:
                settings = getattr(module, "CONTEXT_SETTINGS", None)
                app.command(name, short_help=_summary(path), context_settings=settings)(module.command)
    return app


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"controller.cli.commands.{command_files()[name].stem}")


def _took_shortcut(name: str, arguments: list[str]) -> bool:
    """A command that must start at once may handle its plain forms before the parser is built."""
    shortcut = getattr(_module(name), "shortcut", None)
    return bool(shortcut and shortcut(arguments))


def main(arguments: Sequence[str] | None = None) -> None:
    # The arrays here are small: idle BLAS threads would only burn a Pi's cores and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    completing = "_HELIOTILT_COMPLETE" in os.environ
    if not completing and arguments in ([], ["--help"], ["-h"], ["help"]):
        print(_overview())
    elif arguments == ["--version"]:
        from importlib.metadata import version

        print(f"heliotilt {version('heliotilt')}")
    else:
        named = arguments[0] if arguments and arguments[0] in command_files() else None
        try:
            if named and not completing and _took_shortcut(named, arguments[1:]):
                return
            build_app(named)(arguments, prog_name="heliotilt")
        except InputError as error:
            print(error, file=sys.stderr)
            sys.exit(2)
