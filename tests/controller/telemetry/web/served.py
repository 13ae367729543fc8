"""The web service on a thread of its own, before a stand-in for the control loop."""

import asyncio
import http.client
import json
import socket
import threading
from contextlib import ExitStack, closing
from dataclasses import dataclass
from datetime import timedelta

from controller.supervision import on_their_own_thread
from controller.telemetry.web import serve
from tests.controller.telemetry.stand_in import StandIn
from tests.support import example_data, wait_until

TOKEN = "5f1c0de2b7a94e6d8c3b"
MARKUP = '<img src=x onerror="alert(1)">\\'


def hostile_rig():
    """The rig's tables, with names that a careless page or metric would take for its own syntax."""
    text = json.dumps(example_data("rig"))
    names = {"rig": MARKUP, "flap": "</form><b>flap", "front": "<svg/onload=alert(2)>", "main": 'ma"in} 1'}
    for old, new in (names | {"level": "__proto__", "shorts": "W" * 64}).items():
        text = text.replace(json.dumps(old), json.dumps(new))
    return json.loads(text)


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def ask(port, path, body=None, method=None, **headers):
    """A dict is sent as JSON. `Content_Type=` sets the header Content-Type."""
    if isinstance(body, dict):
        body, headers = json.dumps(body), {"Content_Type": "application/json"} | headers
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request(method or ("GET" if body is None else "POST"), path, body, headers)
        response = connection.getresponse()
        return Reply(response.status, response.headers, response.read().decode())


class Served(StandIn):
    """Its clock runs on by itself, as a page takes a state that never changes for stale."""

    def __init__(self, site, state_dir):
        super().__init__(site, state_dir)
        self.port = int(site.web.listen.rpartition(":")[2])
        self.url = f"http://127.0.0.1:{self.port}/"
        self._running, self._showing = ExitStack(), threading.RLock()

    def start(self):
        self._running.enter_context(on_their_own_thread({"web": serve, "clock": self._tick}, self.context))
        wait_until(lambda: is_listening(self.port) or self.warnings())
        return self

    def stop(self):
        self._running.close()

    async def _tick(self, context):
        while True:
            await asyncio.sleep(2)
            with self._showing:
                self.show(time=self.hub.snapshot.time + timedelta(seconds=1))

    def show(self, **changes):
        with self._showing:
            super().show(**changes)

    def ask(self, *arguments, **options):
        return ask(self.port, *arguments, **options)

    def connect(self, request=""):
        """A bare connection, which is closed with the server."""
        connection = self._running.enter_context(socket.create_connection(("127.0.0.1", self.port), 60))
        connection.sendall(request.encode())
        return connection

    def stream(self, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        connection.request("GET", "/api/stream", headers=headers)
        self._running.callback(connection.close)
        return self._running.enter_context(connection.getresponse())
