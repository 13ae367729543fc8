"""Go back to tracking after `stow` or `move`."""

from controller.cli.options import JsonFlag, StateDirOption
from controller.cli.remote import OptionalSite, find_state_dir, order


def command(site: OptionalSite = None, state_dir: StateDirOption = None, as_json: JsonFlag = False) -> None:
    """End a commanded stow or manual control. A wind hold, a lock-out and a fault stay as they are.

    Example: heliotilt resume site.toml
    """
    order(find_state_dir(site, state_dir), "resume", as_json=as_json)
