"""The twins as the first release served them: in real time, and with no verdict unless it is asked for."""

from pathlib import Path

from firmware_sim.rig.twins import Twins
from firmware_sim.scenario import Scenario
from heliotilt.site import Site

__all__ = ["BackgroundBench"]


class BackgroundBench(Twins):
    _strict = False

    def __init__(self, site: Site, scenario: Scenario, *, trace: Path | None = None) -> None:
        super().__init__(site, scenario, speed=1, allow_violations=True, trace=trace)
