"""Finding the running controller and giving it a command. Kept light: these commands must start at once."""

import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from controller.cli.options import SERVICE_STATE_DIR, SIMULATED, default_state_dir, print_json, scratch_dir_of
from controller.telemetry.local import NoAnswer, NotRunning, Reply, fetch_status, send_command
from heliotilt.errors import InputError

SITE_HELP = "The site file. Needed only where several controllers run."
OptionalSite = Annotated[Path | None, typer.Argument(metavar="SITE", help=SITE_HELP, show_default=False)]


def find_state_dir(site: Path | None, given: Path | None) -> Path:
    """The site file is read only for its name, so a controller can be stopped while its file has mistakes."""
    if given is not None:
        return given
    known = _known_state_dirs()
    if site is not None:
        name = _site_name(site)
        usual = default_state_dir(name, site)
        places = (usual, SERVICE_STATE_DIR, scratch_dir_of(name))
        if folder := next((folder for folder in places if _running_in(folder) == name), None):
            return folder
        candidates = _distinct(folder for folder in known if _running_in(folder) == name) or [usual]
    else:
        lasting = [folder for folder in known if folder.suffix != SIMULATED and not _is_signpost(folder)]
        candidates = _distinct(folder for folder in known if _running_in(folder) is not None) or lasting
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        fail("No controller has run here. Name its site file, or give its --state-dir.")
    listing = ", ".join(map(str, candidates))
    raise InputError(
        f"Several controllers have state here ({listing}). Name a site file, or give --state-dir."
    )


def _is_signpost(folder: Path) -> bool:
    return bool(folder.suffix) and folder.is_symlink()


def _distinct(folders: Iterable[Path]) -> list[Path]:
    return list(dict.fromkeys(folder.resolve() for folder in folders))


def _site_name(site: Path) -> str:
    from heliotilt.text import read_toml

    place = read_toml(site).get("site")
    if not isinstance(place, dict) or not isinstance(name := place.get("name"), str):
        raise InputError(f"{site}: site.name is missing.")
    return name


def _known_state_dirs() -> list[Path]:
    if os.environ.get("STATE_DIRECTORY"):
        return [default_state_dir("", None)]
    of_user = sorted(default_state_dir("any", None).parent.glob("*/"))
    return [folder for folder in (SERVICE_STATE_DIR, *of_user) if os.path.isdir(folder)]


def _running_in(folder: Path) -> str | None:
    """The name of the site that runs there: empty if something does, but will not say."""
    try:
        return str(fetch_status(folder)["site"])
    except NotRunning:
        return None
    except NoAnswer:
        return ""


def split_site(words: list[str], wanted: str) -> tuple[Path | None, list[str]]:
    """Take the optional site file from the front of a command's arguments."""
    count = len(wanted.split())
    if len(words) not in (count, count + 1):
        raise InputError(f"Expected [SITE] {wanted}, but got: {' '.join(words)}")
    return (Path(words[0]) if len(words) > count else None), words[-count:]


def fail(message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(1)


def order(
    state_dir: Path,
    action: str,
    axis: str | None = None,
    angle: float | None = None,
    *,
    as_json: bool,
    while_down: Callable[[], Reply] | None = None,
) -> None:
    """Give a command and print the answer; exit 1 unless it was accepted."""
    try:
        try:
            reply = send_command(state_dir, action, axis, angle)
        except NotRunning:
            if while_down is None:
                raise
            reply = while_down()
    except NoAnswer as error:
        reply = Reply(False, str(error))
    if as_json:
        print_json(reply._asdict())
    else:
        print(reply.message, file=sys.stdout if reply.accepted else sys.stderr)
    if not reply.accepted:
        sys.exit(1)


def order_or_store(state_dir: Path, action: str, axis: str | None = None, *, as_json: bool) -> None:
    """Like `order`, but with no controller running the stored state is changed for its next start."""

    def store() -> Reply:
        from controller.cli.stored_orders import store_order

        return store_order(state_dir, action, axis)

    order(state_dir, action, axis, as_json=as_json, while_down=store)
