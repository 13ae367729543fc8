"""Clear an axis's latched fault."""

from typing import Annotated

import typer

from controller.cli.options import JsonFlag, StateDirOption
from controller.cli.remote import find_state_dir, order_or_store, split_site


def command(
    words: Annotated[list[str], typer.Argument(metavar="[SITE] AXIS", help="The site file, and the axis.")],
    state_dir: StateDirOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Clear an axis's latched fault, after its cause is mended. The axis may move at once.

    `reset clock` accepts a clock that is earlier than the last time stored.
    This works whether or not the controller is running. SITE is needed only where there are several.

    Example: heliotilt reset flap
    """
    site, (axis,) = split_site(words, "AXIS")
    order_or_store(find_state_dir(site, state_dir), "reset", axis, as_json=as_json)
