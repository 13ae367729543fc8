"""A user's AVR program on the emulator, with its pins wired to the plant."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from firmware_sim.emulator.chip import Chip, Level
from firmware_sim.emulator.harness import Harness
from firmware_sim.parts import Actuator, Parts
from firmware_sim.rig.clock import Clock
from firmware_sim.rig.motor import Motor
from heliotilt.errors import InputError

if TYPE_CHECKING:
    from firmware_sim.rig.plant import Plant


class _Actuator:
    """One of the plant's motors as the harness sees it. Its counts rise forward, from the near end stop."""

    def __init__(self, motor: Motor, drive: Callable[[float], None]) -> None:
        self.motor, self._drive = motor, drive
        self.forward = 1 if motor.counts_per_degree > 0 else -1
        near, far = motor.mechanism.ends_of_travel[:: self.forward]
        self._near, self.length = near, (far - near) * motor.counts_per_degree
        self._before = self.stroke
        self.moving, self.miscount = False, 0.0

    @property
    def stroke(self) -> float:
        return (self.motor.mechanism.shaft - self._near) * self.motor.counts_per_degree

    @property
    def amperes(self) -> float:
        return self.motor.amperes

    def drive(self, effort: float, seconds: float) -> None:
        self._drive(effort * self.forward)
        self.motor.follow()
        self.moving, self._before = self.stroke != self._before, self.stroke


@dataclass
class _Parts(Parts):
    def switch_open(self, actuator: Actuator, *, far: bool) -> bool:
        assert isinstance(actuator, _Actuator)
        return actuator.motor.limit_switches[:: actuator.forward][far]


class WiredChip:
    """`parts` says what its sensors are like, such as `cup_factor` and `bounce`. `chip` is the emulator.

    An axis with no pin is left to the test. The chip loses power in a power cut, and keeps its EEPROM.
    """

    def __init__(
        self,
        plant: "Plant",
        clock: Clock,
        motors: Mapping[str, Motor],
        program: Path,
        pins: Mapping[str, str],
    ) -> None:
        if wrong := [pin for pin, wire in pins.items() if not isinstance(wire, str)]:
            raise InputError(f'Pin {wrong[0]} needs the name of a wire, as in D9 = "AXIS.forward".')
        pins = {str(pin).strip().upper(): wire.strip() for pin, wire in pins.items()}
        named = {wire.rpartition(".")[0] for wire in pins.values()} - {""}
        # With a name that is wrong, the harness says which there are.
        wired = [name for name in motors if name in named or not named or named - motors.keys()]
        if not wired:
            raise InputError("The site has no axis to wire the chip to.")
        self._plant, self._clock, self._origin = plant, clock, clock.time()
        self._pins = {wire: pin for pin, wire in pins.items()}
        self._actuators = {name: _Actuator(motors[name], partial(self._drive, name)) for name in wired}
        self.chip = Chip(program)
        # To whatever counts their pulses, lost cups are a calm.
        self.parts = _Parts(dict(self._actuators), wind=lambda: plant.wind or 0.0)
        self.parts.supply = lambda: Parts().supply() if plant.battery is None else plant.battery
        self.parts.stop_pressed = lambda: plant.emergency_stop
        self._harness = Harness(self.chip, pins, self.parts, plant.scenario.seed)
        plant.bench.world.timeline.listeners.append(self._apply_faults)
        self._apply_faults()

    def _apply_faults(self) -> None:
        self._harness.power(self._plant.powered)
        self._harness.cut.clear()
        for name, actuator in self._actuators.items():
            actuator.miscount = actuator.motor.miscount
            if actuator.motor.blind:
                self._harness.cut |= {f"{name}.reed", f"{name}.potentiometer"}

    def _drive(self, axis: str, effort: float) -> None:
        """The harness tells what the pins have just done, so the plant follows the chip through that time."""
        if self._both_relays_on(axis):
            self._plant.relays(axis, True, True)
        else:
            self._plant.drive(axis, min(max(effort, -1.0), 1.0))
        self._clock.advance(self._origin + self.chip.time)

    def _both_relays_on(self, axis: str) -> bool:
        """On an H-bridge, both inputs high is only a brake."""
        motor = self._plant.site.axes[axis].motor
        suffix, on = ("-low", Level.LOW) if f"{axis}.forward-low" in self._pins else ("", Level.HIGH)
        pins = [self._pins.get(f"{axis}.{way}{suffix}") for way in ("forward", "backward")]
        are_relays = bool(suffix) or (motor is not None and motor.up is not None)
        return are_relays and all(pin and self.chip.level(pin) == on for pin in pins)

    def run_until(self, time: float) -> None:
        self._harness.run_until(time - self._origin)

    def write(self, data: bytes, baud: int = 9600) -> None:
        """Send bytes to its serial port. They arrive as the plant is stepped."""
        self.chip.hear(data, baud)
        if self._plant.tap:
            self._plant.tap("chip's port, in", data)

    def read(self) -> bytes:
        """What it has sent from its serial port since the last call."""
        data = self.chip.said()
        if data and self._plant.tap:
            self._plant.tap("chip's port, out", data)
        return data
