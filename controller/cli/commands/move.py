"""Move one axis of the running controller by hand."""

import math
from typing import Annotated

import typer

from controller.cli.options import JsonFlag, StateDirOption
from controller.cli.remote import find_state_dir, order, split_site
from heliotilt.errors import InputError

# So that a negative angle is not taken for a flag.
CONTEXT_SETTINGS = {"ignore_unknown_options": True}


def command(
    words: Annotated[
        list[str],
        typer.Argument(metavar="[SITE] AXIS ANGLE", help="The site file, the axis and its degrees."),
    ],
    state_dir: StateDirOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Move an axis to an angle and hold it there, until `heliotilt resume` or safety.manual_timeout.

    A stow, a lock-out or a fault comes first. SITE is needed only where several controllers run.

    Example: heliotilt move flap -5
    """
    if flag := next((word for word in words if word.startswith("--")), None):
        raise InputError(f"No such option: {flag}")
    site, (axis, typed) = split_site(words, "AXIS ANGLE")
    try:
        angle = float(typed.rstrip("°"))
    except ValueError:
        angle = math.nan
    if not math.isfinite(angle):
        raise InputError(f'ANGLE is "{typed[:40]}", but must be a number of degrees, such as 12.5.')
    order(find_state_dir(site, state_dir), "move", axis, angle, as_json=as_json)
