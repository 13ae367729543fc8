"""Lift a lock-out, once everyone is clear of the array."""

from controller.cli.options import JsonFlag, StateDirOption
from controller.cli.remote import OptionalSite, find_state_dir, order_or_store


def command(site: OptionalSite = None, state_dir: StateDirOption = None, as_json: JsonFlag = False) -> None:
    """Lift the lock-out that `stop` or the emergency stop set. The axes may move at once.

    This works only on the controller's own machine, whether or not the controller is running.

    Example: heliotilt unlock site.toml
    """
    order_or_store(find_state_dir(site, state_dir), "unlock", as_json=as_json)
