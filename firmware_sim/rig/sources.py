"""A site or a scenario as a test gives it: a file, its tables, or the loaded object."""

from collections.abc import Mapping
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from firmware_sim.scenario import Scenario, load_scenario, scenario_from_dict
from heliotilt.electrical import panel_problems
from heliotilt.errors import InputError
from heliotilt.optics import geometry_problems
from heliotilt.site import Site, load_site, site_from_dict
from heliotilt.site.checking import ProblemsFound

SiteSource: TypeAlias = Site | Mapping[str, Any] | PathLike[str] | str
ScenarioSource: TypeAlias = Scenario | Mapping[str, Any] | PathLike[str] | str | None


def as_site(source: SiteSource) -> Site:
    if isinstance(source, Site):
        return source
    if isinstance(source, Mapping):
        return site_from_dict(source)
    if not isinstance(source, PathLike | str):
        raise InputError(f"A site is a file, a dict or a Site, and not {type(source).__name__}.")
    site = load_site(Path(source))
    if mistakes := [each for each in panel_problems(site) or geometry_problems(site) if not each.warning]:
        raise ProblemsFound(source, mistakes)
    return site


def as_scenario(source: ScenarioSource, site: Site) -> Scenario:
    """None is a clear sky from now, with no end."""
    if source is None:
        return Scenario(datetime.now(site.place.zone))
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return scenario_from_dict(source, site)
    if not isinstance(source, PathLike | str):
        raise InputError(f"A scenario is a file, a dict or a Scenario, and not {type(source).__name__}.")
    return load_scenario(Path(source), site)
