"""The `heliotilt` command, which also has to start where PYTHONPATH holds another `controller`."""

from importlib import import_module

from heliotilt_guest.imports import names_are_ours, ours


def main() -> None:
    (import_module if names_are_ours() else ours)("controller.cli.main").main()
