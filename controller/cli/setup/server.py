"""The set-up pages' HTTP server. It is on loopback, behind the dashboard's guards against other websites."""

import asyncio
import errno
import logging
import multiprocessing
import os
import signal
import socket
import sys
import threading
import webbrowser
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from aiohttp import web
from serial.tools.list_ports import comports

from controller.cli.options import default_state_dir
from controller.cli.setup import answers, pictures
from controller.cli.setup.actions import Actions
from controller.cli.setup.builds import builds
from controller.cli.setup.draft import Draft
from controller.cli.setup.places import land
from controller.cli.setup.session import FAILED, Session
from controller.telemetry.commands import LONGEST_COMMAND, read_object
from controller.telemetry.web.access import Refusal, check_host, check_sender
from controller.telemetry.web.replies import Handler, json_reply, page_files, reply
from heliotilt.electrical.catalogue import search_modules
from heliotilt.errors import InputError
from heliotilt.weather.unpack import MAX_BYTES

log = logging.getLogger(__name__)

USUAL_PORT = 8090
_DOWNLOADS = {
    "report.html": "text/html",
    "reminders.ics": "text/calendar",
    "angles.csv": "text/csv",
}


class Routes:
    def __init__(self, session: Session) -> None:
        self._session, self._actions, self._painter = session, Actions(session), ThreadPoolExecutor(1)
        self._files = page_files() | page_files(__package__, "/setup/")
        self._private: dict[str, tuple[str, Handler]] = {
            "/api/state": ("GET", self._state),
            "/api/choices": ("GET", self._choices),
            "/api/layouts": ("GET", self._layouts),
            "/api/picture": ("GET", self._picture),
            "/api/modules": ("GET", self._modules),
            "/api/changes": ("GET", self._changes),
            "/api/action": ("POST", self._action),
            "/api/weather": ("POST", self._upload),
            "/api/horizon": ("POST", self._upload),
            **{f"/download/{name}": ("GET", self._download) for name in _DOWNLOADS},
        }

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        try:
            check_host(request, None)
            # The page's own files say nothing of the site, so a link from elsewhere may open them.
            if request.path in self._files and request.method in ("GET", "HEAD"):
                return reply(*self._files[request.path])
            check_sender(request, None)
            method, handler = self._private.get(request.path, ("", self._state))
            if request.method != method:
                raise Refusal(405, f"This path takes {method}.") if method else Refusal(404, "No such path.")
            return await handler(request)
        except Refusal as refusal:
            response = json_reply({"refusal": str(refusal)}, refusal.status)
        except InputError as error:
            response = json_reply({"refusal": str(error)}, 400)
        except Exception:
            log.exception("Setup could not answer a request")
            response = json_reply({"refusal": FAILED}, 500)
        response.force_close()
        return response

    async def _aside(self, work: Any, *arguments: Any) -> Any:
        return await asyncio.get_running_loop().run_in_executor(self._painter, work, *arguments)

    async def _state(self, request: web.BaseRequest) -> web.StreamResponse:
        return json_reply(self._session.state())

    async def _changes(self, request: web.BaseRequest) -> web.StreamResponse:
        return json_reply(self._session.changes())

    async def _choices(self, request: web.BaseRequest) -> web.StreamResponse:
        def choices() -> dict[str, Any]:
            shown = ("title", "about", "parts", "wires", "picture")
            return {
                "builds": [{"name": n} | {key: b.get(key) for key in shown} for n, b in builds().items()],
                "zones": sorted(zone for zone in available_timezones() if "/" in zone),
                "ports": sorted(adapter.device for adapter in comports() if adapter.vid),
                "land": land(),
            }

        return json_reply(await self._aside(choices))

    async def _layouts(self, request: web.BaseRequest) -> web.StreamResponse:
        return json_reply(await self._aside(pictures.gallery))

    async def _picture(self, request: web.BaseRequest) -> web.StreamResponse:
        try:
            day, hour = int(request.query["day"]), float(request.query["hour"])
        except (KeyError, ValueError):
            day = hour = -1
        if not (0 <= day < 365 and 0 <= hour <= 24):
            raise InputError("Give a `day` from 0 to 364, and an `hour` from 0 to 24.")
        draft = self._session.draft
        if draft.now.site is None:
            return json_reply(None)
        draw = partial(pictures.picture, lit="lit" in request.query)
        return json_reply(await self._aside(draw, draft.now.site, draft.array, day, hour))

    async def _modules(self, request: web.BaseRequest) -> web.StreamResponse:
        return json_reply(list(map(asdict, await self._aside(search_modules, request.query.get("q", "")))))

    async def _action(self, request: web.BaseRequest) -> web.StreamResponse:
        asked = read_object(await _body(request, "application/json", LONGEST_COMMAND))
        if (action := self._actions.by_name.get(str(asked.get("action")))) is None:
            raise InputError(f"There is no such action. There are: {', '.join(self._actions.by_name)}.")
        return self._outcome(partial(action, asked))

    async def _upload(self, request: web.BaseRequest) -> web.StreamResponse:
        data = await _body(request, "application/octet-stream", MAX_BYTES)
        take = self._actions.take_weather if request.path.endswith("weather") else self._actions.take_horizon
        return self._outcome(partial(take, request.query.get("name", "The file")[:200], data))

    def _outcome(self, action: Any) -> web.StreamResponse:
        """A request that is well formed gets the state, with its notice or the reason why it is refused."""
        try:
            told = {"notice": action()}
        except InputError as error:
            told = {"refusal": str(error)}
        self._session.follow()
        return json_reply(self._session.state() | told)

    async def _download(self, request: web.BaseRequest) -> web.StreamResponse:
        name, session = request.path.rpartition("/")[2], self._session
        text = await session.worker.run(
            answers.download, session.site, session.compare, name.partition(".")[2]
        )
        headers: dict[str, Any] = {"Content-Disposition": f'attachment; filename="{name}"'}
        return reply(text.encode(), f"{_DOWNLOADS[name]}; charset=utf-8", **headers)


