"""Debian's Firefox, driven over WebDriver BiDi. Playwright can open pages only in its own build of Firefox.

Clicks and keys are the browser's own input events. Parts are named by a CSS selector, and may be narrowed
to the one with a given text or label. Whatever needs a part waits for it.
"""

import base64
import json
import subprocess
from contextlib import contextmanager
from itertools import count

from websockets.sync.client import connect

from tests.support import wait_until

KEYS = {"Backspace": "\ue003", "Tab": "\ue004", "Enter": "\ue007", "Escape": "\ue00c", "Space": " "}
KEYS |= {"ArrowLeft": "\ue012", "ArrowUp": "\ue013", "ArrowRight": "\ue014", "ArrowDown": "\ue015"}
_PATIENCE = 120
_FIND = """(selector, name) => [...document.querySelectorAll(selector)].find((part) => {
  const labels = [...(part.labels ?? [])].map((label) => label.textContent);
  const names = [part.textContent, part.ariaLabel, ...labels].map((text) => text?.trim());
  return part.checkVisibility() && !part.disabled && (name === null || names.includes(name));
})"""


@contextmanager
def running_firefox(program, profile):
    """One headless tab, with its profile in an empty folder."""
    command = [program, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
    announcement = profile / "WebDriverBiDiServer.json"
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: announcement.exists() and "}" in announcement.read_text(), _PATIENCE)
            url = "ws://{ws_host}:{ws_port}/session".format(**json.loads(announcement.read_text()))
            with connect(url, proxy=None, max_size=None, open_timeout=_PATIENCE, ping_interval=None) as link:
                yield Firefox(link)
        finally:
            process.kill()


class Firefox:
    """`errors` holds what the pages have thrown, or written to the console as an error."""

    def __init__(self, link):
        self._link, self._ids, self.errors = link, count(), []
        self.send("session.new", capabilities={})
        self.send("session.subscribe", events=["log.entryAdded"])
        self._tab = self.send("browsingContext.create", type="tab")["context"]

    def send(self, method, **params):
        number = next(self._ids)
        self._link.send(json.dumps({"id": number, "method": method, "params": params}))
        while (message := json.loads(self._link.recv(_PATIENCE))).get("id") != number:
            if message.get("method") == "log.entryAdded" and message["params"]["level"] == "error":
                self.errors.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    def goto(self, url, width=360, height=740):
        self.send(
            "browsingContext.setViewport", context=self._tab, viewport={"width": width, "height": height}
        )
        self.send("browsingContext.navigate", context=self._tab, url=url, wait="complete")

    def evaluate(self, function, *arguments):
        """Call a JavaScript function. Its arguments and its result must be JSON."""
        return json.loads(
            self._call(
                f"async (...given) => JSON.stringify(await ({function})(...given) ?? null)", arguments
            )["value"]
        )

    def text(self, selector):
        """The text of every part that matches, now."""
        read = "(selector) => [...document.querySelectorAll(selector)].map((part) => part.textContent)"
        return "\n".join(self.evaluate(read, selector))

    def wait_for(self, selector, words=""):
        """Until a part that matches is shown, and the words are there."""
        self._find(selector)
        wait_until(lambda: words in self.text(selector), _PATIENCE)

    def click(self, selector, name=None):
        part = self._find(selector, name, "part.scrollIntoView({ block: 'center' })")
        there = {"type": "pointerMove", "x": 0, "y": 0, "origin": {"type": "element", "element": part}}
        self._act("pointer", [there, *({"type": way, "button": 0} for way in ("pointerDown", "pointerUp"))])

    def fill(self, selector, text, name=None):
        """Type over what a field holds."""
        self._find(selector, name, "part.focus(); part.select()")
        self.press("Backspace", *text)

    def press(self, *keys):
        """Each is a character, or a name in KEYS."""
        strokes = [{"type": way, "value": KEYS.get(key, key)} for key in keys for way in ("keyDown", "keyUp")]
        self._act("key", strokes)

    def choose_file(self, selector, path):
        field = self._call("(selector) => document.querySelector(selector)", [selector])
        self.send("input.setFiles", context=self._tab, element=field, files=[str(path)])

    def screenshot(self, path):
        picture = self.send("browsingContext.captureScreenshot", context=self._tab, origin="document")
        path.write_bytes(base64.b64decode(picture["data"]))

    def _find(self, selector, name=None, then=""):
        find = f"(...given) => {{ const part = ({_FIND})(...given); if (part) {{ {then} }} return part; }}"
        return {"sharedId": wait_until(lambda: self._call(find, [selector, name]).get("sharedId"), _PATIENCE)}

    def _call(self, function, arguments):
        expression = f"({function})(...{json.dumps(list(arguments))})"
        answer = self.send(
            "script.evaluate", expression=expression, target={"context": self._tab}, awaitPromise=True
        )
        assert answer["type"] == "success", answer["exceptionDetails"]["text"]
        return answer["result"]

    def _act(self, kind, actions):
        self.send(
            "input.performActions",
            context=self._tab,
            actions=[{"type": kind, "id": kind, "actions": actions}],
        )
