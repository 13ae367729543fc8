"""The `[bus.NAME]` and `[device.NAME]` tables, and references to a device's channels."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

from heliotilt.site.table import REQUIRED, BusName, DeviceName, Duration, Name, Problem, Table, key, rule

if TYPE_CHECKING:
    from heliotilt.site.model import Site


class Bus(Table):
    """A serial line or a network connection."""

    port: str = key(REQUIRED, 'A serial port, "tcp://host:502" or "rtu+tcp://host:4196" (a gateway).')
    baud: int = key(9600, "Bits a second.", ge=150, le=1_000_000)
    parity: Literal["none", "even", "odd"] = key("none", "The serial parity.")
    stop_bits: Literal[1, 2] | None = key(None, "Default: 2 with a pzem-017 on the bus, otherwise 1.")
    echo: bool | Literal["auto"] = key("auto", "Whether the adapter hands back every byte that is sent.")
    timeout: Duration | None = key(
        None, "How long a device may think before it answers. Default: by driver and port.", ge=0.01, le=5
    )
    gap: Duration = key(
        0.04, "The silence before each request on RS-485, for devices that are slow to listen again.", le=1
    )
    late: Duration = key(5.0, "The latest that an answer can still arrive.", le=60)
    log: str | None = key(None, "A file to which every frame is written, relative to this one.")


class Register(Table):
    """One value of a `modbus` device: raw number x `scale` + `offset`."""

    address: int = key(REQUIRED, "As sent on the wire, counted from 0.", ge=0, le=0xFFFF)
    table: Literal["holding", "input"] = key("holding", "Holding (function 3) or input (4) registers.")
    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = key("uint16", "How it is encoded.")
    word_order: Literal["big", "little"] = key("big", '"big" has the high word first.')
    scale: float = key(1.0, "The raw number is multiplied by this.")
    offset: float = key(0.0, "Added after `scale`.")

    @rule
    def _is_usable(self, site: "Site") -> Iterator[Problem]:
        if self.scale == 0:
            yield Problem("scale", "is 0, which would make every reading the same.")
        if self.address == 0xFFFF and self.type.endswith("32"):
            yield Problem("address", f"is the last register, but a {self.type} takes two.")


class RegisterWrite(Table):
    """A value for one holding register."""

    address: int = key(REQUIRED, "As sent on the wire, counted from 0.", ge=0, le=0xFFFF)
    value: int = key(REQUIRED, "The raw number to write.", ge=0, le=0xFFFF)


class BoardMotor(Table):
    """How one motor is wired to a `heliotilt-board`."""

    output: Literal["two-pwm", "pwm-dir", "relays", "relays-low"] = key(
        REQUIRED,
        'An IBT-2 is "two-pwm", a Cytron "pwm-dir". Most relay modules are on when low: "relays-low".',
    )
    feedback: Literal["pulses", "potentiometer"] = key("pulses", "A reed switch or Hall sensor gives pulses.")
    reversed: bool = key(False, "Swap the motor's two directions, and so the end at which it homes.")
    near_switch: bool = key(False, "A limit switch at the end where it homes is wired to the board.")
    far_switch: bool = key(False, "The same at the other end.")
    soft_start: Duration = key(0.25, "The time in which a bridge comes up to full power.", le=2)
    debounce: Duration | None = key(
        None, "How long a level must last. Default: 3 ms, or less if fast.", le=0.05
    )
    max_current: float | None = key(None, "The amperes that cut the motor.", ge=0.01, le=65)
    amps_per_volt: float | None = key(None, "At the current pin: 8.5 for an IBT-2 with 1 kΩ.", ge=0.01, le=65)

    @rule
    def _current_can_be_read(self, site: "Site") -> Iterator[Problem]:
        if self.max_current and not self.amps_per_volt:
            yield Problem("amps_per_volt", "is missing: `max_current` protects nothing without it.")
        elif self.max_current and self.amps_per_volt and self.max_current >= 4.9 * self.amps_per_volt:
            yield Problem("max_current", f"is {self.max_current:g}, more than the 5 V pin can read.")


class Device(Table):
    """One device on a bus."""

    driver: str = key(REQUIRED, "The driver's name.")
    bus: BusName = key(REQUIRED, "The bus that it is on.")
    unit: int | None = key(
        None, "Its Modbus unit id, or a Jrk's device number. Default: as it is shipped.", ge=0, le=255
    )
    timeout: Duration | None = key(None, "In place of the bus's `timeout`.", ge=0.01, le=5)
    version: Literal["a", "b", "c", "d", "plain", "standard", "hwt9073"] | None = key(
        None,
        'waveshare-analog: "b" (0-10 V, the default) or "plain". witmotion: "standard" or "hwt9073". '
        'gs232: "a" or "b"; the replies of both are understood. '
        'waveshare-relay: "plain", "b" or "d", as on its label; the latching "c" is refused.',
    )
    shunt: Literal[50, 100, 200, 300] | None = key(
        None, "pzem-017: the amperes of the shunt that is fitted. Default: trust the meter's setting."
    )
    crc: bool = key(False, "jrk-g2: the controller is set to want a CRC after each command.")
    registers: dict[Name, Register] = key(
        {}, "modbus: its values by channel name. A drive has `position` and `target`.", max_length=64
    )
    stop: RegisterWrite | None = key(None, "modbus: what stops a drive. Default: target = position.")
    motor1: BoardMotor | None = key(None, "heliotilt-board: how the motor on channel 1 is wired.")
    motor2: BoardMotor | None = key(None, "heliotilt-board: the same for channel 2.")
    silence: Duration = key(
        120.0, "heliotilt-board: it stows if the controller is silent so long.", ge=10, le=3600
    )
    cup_factor: float = key(
        0.667, "heliotilt-board: m/s for one pulse a second. A Davis 6410 has 1.006.", ge=0.01, le=10
    )
    supply_divider: float = key(11.0, "heliotilt-board: the supply's volts for one at its pin.", ge=1, le=13)
    options: dict[str, Any] = key({}, "Settings for a driver from another package.")

    @rule
    def _unit_is_its_own(self, site: "Site") -> Iterator[Problem]:
        for name, other in site.devices.items():
            if other is self:
                return
            if self.unit is not None and (other.bus, other.unit) == (self.bus, self.unit):
                yield Problem("unit", f'is {self.unit}, which device.{name} already has on bus "{self.bus}".')


class SensorRef(Table):
    """Where a reading comes from: a device's channel, or an MQTT topic."""

    device: DeviceName | None = key(None, "The device that reads it.")
    channel: int | str | None = key(None, "Which of the device's channels, counted from 1 or named.")
    topic: str | None = key(None, "An MQTT topic that carries the value, in place of `device`.")
    scale: float = key(1.0, "The reading is multiplied by this.")
    offset: float = key(0.0, "Added after `scale`.")

    @rule
    def _one_source(self, site: "Site") -> Iterator[Problem]:
        if (self.device is None) == (self.topic is None):
            yield Problem("", "needs either `device` or `topic`, and not both.")

    @rule
    def _scale_keeps_the_reading(self, site: "Site") -> Iterator[Problem]:
        if self.scale == 0:
            yield Problem("scale", "is 0, which would make every reading the same.")


