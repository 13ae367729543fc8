"""heliotilt's own daemon as a subject of the conformance suite."""

from dataclasses import dataclass, replace
from pathlib import Path

from controller.cli.simulation.report import only_errors_logged
from controller.cli.simulation.running import run_bench
from controller.cli.simulation.simulation import Simulation
from firmware_sim.conformance import Subject
from firmware_sim.conformance.stage import Stage
from firmware_sim.scenario import Scenario
from firmware_sim.twins.quirks import Quirks
from heliotilt.errors import InputError
from heliotilt.site import Site


@dataclass
class Daemon(Subject):
    """With `firmware`, each `heliotilt-board` of the site is that .hex file on the emulator."""

    firmware: Path | None = None

    takes_commands = True

    def run(self, site: Site, scenario: Scenario, stage: Stage, trace: Path) -> None:
        if self.firmware:
            boards = [name for name, device in site.devices.items() if device.driver == "heliotilt-board"]
            if not boards:
                raise InputError(
                    "--firmware: the site has no heliotilt-board. For your own chip, give --pins."
                )
            scenario = replace(scenario, twins=dict.fromkeys(boards, Quirks(firmware=str(self.firmware))))

        async def begin(simulation: Simulation) -> None:
            stage.begin(simulation.bench, simulation.end)

        with only_errors_logged():
            run_bench(site, scenario, trace=trace, beside=begin, energy=False)
