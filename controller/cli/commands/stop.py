"""Stop every motor and lock them out, for work on the array."""

from controller.cli.options import JsonFlag, StateDirOption
from controller.cli.remote import OptionalSite, find_state_dir, order_or_store


def command(site: OptionalSite = None, state_dir: StateDirOption = None, as_json: JsonFlag = False) -> None:
    """Stop every motor and lock them out: nothing moves, not even to stow in a gale.

    Only `heliotilt unlock` on this machine lifts it. With no controller running, the lock-out is stored
    for its next start.

    Example: heliotilt stop site.toml
    """
    order_or_store(find_state_dir(site, state_dir), "stop", as_json=as_json)
