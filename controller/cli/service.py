"""The daemon on real hardware and real time, under signals."""

import asyncio
import signal
from pathlib import Path

from controller.clock import Clock
from controller.daemon import run_daemon
from controller.hub import Hub
from controller.site_checks import checked_site
from controller.systemd import feed_watchdog
from heliotilt.errors import InputError
from heliotilt.site import Site


async def serve(site: Site, state_dir: Path, clock: Clock, duration: float | None) -> None:
    """SIGTERM and SIGINT stow and end it. SIGHUP takes up the site file again, if that is sound."""
    loop = asyncio.get_running_loop()
    stop, restart, hangup = asyncio.Event(), asyncio.Event(), asyncio.Event()
    for number, event in ((signal.SIGTERM, stop), (signal.SIGINT, stop), (signal.SIGHUP, hangup)):
        loop.add_signal_handler(number, event.set)
    if duration is not None:
        loop.call_later(duration, stop.set)
    hub = Hub()
    hub.listen(feed_watchdog)

    async def reload_on_hangup() -> None:
        nonlocal site
        while site.path is not None and await hangup.wait():
            hangup.clear()
            try:
                site, _ = await asyncio.to_thread(checked_site, site.path)
            except InputError as error:
                hub.emit("warning", f"The old settings stay, because the new ones have mistakes.\n{error}")
            else:
                hub.emit("reload", "The site file was read again.")
                restart.set()

    reloading = asyncio.create_task(reload_on_hangup())
    try:
        restart.set()
        while restart.is_set():
            restart.clear()
            await run_daemon(site, state_dir=state_dir, clock=clock, hub=hub, stop=stop, restart=restart)
    finally:
        reloading.cancel()
