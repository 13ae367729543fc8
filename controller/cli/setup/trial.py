"""The daemon and its dashboard on simulated devices, in a process of their own."""

import asyncio
import socket
from contextlib import suppress
from datetime import datetime, time
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

from controller.cli.setup.worker import PROCESSES, end_with_the_parent
from heliotilt.errors import InputError
from heliotilt.site import Site
from heliotilt.site.web import Web

if TYPE_CHECKING:
    from controller.cli.simulation import Simulation

_SPEED = 60.0
_START = time(9, 0)
_LONGEST_STOW = 10.0


class Trial:
    def __init__(self, site: Site) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self._port}/"
        # A trial must not speak on the owner's broker, nor take a port of the real service.
        outputs = {"web": Web(listen=f"127.0.0.1:{self._port}"), "mqtt": None, "sunspec": None}
        self._news, telling = PROCESSES.Pipe(duplex=False)
        self._process = PROCESSES.Process(target=_run, args=(site.model_copy(update=outputs), telling))
        self._process.start()
        telling.close()

    @property
    def running(self) -> bool:
        return self._process.is_alive()

    async def until_it_serves(self) -> None:
        while self.running:
            try:
                (await asyncio.open_connection("127.0.0.1", self._port))[1].close()
                return
            except OSError:
                await asyncio.sleep(0.2)
        with suppress(EOFError):
            raise InputError(self._news.recv())
        raise InputError("The simulation has failed; the terminal has the details.")

    async def end(self) -> None:
        self._process.terminate()
        await asyncio.to_thread(self._process.join, _LONGEST_STOW)
        self._process.kill()


def _run(site: Site, telling: Connection) -> None:
    end_with_the_parent()
    from controller.cli.demo.buttons import demo_buttons
    from controller.cli.simulation import simulate
    from controller.cli.simulation.report import only_errors_logged
    from controller.cli.simulation.running import on_signals
    from controller.telemetry.simulated import as_simulated
    from firmware_sim.scenario import Scenario

    async def beside(simulation: "Simulation") -> None:
        # The others name the demo's own axis and mirror.
        simulation.hub.demo_buttons = {
            k: v for k, v in demo_buttons(simulation).items() if k in ("Gale", "Cloud")
        }
        on_signals(simulation.end)

    zone = site.place.zone
    scenario = Scenario(datetime.combine(datetime.now(zone).date(), _START, zone))
    try:
        with only_errors_logged():
            simulate(as_simulated(site), scenario, speed=_SPEED, beside=beside, energy=False)
    except InputError as error:
        telling.send(str(error))
