"""What each of the daemon's services is given."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from controller.clock import Clock
from controller.hub import Hub
from heliotilt.site import Site

if TYPE_CHECKING:
    from controller.hardware import Hardware


@dataclass(frozen=True)
class Context:
    """`hardware` is given only to services on the control loop."""

    site: Site
    hub: Hub
    clock: Clock
    state_dir: Path
    hardware: "Hardware | None" = None
