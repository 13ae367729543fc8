"""The command line's end of the local socket. It blocks, and imports little."""

import json
import socket
from pathlib import Path
from typing import Any, NamedTuple

from controller.telemetry.local.address import STATUS, diskless_address, peer_is_trusted, socket_address
from heliotilt.errors import InputError

ANSWER_SECONDS = 15.0


class NoAnswer(Exception):
    """The daemon could not be asked, or did not reply."""


class NotRunning(NoAnswer):
    """No daemon listens in that state directory."""


class Reply(NamedTuple):
    accepted: bool
    message: str


def fetch_status(state_dir: Path) -> dict[str, Any]:
    """The `state` object, with `site`, `age`, `alarms`, `lines`, `energy`, `findings` and `events` added."""
    return _ask(state_dir, {"action": STATUS})


def send_command(
    state_dir: Path, action: str, axis: str | None = None, angle: float | None = None, **more: object
) -> Reply:
    """Raises `InputError` for a command that this site could never carry out."""
    reply = _ask(state_dir, {"action": action, "axis": axis, "angle": angle, **more})
    if reply.get("bad_input"):
        raise InputError(reply["message"])
    return Reply(reply["accepted"], reply["message"])


def _connect(connection: socket.socket, state_dir: Path) -> None:
    try:
        with socket_address(state_dir) as address:
            connection.connect(address)
    except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
        if connection.connect_ex(diskless_address(state_dir)) or not peer_is_trusted(connection, state_dir):
            raise NotRunning(f"No controller is running with its state in {state_dir}.") from None


def _ask(state_dir: Path, request: dict[str, Any]) -> dict[str, Any]:
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(ANSWER_SECONDS)
            _connect(connection, state_dir)
            connection.sendall(json.dumps(request).encode() + b"\n")
            with connection.makefile("rb") as stream:
                reply: dict[str, Any] = json.loads(stream.readline())
    except PermissionError:
        raise NoAnswer(f"This user may not open {state_dir}. Try again with sudo.") from None
    except (OSError, ValueError):
        raise NoAnswer(f"The controller with its state in {state_dir} did not answer.") from None
    return reply