async def _body(request: web.BaseRequest, kind: str, limit: int) -> bytes:
    # No form can send these types, and no other site's script can without a consent that is never given.
    if request.content_type != kind:
        raise Refusal(415, f"Send it with `Content-Type: {kind}`.")
    if request.content_length is None or request.content_length > limit:
        raise Refusal(413, f"It must state its length, and be at most {limit / 1e6:g} MB.")
    return await request.content.read()


def _listener(port: int | None) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listener(0)
        cause = "another program has it" if error.errno == errno.EADDRINUSE else os.strerror(error.errno or 0)
        raise InputError(f"--port: {port} cannot be used: {cause}.") from None


def _keep_what_is_unsaved(draft: Draft) -> None:
    if not (draft.unsaved and draft.can_undo):
        return
    kept = default_state_dir(draft.file.path.stem, None).with_suffix(".unsaved.toml")
    try:
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.touch(0o600)
        kept.write_text(draft.file.text_with(draft.now.tables), encoding="utf-8")
    except (OSError, InputError) as error:
        print(f"Your last changes were not saved, and cannot be kept: {error}", file=sys.stderr)
    else:
        print(f"Your last changes were not saved to {draft.file.path}. They are kept in {kept}")


async def serve(path: Path, port: int | None, *, browser: bool) -> None:
    """Serve until Ctrl-C, SIGTERM or the end of the terminal."""
    session, ended = Session(path), asyncio.Event()
    listener = _listener(port)
    hang_up = [signal.SIGHUP] * (signal.getsignal(signal.SIGHUP) != signal.SIG_IGN)
    for number in (signal.SIGINT, signal.SIGTERM, *hang_up):
        asyncio.get_running_loop().add_signal_handler(number, ended.set)
    server = web.Server(Routes(session).answer, access_log=None, auto_decompress=False)
    runner = web.ServerRunner(server, shutdown_timeout=0.1)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        print(f"Setting up {path} at {url}\nCtrl-C ends it.", flush=True)
        # With no display, Python would start a text browser in this terminal.
        if browser and (
            sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"}
        ):
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        session.begin()
        await ended.wait()
    finally:
        await runner.cleanup()
        await session.close()
        for child in multiprocessing.active_children():
            child.kill()
        _keep_what_is_unsaved(session.draft)
