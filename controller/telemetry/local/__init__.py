"""The Unix socket in the state directory, through which the command line reaches a running daemon."""

from typing import TYPE_CHECKING

from controller.telemetry.local.client import NoAnswer, NotRunning, Reply, fetch_status, send_command

if TYPE_CHECKING:
    from controller.context import Context

__all__ = ["NoAnswer", "NotRunning", "Reply", "fetch_status", "send_command", "serve"]


async def serve(context: "Context") -> None:
    # Imported here so that `heliotilt status` loads neither asyncio nor the site model.
    from controller.telemetry.local.server import LocalServer

    await LocalServer(context).run()
