"""An MQTT broker inside the demo's process, so that it needs none installed."""

import asyncio
import logging
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress

from amqtt.broker import Broker

_PATIENCE = 30.0


@contextmanager
def embedded_broker(port: int) -> Iterator[None]:
    """Serve on loopback from a thread of its own, which keeps real time while the simulation races."""
    for noisy in ("amqtt", "transitions"):
        logging.getLogger(noisy).setLevel(logging.CRITICAL)
    started: Future[None] = Future()
    finish = threading.Event()
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }

    async def serve() -> None:
        try:
            with warnings.catch_warnings(action="ignore"):
                broker = Broker(config)
            await broker.start()
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(None)
        await asyncio.to_thread(finish.wait)
        with suppress(Exception):
            await asyncio.wait_for(broker.shutdown(), 2)

    thread = threading.Thread(target=lambda: asyncio.run(serve()), name="broker", daemon=True)
    thread.start()
    try:
        started.result(_PATIENCE)
        yield
    finally:
        finish.set()
        thread.join(3)