class SwitchRef(Table):
    """A relay."""

    device: DeviceName = key(REQUIRED, "The relay board.")
    channel: int = key(1, "The relay, counted from 1.", ge=1)


class _OnAnAxis(Table):
    """The keys that say which of a device's numbers is an axis's angle, and how."""

    tracker: int | None = key(None, "Which tracker behind a SunSpec controller. Default: 1.", ge=1)
    at_min: float | None = key(
        None,
        "The reading at the axis's `min`, where it follows the actuator's stroke and not the angle: "
        "a potentiometer's volts, a heliotilt-board's counts, or a Jrk's (default 0).",
    )
    at_max: float | None = key(None, "The same at `max` (a Jrk's default is 4095).")

    @rule
    def _one_way_to_scale(self, site: "Site") -> Iterator[Problem]:
        if (self.at_min is None) != (self.at_max is None):
            yield Problem("", "needs both `at_min` and `at_max`, or neither.")
        elif self.at_min is not None and self.at_min == self.at_max:
            yield Problem("at_max", "equals at_min, so the reading could not tell the angle.")
        elif self.at_min is not None and self.model_fields_set & {"scale", "offset"}:
            yield Problem("", "takes `at_min` and `at_max`, or `scale` and `offset`, but not both pairs.")


class AngleRef(_OnAnAxis, SensorRef):
    """What reads an axis's angle: reading x `scale` + `offset`, or between `at_min` and `at_max`."""


class MotorRef(_OnAnAxis):
    """What drives an axis: two relays, or a channel of a position drive."""

    device: DeviceName = key(REQUIRED, "The relay board or drive.")
    up: int | None = key(None, "The relay that drives towards `max`.", ge=1)
    down: int | None = key(None, "The relay that drives towards `min`.", ge=1)
    channel: int | str | None = key(
        None, 'Which of a drive\'s axes: "elevation" (default) or "azimuth"; on a heliotilt-board, 1 or 2.'
    )
    scale: float = key(1.0, "The axis's degrees for one of the drive's.")
    offset: float = key(0.0, "The axis's angle when the drive is at 0.")
    counted: bool = key(
        False,
        "The drive counts pulses, so a power cut loses its position. Otherwise it is taken as absolute.",
    )
    home: float | None = key(
        None,
        "With `counted`: the angle at which an end stop or a limit switch ends the travel, where it homes. "
        "Default: `stow` with `stow_at_switch`.",
        ge=-360,
        le=720,
    )

    @rule
    def _relays_come_in_pairs(self, site: "Site") -> Iterator[Problem]:
        if (self.up is None) != (self.down is None):
            yield Problem("up" if self.up is None else "down", "is missing: a motor needs two relays.")
        if self.scale == 0:
            yield Problem("scale", "is 0, so the drive could not turn the axis.")

    @rule
    def _only_a_drive_counts(self, site: "Site") -> Iterator[Problem]:
        if self.counted and self.up is not None:
            yield Problem("counted", "suits only a position drive, not relays.")
        if self.home is not None and not self.counted:
            yield Problem("home", "needs `counted = true`.")
