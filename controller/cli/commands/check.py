"""Explain every mistake in a site file."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from controller.cli.options import JsonFlag, SiteArgument, print_json, warn

if TYPE_CHECKING:
    from heliotilt.site import Problem


def command(site: SiteArgument, as_json: JsonFlag = False) -> None:
    """Check a site file's keys, geometry and devices, and list all that is wrong. It touches no hardware.

    Exits 0 if the file is sound, even with warnings, and 2 if it is not.

    \b
    Example:
      heliotilt check site.toml
    """
    from controller.site_checks import site_problems
    from heliotilt.site.checking import ProblemsFound

    checked, problems = site_problems(site)
    mistakes = [problem for problem in problems if not problem.warning]
    warnings = [problem for problem in problems if problem.warning]
    for warning in warnings:
        warn(f"{site}: {warning}")
    if as_json:
        print_json({"ok": not mistakes, "errors": _listed(mistakes), "warnings": _listed(warnings)})
    if mistakes:
        raise ProblemsFound(site, mistakes)
    if not as_json:
        counts = f"arrays: {len(checked.arrays)}, axes: {len(checked.axes)}, devices: {len(checked.devices)}"
        print(f"{site} is sound ({counts}).")


def _listed(problems: Sequence["Problem"]) -> list[dict[str, str]]:
    return [{"key": problem.key, "message": str(problem)} for problem in problems]
