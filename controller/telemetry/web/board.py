"""The latest of each document that the page draws, encoded once for all viewers."""

import asyncio
from contextlib import suppress
from typing import Any

from aiohttp import web

from controller.telemetry.strict_json import to_json
from controller.telemetry.web.access import SAFE_HEADERS, Refusal

MOST_VIEWERS = 100
SLOWEST_WRITE = 10.0
_HEARTBEAT = 2.0
_STREAM_HEADERS = SAFE_HEADERS | {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}


class Board:
    """Nothing is queued: a slow viewer skips to the latest, and so costs no memory and delays nobody."""

    def __init__(self) -> None:
        self.viewers: dict[web.RequestHandler, asyncio.Event] = {}
        self.watched = asyncio.Event()
        self._documents: dict[str, bytes] = {}
        self._lasting: set[str] = set()

    def post(self, name: str, document: Any) -> None:
        self.post_encoded(name, encode(name, document))

    def post_encoded(self, name: str, event: bytes, *, lasting: bool = False) -> None:
        """Unless it is `lasting`, a document goes with the last viewer, so the next sees nothing old."""
        if lasting:
            self._lasting.add(name)
        if (lasting or self.viewers) and event != self._documents.get(name):
            self._documents[name] = event
            for changed in self.viewers.values():
                changed.set()

    async def stream(self, request: web.BaseRequest) -> web.StreamResponse:
        """Send every document as a server-sent event, and each again when it changes."""
        if len(self.viewers) >= MOST_VIEWERS:
            raise Refusal(503, f"{MOST_VIEWERS} dashboards are open already.", Retry_After="10")
        response = web.StreamResponse(headers=_STREAM_HEADERS)
        changed = self.viewers[request.protocol] = asyncio.Event()
        self.watched.set()
        try:
            await response.prepare(request)
            await self._follow(response, changed)
        except (ConnectionError, TimeoutError):
            if request.transport is not None:
                request.transport.abort()
        finally:
            del self.viewers[request.protocol]
            if not self.viewers:
                self.watched.clear()
                self._documents = {n: event for n, event in self._documents.items() if n in self._lasting}
        return response

    async def _follow(self, response: web.StreamResponse, changed: asyncio.Event) -> None:
        sent: dict[str, bytes] = {}
        while True:
            changed.clear()
            news = [event for name, event in self._documents.items() if sent.get(name) is not event]
            sent = dict(self._documents)
            async with asyncio.timeout(SLOWEST_WRITE):
                await response.write(b"".join(news) or b":\n\n")
            with suppress(TimeoutError):
                async with asyncio.timeout(_HEARTBEAT):
                    await changed.wait()


def encode(name: str, document: Any) -> bytes:
    return f"event: {name}\ndata: {to_json(document)}\n\n".encode()
