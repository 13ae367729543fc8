"""The daemon's end of the local socket. Who may use it is decided by the file's permissions."""

import asyncio
import contextlib
import os
import socket
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

from controller.context import Context
from controller.messages import LOCAL, Action, Command
from controller.telemetry.commands import LONGEST_COMMAND, read_command, read_object
from controller.telemetry.local.address import (
    SOCKET_NAME,
    STATUS,
    diskless_address,
    peer_is_trusted,
    socket_address,
)
from controller.telemetry.simulated import is_simulated
from controller.telemetry.strict_json import to_json
from heliotilt.errors import InputError

MAX_CONNECTIONS = 32
REQUEST_SECONDS = 10.0
_OWNER_AND_GROUP = 0o660
_EVENTS_SHOWN = 10


def _bound_to(path: Path) -> socket.socket:
    """The daemon holds the directory, so a socket found there is a dead one's."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    with contextlib.ExitStack() as on_failure:
        listener = on_failure.enter_context(socket.socket(socket.AF_UNIX))
        with socket_address(path.parent) as address:
            listener.bind(address)
        os.chmod(path, _OWNER_AND_GROUP)  # Nobody can connect before it listens.
        on_failure.pop_all()
    return listener


class LocalServer:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._clients: dict[asyncio.StreamWriter, None] = {}
        self._diskless = False

    async def run(self) -> None:
        """Serve until cancelled."""
        path = self._context.state_dir / SOCKET_NAME
        try:
            listener = _bound_to(path)
        except OSError:
            listener, self._diskless = socket.socket(socket.AF_UNIX), True
        with listener:
            if self._diskless:
                listener.bind(diskless_address(path.parent))
            server = await asyncio.start_unix_server(self._attend, sock=listener, limit=LONGEST_COMMAND)
            try:
                await asyncio.Event().wait()
            finally:
                server.close()
                with contextlib.suppress(OSError):
                    path.unlink()

    async def _attend(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._diskless and not peer_is_trusted(writer.get_extra_info("socket"), self._context.state_dir):
            writer.close()
            return
        if len(self._clients) >= MAX_CONNECTIONS:
            # The oldest gives way: idle connections must not keep a stop out.
            oldest = next(iter(self._clients))
            del self._clients[oldest]
            oldest.close()
        self._clients[writer] = None
        try:
            with contextlib.suppress(OSError, EOFError, asyncio.LimitOverrunError, asyncio.CancelledError):
                async with asyncio.timeout(REQUEST_SECONDS):
                    reply = await self._reply(await reader.readuntil())
                    writer.write(to_json(reply).encode() + b"\n")
                    await writer.drain()
        finally:
            self._clients.pop(writer, None)
            writer.close()

    async def _reply(self, request: bytes) -> dict[str, Any]:
        try:
            data = read_object(request)
            if data.get("action") == STATUS:
                return self._status()
            command = read_command(data, LOCAL, get_args(Action))
        except InputError as error:
            return {"accepted": False, "bad_input": True, "message": f"The command is malformed: {error}."}
        answer = await self._context.hub.submit(command)
        return {**asdict(answer), "bad_input": not answer.accepted and self._never_possible(command)}

    def _never_possible(self, command: Command) -> bool:
        if command.axis is None:
            return False
        axis = self._context.site.motorised.get(command.axis)
        return axis is None or (command.angle is not None and axis.clamp(command.angle) != command.angle)

    def _status(self) -> dict[str, Any]:
        hub = self._context.hub
        snapshot = hub.snapshot
        return {
            "site": self._context.site.place.name,
            "simulated": is_simulated(self._context.site),
            **(snapshot.as_state() if snapshot else {"time": hub.now(), "mode": "starting", "axes": {}}),
            "age": round(max(0.0, hub.monotonic() - snapshot.monotonic), 1) if snapshot else None,
            "alarms": sorted(hub.alarms),
            "lines": {
                name: line.as_json() | {"angles": line.angles, "conditions": line.circumstances.as_json()}
                for name, line in hub.lines.items()
            },
            "energy": {name: asdict(energy) for name, energy in hub.energy.items()},
            "findings": [finding.as_json() for finding in hub.findings],
            "events": [event.as_json() for event in hub.events[-_EVENTS_SHOWN:]],
        }
