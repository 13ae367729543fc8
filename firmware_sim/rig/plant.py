"""The world and its judge with no controller and no devices, on a clock that the caller steps."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from firmware_sim.events import Event
from firmware_sim.rig.bare import bare
from firmware_sim.rig.base import Rig
from firmware_sim.rig.clock import Clock
from firmware_sim.rig.effects import futile_on_the_plant
from firmware_sim.rig.motor import Motor
from firmware_sim.rig.sources import ScenarioSource, SiteSource, as_scenario, as_site
from firmware_sim.world.instruments import Probe
from firmware_sim.world.panel import Panel
from heliotilt.errors import InputError
from heliotilt.text import suggest

if TYPE_CHECKING:
    from firmware_sim.rig.chip import WiredChip


class Sun(NamedTuple):
    azimuth: float
    altitude: float


class Plant(Rig):
    """Every axis has a DC motor, whatever drives it in the site file. A reading that is lost is None.

    `tap`, if set, is told each change that the controller makes, and a chip's serial bytes.
    """

    def __init__(
        self,
        site: SiteSource,
        scenario: ScenarioSource = None,
        *,
        grace: float | str | None = None,
        allow_violations: bool = False,
        trace: str | Path | None = None,
    ) -> None:
        self.site = as_site(site)
        self._bare, named = bare(self.site), bare(self.site, all_count=True)
        plot = as_scenario(scenario, named)
        # The controller is the caller, so it is running from the first moment.
        plot = replace(plot, grace=plot.grace or 0.0)
        super().__init__(
            self._bare, plot, grace=grace, allow_violations=allow_violations, trace=trace, twins=False
        )
        self._event_site = named
        self.tap: Callable[[str, bytes | str], None] | None = None
        self.chip: WiredChip | None = None
        world, wiring = self._world, self.bench.wiring
        self._motors = {name: Motor(world, name, axis.motor) for name, axis in self.site.axes.items()}
        leads = [lead for terminals in wiring.terminals.values() for lead in terminals.leads]
        self._sensors = {lead.probe.axis: lead.probe for lead in leads if lead.quantity == "angle"}
        self._cups = next(lead.probe for lead in leads if lead.quantity == "wind")
        self._read: dict[Probe, float] = {}
        self._gone: set[str | None] = set()
        self._timeline.listeners.append(self._apply_faults)
        self._apply_faults()

    def _futile(self, event: Event) -> str | None:
        return futile_on_the_plant(event, self._bare)

    def _held(self) -> Clock:
        return self._clock

    def _pass(self, seconds: float) -> None:
        self._read.clear()
        goal = self._clock.time() + seconds
        if self.chip:
            self.chip.run_until(goal)
        self._clock.advance(goal)
        for motor in self._motors.values():
            motor.follow()

    def _apply_faults(self) -> None:
        self._read.clear()
        self._gone = set(filter(self.bench.judge.excuses.reach.silent, self._bare.devices))
        for name, motor in self._motors.items():
            motor.count()
            if not self._obeys(name):
                motor.set(False, False, 0.0)

    def _obeys(self, axis: str) -> bool:
        motor = self._bare.axes[axis].motor
        return motor is not None and motor.device not in self._gone and not self._timeline.active("power-cut")

    def _motor(self, axis: str) -> Motor:
        if axis not in self._motors:
            hint = suggest(str(axis), self._motors) or f" It has: {', '.join(self._motors) or 'none'}."
            raise InputError(f'The site has no axis "{axis}".{hint}')
        return self._motors[axis]

    def drive(self, axis: str, effort: float) -> None:
        """1 runs it towards `max`, -1 towards `min`, and 0 stops it. In between is a PWM's duty."""
        if not isinstance(effort, Real) or not -1 <= effort <= 1:
            raise InputError(f"The effort for {axis} is {effort!r}, but must be a number from -1 to 1.")
        self._set(axis, bool(effort > 0), bool(effort < 0), abs(float(effort)))

    def relays(self, axis: str, up: bool, down: bool) -> None:
        """The same motor on two relays."""
        self._set(axis, bool(up), bool(down), float(bool(up or down)))

    def _set(self, axis: str, up: bool, down: bool, duty: float) -> None:
        motor = self._motor(axis)
        if self.tap and motor.mechanism.relays != {1: up, -1: down} and self._obeys(axis):
            self.tap(f"{axis} >", "both directions" if up and down else f"drive {(up - down) * duty:.2g}")
        if self._obeys(axis):
            motor.set(up, down, duty)

    def _reading(self, probe: Probe, sense: Callable[[], float]) -> float | None:
        """It is taken once a step, so that asking twice changes neither it nor the noise to come."""
        if probe.device in self._gone:
            return None
        if probe not in self._read:
            self._read[probe] = sense()
        return self._read[probe]

    def angle(self, axis: str) -> float | None:
        """What its sensor reads, with noise, sway and faults. `angles()` has the truth."""
        self._motor(axis)
        return self._reading(self._sensors[axis], self._sensors[axis])

    def pulses(self, axis: str) -> int:
        """The edges of its reed switch since the start, in both directions alike."""
        return self._motor(axis).count()

    def limit_switches(self, axis: str) -> tuple[bool, bool]:
        """Whether it is at or past `min`, and `max`."""
        return self._motor(axis).limit_switches

    def current(self, axis: str) -> float:
        """Its motor's amperes."""
        return self._motor(axis).amperes

    @property
    def wind(self) -> float | None:
        """In m/s. Sound cups show the true wind at once."""
        active = self._timeline.active
        stuck = active("ice") or active("freeze", device=self._cups.device)
        reading = self._reading(self._cups, self._cups)
        return reading if stuck or reading is None else self._world.sky.wind()

    @property
    def sun(self) -> Sun:
        now = self._world.sky.present()
        return Sun(float(now.azimuth[0]), float(now.altitude[0]))

    @property
    def alarms(self) -> frozenset[str]:
        """The names of the site's alarm inputs that are on."""
        named = {event.name for event in self._timeline.active("alarm")}
        return frozenset(name for name in self.site.safety.alarms if named & {None, name})

    @property
    def emergency_stop(self) -> bool:
        return bool(self._timeline.active("emergency-stop"))

    @property
    def battery(self) -> float | None:
        """Its volts, if the site reads them."""
        return self.bench.wiring.battery_volts() if self.site.safety.battery else None

    def _panel(self, array: str | None) -> Panel:
        panels = self._world.panels
        name = next(iter(panels)) if array is None and len(panels) == 1 else array
        if name not in panels:
            raise InputError(f"Name one of the site's arrays: {', '.join(panels)}.")
        return panels[name]

    def power(self, array: str | None = None) -> float:
        """The watts that an array gives now, as in the trace."""
        return float(self._panel(array).present().power[0])

    def lines(self, array: str | None = None) -> tuple[list[float], list[float]]:
        """The Voc and the Isc of each line of cells, from the lowest."""
        return self._panel(array).present_lines()

    def wire_chip(self, program: str | Path, pins: Mapping[str, str]) -> "WiredChip":
        """Run an ATmega328P's .hex file from now on, wired by a table such as {"D9": "flap.forward"}."""
        from firmware_sim.rig.chip import WiredChip

        if self.chip:
            raise InputError("The plant has a chip already.")
        self.chip = WiredChip(self, self._clock, self._motors, Path(program), pins)
        return self.chip
