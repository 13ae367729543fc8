"""Find the devices on a port, and print their lines for the site file."""

import re
import sys
from dataclasses import asdict
from typing import Annotated, Literal

import typer

from controller.cli.frames_flag import FramesFlag
from controller.cli.options import JsonFlag, duration_option, print_json
from heliotilt.errors import InputError

_UNIT_RANGE = re.compile(r"\s*(\d{1,3})\s*(?:-\s*(\d{1,3})\s*)?")


def _unit_ids(text: str) -> list[int]:
    units: list[int] = []
    for part in ("1-247" if text.lower() == "all" else text).split(","):
        match = _UNIT_RANGE.fullmatch(part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= 247:
            raise InputError(
                f'--units: "{part[:20]}" is not a unit id from 1 to 247, or a range such as 1-32.'
            )
        units += range(first, last + 1)
    return sorted(set(units))


def command(
    port: Annotated[str, typer.Argument(metavar="PORT", help="A serial port, tcp://host or rtu+tcp://host.")],
    baud: Annotated[
        list[int] | None,
        typer.Option(min=150, max=1_000_000, help="Repeatable. Default: 9600, 4800, 19200 and 115200."),
    ] = None,
    units: Annotated[str, typer.Option(help='Unit ids and ranges to try, or "all".')] = "1-16,80",
    parity: Annotated[Literal["none", "even", "odd"], typer.Option(help="The serial parity.")] = "none",
    timeout: Annotated[str, typer.Option(metavar="DURATION", help="The wait for each answer.")] = "100ms",
    frames: FramesFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Find the baud rate, unit id and likely driver of each device on a port. It only ever reads.

    Switch the motors' supply off first: at a wrong baud rate, a drive with no checksum can hear anything.
    Exits 1 if nothing answers.

    Example: heliotilt scan /dev/ttyUSB0
    """
    import asyncio

    from controller.cli.remote import fail
    from controller.commissioning.connection import checked_port
    from controller.commissioning.port_advice import remedy, stable_name
    from controller.commissioning.scan import USUAL_BAUD_RATES, scan, site_lines
    from controller.hardware.frame_log import FrameLog
    from drivers.bus.port import Port, PortError
    from drivers.capabilities import DeviceError

    # Two stop bits suit every device: to one that wants a single bit, the second is a pause.
    where = checked_port(Port(port, parity=parity, stop_bits=2))
    bauds, unit_ids = list(dict.fromkeys(baud or USUAL_BAUD_RATES)), _unit_ids(units)
    wait, tap = min(duration_option("--timeout", timeout), 5.0), FrameLog(port) if frames else None
    try:
        found = asyncio.run(
            scan(
                where,
                bauds,
                unit_ids,
                timeout=wait,
                tap=tap,
                progress=lambda text: print(text, file=sys.stderr),
            )
        )
    except DeviceError as error:
        fail(f"{error}. {remedy(where, error) if isinstance(error, PortError) else 'Try again.'}")
    if as_json:
        print_json([asdict(device) for device in found])
    elif found:
        print(site_lines(Port(stable_name(where) or port, parity=parity), found))
    if not found:
        fail("Nothing answers. Check the power, swap A and B, or try --units all, --baud and --timeout.")
