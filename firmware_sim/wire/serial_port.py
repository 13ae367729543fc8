"""A serial port that this computer really has, with the controller under test at its other end."""

import asyncio
import os
import termios
from contextlib import suppress

import serial

from firmware_sim.wire.ports import Connect, Receive
from heliotilt.errors import InputError
from heliotilt.site import Bus

_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}


class SerialPort:
    """It cannot vanish, so while unplugged it is deaf and mute. With `echoes`, it hears what it sends."""

    def __init__(self, address: str, bus: Bus, *, echoes: bool) -> None:
        self.address, self._echoes = address, echoes
        try:
            self._device = serial.Serial(
                address, bus.baud, parity=_PARITIES[bus.parity], stopbits=bus.stop_bits or 1, exclusive=True
            )
        except (OSError, ValueError, termios.error) as error:
            number = error.args[0]
            cause = "another program has it" if "lock" in str(error) else "it is not a serial port"
            if isinstance(number, int) and "lock" not in str(error):
                cause = os.strerror(number)
            raise InputError(f"{address}: cannot be opened at {bus.baud} baud: {cause}.") from None
        self._receive: Receive | None = None
        self._echo_due = 0
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._device.fileno(), self._readable)

    def plug(self, connect: Connect) -> None:
        self._receive = connect(self._send)

    def _send(self, data: bytes) -> None:
        if self._receive:
            # If nobody reads, the answer is lost, as on a wire. A port that is gone shows when it is read.
            with suppress(OSError):
                self._echo_due += os.write(self._device.fileno(), data) * self._echoes

    def _readable(self) -> None:
        try:
            data = os.read(self._device.fileno(), 4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._loop.remove_reader(self._device.fileno())
            raise InputError(f"{self.address}: the serial port has gone.")
        data, self._echo_due = data[self._echo_due :], max(self._echo_due - len(data), 0)
        if data and self._receive:
            self._receive(data)

    def unplug(self) -> None:
        self._receive = None

    def close(self) -> None:
        self.unplug()
        self._loop.remove_reader(self._device.fileno())
        self._device.close()

    def client_baud(self) -> int | None:
        return None

    def forget_client(self) -> None:
        pass
