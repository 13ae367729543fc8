"""The `[bus.NAME]` and `[device.NAME]` tables, and references to a device's channels."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from heliotilt.site.table import REQUIRED, BusName, DeviceName, Problem, Table, key, rule

if TYPE_CHECKING:
    from heliotilt.site.model import Site


class Bus(Table):
    """A serial line or a network connection."""

    port: str = key(REQUIRED, 'A serial port, "tcp://host:502" or "rtu+tcp://host:4196" (a gateway).')
    baud: int = key(9600, "Bits a second.", ge=150, le=1_000_000)
    parity: Literal["none", "even", "odd"] = key("none", "The serial parity.")
    stop_bits: Literal[1, 2] = key(1, "The serial stop bits.")


class Device(Table):
    """One device on a bus."""

    driver: str = key(REQUIRED, "The driver's name.")
    bus: BusName = key(REQUIRED, "The bus that it is on.")
    unit: int | None = key(None, "Its Modbus unit id. Default: the one that it ships with.", ge=1, le=255)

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


class SwitchRef(Table):
    """A relay."""

    device: DeviceName = key(REQUIRED, "The relay board.")
    channel: int = key(1, "The relay, counted from 1.", ge=1)


class MotorRef(Table):
    """What drives an axis: two relays, or a channel of a position drive."""

    device: DeviceName = key(REQUIRED, "The relay board or drive.")
    up: int | None = key(None, "The relay that drives towards `max`.", ge=1)
    down: int | None = key(None, "The relay that drives towards `min`.", ge=1)
    channel: int | str | None = key(None, "Which of a drive's axes.")
