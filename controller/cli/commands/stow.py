"""Send every axis to its safe angle until `resume`."""

from controller.cli.options import JsonFlag, StateDirOption
from controller.cli.remote import OptionalSite, find_state_dir, order


def command(site: OptionalSite = None, state_dir: StateDirOption = None, as_json: JsonFlag = False) -> None:
    """Send every axis to its stow angle and keep it there until `heliotilt resume`.

    Example: heliotilt stow site.toml
    """
    order(find_state_dir(site, state_dir), "stow", as_json=as_json)
