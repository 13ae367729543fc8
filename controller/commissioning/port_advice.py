"""What to do about a port that will not open."""

import errno
import grp
import os
from contextlib import suppress
from pathlib import Path

from drivers.bus.port import Port, PortError

_BY_ID = Path("/dev/serial/by-id")


def remedy(port: Port, error: PortError) -> str:
    if port.scheme:
        return "Check the address and port, and that Modbus TCP is switched on in the device."
    if error.code == errno.EBUSY:
        return "Stop the other program first; for the service: sudo systemctl stop heliotilt."
    if error.code in (errno.EACCES, errno.EPERM):
        group = "dialout"
        with suppress(OSError, KeyError):
            group = grp.getgrgid(os.stat(port.name).st_gid).gr_name
        if group == "root":
            return "Only root may use it: give it to the dialout group with a udev rule."
        return f'Run `sudo usermod -aG {group} "$USER"`, then log in again.'
    if error.code == errno.ENOENT:
        present = ", ".join(map(str, sorted(_BY_ID.glob("*"))))
        return f"These adapters are plugged in: {present}." if present else "Plug the adapter in."
    if error.code == errno.EINVAL:
        return "It does not take these settings; the Pi's mini UART has no parity."
    return "Check that it is a serial port."


def stable_name(port: Port) -> str | None:
    """The name that survives replugging, for a port that is given by one that does not."""
    if not port.name.startswith(("/dev/ttyUSB", "/dev/ttyACM")):
        return None
    return next((str(link) for link in sorted(_BY_ID.glob("*")) if link.resolve() == Path(port.name)), None)
