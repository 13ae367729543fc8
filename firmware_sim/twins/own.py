"""What the twin of a user's own device is made of."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from firmware_sim.twins.base import ModbusTwin, RefusedError, Servo, Signal, TextTwin, Twin
from firmware_sim.twins.quirks import Quirks
from heliotilt.errors import InputError

__all__ = ["OwnModbusTwin", "OwnTextTwin", "RefusedError", "Wires"]


class Wires:
    """What the site file wires to one device. `options` is its own table, and `closed` its shut relays."""

    def __init__(
        self,
        device: str,
        quirks: Quirks,
        options: Mapping[str, Any],
        signals: Mapping[str, Signal],
        contacts: Callable[[int], Callable[[bool], None]],
        drives: Mapping[str, Servo],
    ) -> None:
        self.quirks, self.options, self.closed = quirks, options, set[int]()
        self._device, self._signals, self._contacts, self._drives = device, signals, contacts, drives

    def read(self, name: str | int) -> float:
        """What it senses on a `channel`, or where the site file gives none, by quantity, such as "wind"."""
        return self._signals[self._among(name, self._signals, "reading")]()

    def switch(self, channel: int, closed: bool) -> None:
        """Close or open a relay. One that is wired to nothing does nothing."""
        (self.closed.add if closed else self.closed.discard)(channel)
        self._contacts(channel)(closed)

    def drive(self, channel: str | int = "elevation") -> Servo:
        """A position drive's motor, with `seek(target)`, `halt()` and `position()` in the device's unit."""
        return self._drives[self._among(channel, self._drives, "drive")]

    def _among(self, name: str | int, wired: Mapping[str, object], what: str) -> str:
        if str(name) not in wired:
            has = ", ".join(wired) or "none"
            raise InputError(f'device.{self._device}: no {what} "{name}" is wired to it. It has: {has}.')
        return str(name)


class _Wired(Twin):
    def __init__(self, wires: Wires) -> None:
        super().__init__(wires.quirks)
        self.wires = wires

    def lose_power(self) -> None:
        for channel in sorted(self.wires.closed):
            self.wires.switch(channel, False)


class OwnModbusTwin(_Wired, ModbusTwin):
    """Override `register(address)` and `set_register(address, value)`, and leave other addresses to it."""

    functions = frozenset({3, 4, 6, 16})

    def holding(self, address: int, count: int) -> Sequence[int]:
        return [round(word) & 0xFFFF for word in super().holding(address, count)]

    def inputs(self, address: int, count: int) -> Sequence[int]:
        return self.holding(address, count)


class OwnTextTwin(_Wired, TextTwin):
    """Override `obey(line)`, which gets each line in capitals and returns the reply, with its line end."""
