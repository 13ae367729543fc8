"""Arguments and output that the commands share."""

import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

import typer

from heliotilt.errors import InputError

if TYPE_CHECKING:
    from datetime import datetime, tzinfo

    from rich.console import Console

    from heliotilt.site import Site

SERVICE_STATE_DIR = Path("/var/lib/heliotilt")
SIMULATED = ".simulated"

SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]
StateDirOption = Annotated[
    Path | None,
    typer.Option(
        "--state-dir",
        metavar="DIR",
        help="Where state and history are kept. Default: the service's for a site file in /etc/heliotilt, "
        "else ~/.local/state/heliotilt/SITE_NAME.",
    ),
]


def open_site(path: Path, *, hardware: bool = True) -> "Site":
    """Load a site file with every check, and print its warnings. `hardware=False` skips the devices'."""
    from controller.site_checks import checked_site

    site, warnings = checked_site(path, hardware=hardware)
    for warning in warnings:
        warn(f"{path}: {warning}")
    return site


def default_state_dir(site_name: str, site_path: Path | None) -> Path:
    if from_systemd := os.environ.get("STATE_DIRECTORY"):
        return Path(from_systemd.split(":")[0])
    if site_path is not None and site_path.absolute().parent == Path("/etc/heliotilt"):
        return SERVICE_STATE_DIR
    home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state")
    return home / "heliotilt" / quote(site_name, safe="").replace(".", "%2E")[:200]


def scratch_dir_of(site_name: str) -> Path:
    usual = default_state_dir(site_name, None)
    return usual.with_name(f"{usual.name}{SIMULATED}")


def state_dir_for(site: "Site", given: Path | None) -> Path:
    return given or default_state_dir(site.place.name, site.path)


def duration_option(flag: str, text: str) -> float:
    """Read a flag's duration, in seconds."""
    from heliotilt.timing import parse_duration

    try:
        seconds = parse_duration(text)
    except InputError as error:
        raise InputError(f"{flag}: {error}.") from None
    if seconds <= 0:
        raise InputError(f"{flag}: must be longer than 0s.")
    return seconds


def speed_option(speed: float) -> float:
    if not 0 < speed <= 1e6:
        raise InputError(f"--speed: is {speed:g}, but must be above 0 and at most 1,000,000.")
    return speed


def time_option(flag: str, text: str, zone: "tzinfo") -> "datetime":
    from heliotilt.timing import parse_time

    try:
        return parse_time(text, zone)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def console(*, stderr: bool = False) -> "Console":
    """A console on which names from the user's files stay text, not markup."""
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False, stderr=stderr)


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)
