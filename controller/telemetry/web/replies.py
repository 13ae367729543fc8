"""Answers with the headers that every page of ours carries, and the files of a page."""

from collections.abc import Awaitable, Callable
from importlib.resources import files
from typing import Any

from aiohttp import web

from controller.telemetry.strict_json import to_json
from controller.telemetry.web.access import SAFE_HEADERS

Handler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def reply(body: bytes, kind: str, status: int = 200, **headers: str) -> web.Response:
    return web.Response(body=body, status=status, headers={**SAFE_HEADERS, "Content-Type": kind, **headers})


def json_reply(value: Any, status: int = 200, **headers: str) -> web.Response:
    return reply(to_json(value).encode(), "application/json", status, **headers)


def page_files(package: str = __package__, folder: str = "/static/") -> dict[str, tuple[bytes, str]]:
    """A package's `static` folder, held in memory by exact paths, so no request ever reaches the disk."""
    found = {
        f"{folder}{file.name}": (file.read_bytes(), f"{kind}; charset=utf-8")
        for file in (files(package) / "static").iterdir()
        if (kind := _TYPES.get(file.name.rpartition(".")[2]))
    }
    found["/"] = found.pop(f"{folder}index.html")
    return found
