"""The HTTP server and its limits on connections."""

import asyncio
import logging

from aiohttp import web

from controller.context import Context
from controller.telemetry.secrets import read_web_token
from controller.telemetry.web.board import Board
from controller.telemetry.web.publisher import Publisher
from controller.telemetry.web.routes import Routes
from heliotilt.errors import InputError
from heliotilt.site.telemetry import split_listen

log = logging.getLogger(__name__)

MOST_CONNECTIONS = 256
LONGEST_IDLE = 15.0

# aiohttp quotes the malformed line of a bad request, which may be the one with the token.
_UNHEARD = logging.Logger("unheard", logging.CRITICAL + 1)


class _Server(web.Server):
    def __init__(self, routes: Routes, board: Board) -> None:
        super().__init__(
            routes.answer,
            handler_cancellation=True,
            keepalive_timeout=LONGEST_IDLE,
            lingering_time=1.0,
            read_bufsize=16384,
            auto_decompress=False,
            access_log=None,
            logger=_UNHEARD,
        )
        self._board = board

    def connection_made(self, handler: web.RequestHandler, transport: asyncio.Transport) -> None:
        """The oldest gives way, unless it is a dashboard's: idle connections must not keep a stop out."""
        held = [other for other in self.connections if other.transport is not None]
        if len(held) >= MOST_CONNECTIONS:
            next(other for other in held if other not in self._board.viewers).force_close()
        super().connection_made(handler, transport)


async def serve(context: Context) -> None:
    """Serve until cancelled. If the token cannot be read, nothing listens."""
    if context.site.web is None:
        return
    try:
        token = read_web_token(context.site)
    except InputError as error:
        raise PermissionError(str(error)) from None
    host, port = split_listen(context.site.web.listen)
    board = Board()
    runner = web.ServerRunner(_Server(Routes(context, board, token), board), shutdown_timeout=0.1)
    await runner.setup()
    try:
        listener = web.TCPSite(runner, host, port)
        await listener.start()
        log.info("The dashboard is at %s", listener.name)
        await Publisher(context, board).run()
    finally:
        await runner.cleanup()
