"""The checks of a site file that need the optics, the module table or the drivers."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from heliotilt.electrical import panel_problems
from heliotilt.optics import geometry_problems
from heliotilt.site import Problem, Site
from heliotilt.site.checking import ProblemsFound
from heliotilt.site.model import examine_site
from heliotilt.text import read_toml

Check = Callable[[Site], list[Problem]]


def _checks(hardware: bool) -> list[Check]:
    if not hardware:
        return [panel_problems, geometry_problems]
    # Imported late: commands that only compute should not wait for the drivers and the MQTT client.
    from controller.hardware import hardware_problems
    from controller.measurement import meter_problems
    from controller.telemetry.mqtt import credential_problems
    from controller.telemetry.secrets import web_token_problems

    return [
        panel_problems,
        geometry_problems,
        hardware_problems,
        meter_problems,
        credential_problems,
        web_token_problems,
    ]


def site_problems(
    path: Path, *, hardware: bool = True, tables: Mapping[str, Any] | None = None
) -> tuple[Site, list[Problem]]:
    """Return the site, which is usable only if all its problems are warnings, and the problems.

    `tables` stand in for what the file holds.
    """
    site, problems = examine_site(read_toml(path) if tables is None else tables, path)
    for check in _checks(hardware):
        # A check may trip over a mistake that is already on the list.
        unsound = any(not problem.warning for problem in problems)
        with suppress(*((Exception,) if unsound else ())):
            told = {problem.key for problem in problems if not problem.warning}
            problems += [problem for problem in check(site) if problem.key not in told]
    return site, problems


def checked_site(path: Path, *, hardware: bool = True) -> tuple[Site, list[Problem]]:
    """Return the site and its warnings, or raise `ProblemsFound` with every mistake."""
    site, problems = site_problems(path, hardware=hardware)
    if mistakes := [problem for problem in problems if not problem.warning]:
        raise ProblemsFound(path, mistakes)
    return site, problems
