"""What a driver is made of. Other packages build on this module and `drivers.capabilities`."""

from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from drivers.bus.line import Framing
from drivers.bus.modbus import Unit
from drivers.bus.plain import Dialogue
from drivers.capabilities import Counter, Motor, PositionDrive, Reading, Sensor, SensorBank, Switch
from drivers.guardian import Guardian

__all__ = ["Address", "Channel", "Device", "Driver", "FunctionSensor", "ModbusDevice", "SetupError", "pick"]

Wire = TypeVar("Wire", Unit, Dialogue)
Choice = TypeVar("Choice", int, str)


class SetupError(ValueError):
    """The site file asks for what the device cannot do. The message follows the name of `key`."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


@dataclass(frozen=True)
class Address:
    """Which part of a device a key of the site file means."""

    channel: int | str | None = None
    tracker: int | None = None


@dataclass(frozen=True)
class Channel:
    """One value as a person reads it, for `heliotilt device` and `heliotilt doctor`."""

    name: str
    value: float | str
    unit: str = ""


@dataclass(frozen=True)
class FunctionSensor:
    """Makes a sensor of a coroutine function."""

    take: Callable[[], Awaitable[Reading]]

    async def read(self) -> Reading:
        return await self.take()


class Device(Generic[Wire]):
    """One device. It overrides the capabilities that it has; making them sends nothing.

    `settings` holds the keys of its `[device]` table that the driver names, and all its `options`.
    """

    def __init__(self, wire: Wire, settings: Mapping[str, Any]) -> None:
        self.wire: Wire = wire
        self.settings = settings

    def sensor(self, address: Address, quantity: str) -> Sensor:
        raise SetupError("device", f"cannot read {quantity}")

    def bank(self, first: int, count: int, quantity: str) -> SensorBank:
        raise SetupError("device", "has no row of like inputs")

    def full_scale(self, quantity: str) -> float | None:
        """The largest reading that it can give."""
        return None

    def switch(self, channel: int) -> Switch:
        raise SetupError("device", "has no relay")

    def motor(self, up: int, down: int) -> Motor:
        raise SetupError("device", "has no relays for `up` and `down`")

    def drive(self, address: Address, speed: float) -> PositionDrive:
        """In the device's own units, of which the axis covers `speed` a second."""
        raise SetupError("device", "is not a position drive (for relays, give `up` and `down`)")

    def counter(self, address: Address) -> Counter | None:
        """If its drive counts pulses, and knows by itself when it has lost count and how to home."""
        return None

    def has_stop(self) -> bool:
        """Whether its drive has a stop command. One that has none is halted by aiming it where it stands."""
        return True

    def travel(self, address: Address) -> tuple[float, float] | None:
        """The lowest and highest target that its protocol can carry."""
        return None

    def guardian(self) -> Guardian | None:
        """If it stows and locks out by itself."""
        return None

    async def home(self, address: Address, *, forget: bool) -> None:
        """Set a counted drive looking for its end. With `forget`, it believes whatever end it finds."""
        raise SetupError("--home", "is only for a drive that counts pulses")

    async def survey(self) -> list[Channel]:
        """Read all that it shows, and change nothing."""
        return []

    async def advice(self) -> list[str]:
        """What should be mended in its own settings. Changes nothing."""
        return []

    def close(self) -> None:
        """End any task of its own. Sends nothing."""


class ModbusDevice(Device[Unit]):
    async def set_unit(self, unit: int) -> None:
        raise SetupError("--set-unit", "cannot be done for this device: use its maker's tool")

    async def set_baud(self, baud: int) -> None:
        raise SetupError("--set-baud", "cannot be done for this device: use its maker's tool")

    async def save_settings(self) -> None:
        """Called at the new unit id or baud rate, for a device that would otherwise forget it."""


@dataclass(frozen=True)
class Driver:
    """A kind of device. It speaks Modbus unless it has a `framing`; `baud` and `unit` are as shipped.

    The traits after `keys` say what it is like, so that no other file knows a driver by name.
    """

    build: Callable[[Any, Mapping[str, Any]], Device[Any]]
    baud: int = 9600
    unit: int | None = 1
    stop_bits: int = 1
    timeout: float = 0.2
    framing: Callable[[], Framing] | None = None
    # The device's own keys in the site file, with the values that each may take (empty for any).
    keys: Mapping[str, tuple[object, ...]] = field(default_factory=dict)
    # Opening its serial port may reset it, and it then takes this many seconds to start.
    boot_time: float = 0.0
    # A unit id above 247 at which it answers, if it is alone on its line.
    any_unit: int | None = None
    # Its numbers at the two ends of an actuator's stroke, if it counts stroke and not degrees.
    full_stroke: tuple[float, float] | None = None
    # It gives volts, counts or the like, which mean no angle until the site file scales them.
    needs_scale: bool = False
    # Its angles go round the circle, from -180 to 180.
    wraps: bool = False
    # Its steps are finer than its noise, so a number that stands still is a frozen one.
    flickers: bool = False
    # It reads a slope against gravity, not the angle of a joint.
    inclinometer: bool = False
    # It serves several trackers, which the key `tracker` tells apart.
    has_trackers: bool = False


def pick(key: str, given: int | str | None, choices: Iterable[Choice], default: Choice | None) -> Choice:
    """Find `given` among `choices`, whatever its case."""
    by_text = {str(choice).casefold(): choice for choice in choices}
    chosen = by_text.get(str(default if given is None else given).strip().casefold())
    if chosen is not None:
        return chosen
    names = list(by_text.values())
    if len(names) > 2 and names == list(range(1, len(names) + 1)):
        allowed = f"1 to {len(names)}"
    else:
        allowed = ", ".join(f'"{name}"' if isinstance(name, str) else str(name) for name in names)
    shown = "missing" if given is None else f'"{given}"' if isinstance(given, str) else given
    raise SetupError(key, f"is {shown}, but the device has {allowed}")
