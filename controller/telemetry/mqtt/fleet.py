"""A whole field, as its broker remembers it."""

import asyncio
import contextlib
import secrets
from collections import defaultdict
from typing import Any
from urllib.parse import unquote

from controller.telemetry.commands import finite_number
from controller.telemetry.mqtt.credentials import Resolve
from controller.telemetry.mqtt.link import Link, LinkError, connect
from controller.telemetry.mqtt.payloads import decode_reading
from controller.telemetry.mqtt.topics import OFFLINE, ONLINE, ROOT
from heliotilt.site.telemetry import Mqtt

# MQTT marks no end to the retained messages, so they are taken to be over when none has come for this long.
QUIET_SECONDS = 1.0
LONGEST_SURVEY = 30.0


def _visitor() -> str:
    return f"{ROOT}-fleet-{secrets.token_hex(3)}"


async def survey(settings: Mqtt, resolve: Resolve) -> list[dict[str, Any]]:
    """Each site's status and last state, by name. Raises `LinkError`."""
    async with connect(settings, resolve, identifier=_visitor()) as link:
        # Unconfirmed, because Mosquitto drops what passes its queue's limit of confirmed messages.
        if refused := await link.subscribe([f"{ROOT}/+/status", f"{ROOT}/+/state"], confirm=False):
            raise LinkError(f"it does not let this account read {refused[0]}")
        heard = await _retained(link)
    return [
        _summary(name, topics.get("status"), topics.get("state")) for name, topics in sorted(heard.items())
    ]


async def set_stow_all(settings: Mqtt, resolve: Resolve, on: bool) -> None:
    """Retained, so that a controller which is away or restarting learns it too. Raises `LinkError`."""
    topic, payload = str(settings.stow_all), "ON" if on else "OFF"
    async with connect(settings, resolve, identifier=_visitor()) as link:
        await link.subscribe([topic])
        await link.publish(topic, payload, retain=True)
        # A broker acknowledges even a message that its access rules drop: only hearing it back is proof.
        try:
            async with asyncio.timeout(5 * QUIET_SECONDS):
                while await link.receive() != (topic, payload.encode(), False):
                    pass
        except TimeoutError:
            raise LinkError(f"it did not pass the message on; may this account write {topic}?") from None


async def _retained(link: Link) -> dict[str, dict[str, bytes]]:
    heard: defaultdict[str, dict[str, bytes]] = defaultdict(dict)
    loop = asyncio.get_running_loop()
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(LONGEST_SURVEY), asyncio.timeout(QUIET_SECONDS) as quiet:
            while True:
                message = await link.receive()
                _, name, kind = message.topic.split("/")
                if message.payload:
                    heard[unquote(name)][kind] = message.payload
                if message.retained and not quiet.expired():
                    quiet.reschedule(loop.time() + QUIET_SECONDS)
    return heard


def _table(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _text(value: object) -> str | None:
    return value if isinstance(value, str) else None


def _summary(name: str, status: bytes | None, payload: bytes | None) -> dict[str, Any]:
    """The payload may be from another release, or from a stranger: each field is checked."""
    state = _table(decode_reading(payload or b""))
    return {
        "site": name,
        "status": ONLINE if status == ONLINE.encode() else OFFLINE,
        **{key: _text(state.get(key)) for key in ("time", "mode", "reason")},
        "wind": finite_number(state.get("wind")),
        "axes": {
            axis: {key: finite_number(_table(view).get(key)) for key in ("angle", "target")}
            | {"fault": _text(_table(view).get("fault"))}
            for axis, view in _table(state.get("axes")).items()
        },
    }
