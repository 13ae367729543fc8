"""Keeps services running: one that crashes is started again, and none can hold up control."""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager, suppress

from controller.context import Context

log = logging.getLogger(__name__)

Service = Callable[[Context], Awaitable[None]]

_FIRST_WAIT, _LONGEST_WAIT = 1.0, 60.0
_FAREWELL = 5.0


async def keep_running(name: str, service: Service, context: Context) -> None:
    """Run a service until it returns. The same failure is told once."""
    now, wait, told = asyncio.get_running_loop().time, _FIRST_WAIT, None
    while True:
        began = now()
        try:
            return await service(context)
        except Exception as error:
            if now() - began > _LONGEST_WAIT:
                wait = _FIRST_WAIT
            if repr(error) != told:
                told = repr(error)
                context.hub.emit("warning", f"The {name} service failed and will be restarted: {error}")
                if not isinstance(error, OSError):
                    log.exception("The %s service failed here", name)
        await asyncio.sleep(wait)
        wait = min(2 * wait, _LONGEST_WAIT)


@contextmanager
def on_their_own_thread(services: Mapping[str, Service], context: Context) -> Iterator[None]:
    """Run services on a second event loop, in real time, where a slow one delays no motor."""
    loop, finish, started = asyncio.SelectorEventLoop(), asyncio.Event(), threading.Event()

    async def serve_all() -> None:
        tasks = [asyncio.create_task(keep_running(*named, context)) for named in services.items()]
        # One turn of the loop lets each subscribe to the hub before the first event.
        await asyncio.sleep(0)
        started.set()
        await finish.wait()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def run() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(serve_all())

    thread = threading.Thread(target=run, name="outward", daemon=True)
    thread.start()
    started.wait(_FAREWELL)
    try:
        yield
    finally:
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(finish.set)
        thread.join(_FAREWELL)
