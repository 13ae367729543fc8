"""The ways in which a controller can be put under test."""

import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from firmware_sim.conformance.checks import inapplicable
from firmware_sim.conformance.process import Process, ProcessFailed
from firmware_sim.conformance.stage import Stage
from firmware_sim.emulator.chip import EmulatorError
from firmware_sim.rig.bare import bare
from firmware_sim.rig.plant import Plant
from firmware_sim.rig.twins import Twins
from firmware_sim.scenario import Scenario
from heliotilt.errors import InputError
from heliotilt.site import Site


class Subject:
    """A controller, which starts afresh for each check."""

    takes_commands: ClassVar[bool] = False

    @property
    def lives_on(self) -> bool:
        """It is real: it keeps today's time, and what it remembers from one check to the next."""
        return False

    def as_wired(self, site: Site) -> Site:
        return site

    def inapplicable(self, site: Site) -> dict[str, str]:
        return inapplicable(self.as_wired(site), takes_commands=self.takes_commands)

    def run(self, site: Site, scenario: Scenario, stage: Stage, trace: Path) -> None:
        """Call `stage.begin` with a bench that writes `trace`, and control it until the stage is `over`."""
        raise NotImplementedError


@dataclass
class OnThePlant(Subject):
    """`controller(plant)` makes an object whose `tick()` is called every `tick` seconds while there is power.

    It is made anew after a power cut. With `firmware` and `pins`, a chip is wired to the plant first.
    """

    controller: Callable[[Plant], Any] | None = None
    tick: float = 1.0
    firmware: str | Path | None = None
    pins: Mapping[str, str] = field(default_factory=dict)

    def as_wired(self, site: Site) -> Site:
        return bare(site)

    def inapplicable(self, site: Site) -> dict[str, str]:
        reasons = super().inapplicable(site)
        if self.firmware:
            reasons["lost-anemometer"] = "To a chip, cups whose cable is cut look like a calm."
            reasons.setdefault("alarm", "A chip has no alarm wire.")
        return reasons

    def run(self, site: Site, scenario: Scenario, stage: Stage, trace: Path) -> None:
        if not 0.001 <= self.tick <= 60:
            raise InputError(f"The tick is {self.tick:g} s, but must lie between 0.001 and 60.")
        with Plant(site, scenario, allow_violations=True, trace=trace) as plant:
            plant.tap = stage.note
            stage.begin(plant.bench)
            if self.firmware:
                plant.wire_chip(self.firmware, self.pins)
            running = None
            try:
                while not stage.over:
                    if self.controller and plant.powered:
                        running = self.controller(plant) if running is None else running
                        running.tick()
                    running = running if plant.powered else None
                    plant.step(self.tick)
            except EmulatorError as error:
                stage.fail("crash", str(error))
            except Exception:
                stage.fail("crash", traceback.format_exc().strip())


@dataclass
class OnTheWire(Subject):
    """A client of the twins: a `command`, or with none, a board at the other end of the `serial` ports.

    In the command, `{BUS}` stands for that bus's port. With no `speed` it is stepped: see `Process`.
    """

    command: Sequence[str] = ()
    speed: float | None = 1.0
    serial: Mapping[str, str | Path] = field(default_factory=dict)
    tick: float = 1.0

    @property
    def lives_on(self) -> bool:
        return not self.command

    def inapplicable(self, site: Site) -> dict[str, str]:
        reasons = super().inapplicable(site)
        if any(ref.topic for ref in site.safety.alarms.values()):
            reasons["alarm"] = "An alarm comes by MQTT, which the twins do not serve."
        return reasons

    def run(self, site: Site, scenario: Scenario, stage: Stage, trace: Path) -> None:
        if self.lives_on and (self.speed != 1 or not self.serial):
            raise InputError("With no command, the controller is a board on a serial port, in real time.")
        served = Twins(
            site, scenario, speed=self.speed, serial=self.serial, allow_violations=True, trace=trace
        )
        with served as twins, Process(self.command, twins, stage.note) as process:
            twins.call(stage.begin)
            try:
                while not stage.over:
                    process.attend()
                    twins.step(self.tick)
            except ProcessFailed as failure:
                message = str(failure)
                twins.call(lambda bench: stage.fail("crash", message))
