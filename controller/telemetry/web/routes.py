"""What each path answers."""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import Any

from aiohttp import web

from controller.context import Context
from controller.messages import Action
from controller.telemetry.commands import LONGEST_COMMAND, RateLimit, read_command, read_object
from controller.telemetry.web import past
from controller.telemetry.web.access import Refusal, check_host, check_sender
from controller.telemetry.web.board import Board
from controller.telemetry.web.metrics import CONTENT_TYPE, exposition
from controller.telemetry.web.replies import Handler, json_reply, page_files, reply
from heliotilt.errors import InputError

log = logging.getLogger(__name__)

ACTIONS: tuple[Action, ...] = ("stow", "resume", "stop", "move", "reset")
SLOWEST_BODY = 5.0
SLOWEST_ANSWER = 10.0
MOST_STRANGERS_LOGGED = 10


class Routes:
    def __init__(self, context: Context, board: Board, token: str | None) -> None:
        self._site, self._hub, self._token = context.site, context.hub, token
        self._files, self._rate = page_files(), RateLimit()
        # One reading at a time, so that no crowd of them takes the threads that write the history.
        self._context, self._reading = context, ThreadPoolExecutor(1, "history-reader")
        self._strangers = RateLimit(MOST_STRANGERS_LOGGED, 600.0)
        self._private: dict[str, tuple[str, Handler]] = {
            "/api/state": ("GET", self._state),
            "/api/stream": ("GET", board.stream),
            "/api/history": ("GET", self._history),
            "/api/command": ("POST", self._command),
            "/api/demo": ("POST", self._demo),
            "/metrics": ("GET", self._metrics),
        }

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        try:
            return await self._route(request)
        except Refusal as refusal:
            if request.method == "POST":
                self._record(refusal, _origin(request))
            response = json_reply(
                {"accepted": False, "message": str(refusal)}, refusal.status, **refusal.headers
            )
        except Exception:
            log.exception("The dashboard could not answer a request")
            response = json_reply({"accepted": False, "message": "The server failed; see its log."}, 500)
        response.force_close()
        return response

    def _record(self, refusal: Refusal, origin: str) -> None:
        """Whoever has no right to command must not be able to fill the log, or push real events out of it."""
        limit = self._strangers if refusal.status in (401, 403) else self._rate
        if limit.allows("refusal"):
            text = f"A request from {origin} refused: {refusal}"
            self._hub.emit("command", text, origin=origin, accepted=False)

    async def _route(self, request: web.BaseRequest) -> web.StreamResponse:
        check_host(request, self._token)
        handler: Handler
        # The page's own files say nothing of the site, and must load for the token to be typed in.
        if request.path in self._files:
            method, handler = "GET", self._file
        else:
            check_sender(request, self._token)
            if request.path not in self._private:
                raise Refusal(404, f"No such path. There are: /, {', '.join(self._private)}.")
            method, handler = self._private[request.path]
        probing = request.method == "HEAD" and method == "GET" and request.path != "/api/stream"
        if request.method != method and not probing:
            raise Refusal(405, f"This path takes {method}.", Allow=method)
        return await handler(request)

    async def _file(self, request: web.BaseRequest) -> web.StreamResponse:
        return reply(*self._files[request.path])

    async def _metrics(self, request: web.BaseRequest) -> web.StreamResponse:
        return reply(exposition(self._site, self._hub), CONTENT_TYPE)

    async def _state(self, request: web.BaseRequest) -> web.StreamResponse:
        deadline = asyncio.get_running_loop().time() + SLOWEST_ANSWER
        while self._hub.snapshot is None:
            if asyncio.get_running_loop().time() > deadline:
                raise Refusal(503, "The controller is still starting.", Retry_After="1")
            await asyncio.sleep(0.05)
        return json_reply(self._hub.snapshot.as_state())

    async def _history(self, request: web.BaseRequest) -> web.StreamResponse:
        question = past.read_question(request.query, self._hub.now().date())
        loop = asyncio.get_running_loop()
        deadline = loop.time() + SLOWEST_ANSWER
        while True:
            try:
                body = await loop.run_in_executor(self._reading, past.answer, self._context, question)
                break
            except InputError as error:
                # Just after a start, the file is being made or upgraded.
                if loop.time() > deadline:
                    raise Refusal(503, str(error), Retry_After="10") from None
                await asyncio.sleep(0.25)
        if not question.as_csv:
            return reply(body, "application/json")
        saving = {"Content-Disposition": 'attachment; filename="history.csv"'}
        return reply(body, "text/csv; charset=utf-8", 200, **saving)

    async def _command(self, request: web.BaseRequest) -> web.StreamResponse:
        try:
            command = read_command(await _read_body(request), _origin(request), ACTIONS)
        except InputError as error:
            raise Refusal(400, f"The command is malformed: {error}.") from None
        self._count(command.action)
        try:
            async with asyncio.timeout(SLOWEST_ANSWER):
                return json_reply(asdict(await self._hub.submit(command)))
        except TimeoutError:
            raise Refusal(504, "The controller has not answered. The command is still waiting.") from None

    async def _demo(self, request: web.BaseRequest) -> web.StreamResponse:
        label = (await _read_body(request)).get("button")
        if not isinstance(label, str) or label not in self._hub.demo_buttons:
            raise Refusal(404, "There is no such button. Only `heliotilt demo` has any.")
        self._count("demo")
        message = str(self._hub.demo_buttons[label]())
        self._hub.emit("demo", message, origin=_origin(request))
        return json_reply({"accepted": True, "message": message})

    def _count(self, kind: str) -> None:
        if not self._rate.allows(kind):
            raise Refusal(429, "Too many commands of this kind. Wait a few seconds.", Retry_After="10")


def _origin(request: web.BaseRequest) -> str:
    return f"web {request.remote}"


async def _read_body(request: web.BaseRequest) -> dict[str, Any]:
    # No form can send this type, and no other site's script can without a consent that is never given.
    if request.content_type != "application/json":
        raise Refusal(415, "Send it with `Content-Type: application/json`.")
    body, too_long = b"", Refusal(413, f"The body is longer than {LONGEST_COMMAND} bytes.")
    if (request.content_length or 0) > LONGEST_COMMAND:
        raise too_long
    try:
        async with asyncio.timeout(SLOWEST_BODY):
            while part := await request.content.read(LONGEST_COMMAND):
                if len(body := body + part) > LONGEST_COMMAND:
                    raise too_long
        return read_object(body)
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        raise Refusal(408, f"The body did not arrive whole within {SLOWEST_BODY:g} s.") from None
    except InputError as error:
        raise Refusal(400, f"The body is malformed: {error}.") from None
