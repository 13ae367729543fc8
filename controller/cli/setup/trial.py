"""The daemon and its dashboard on simulated devices, in a process of their own."""

import asyncio
import socket
from contextlib import suppress
from datetime import date, datetime, time, timedelta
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
    """It starts in the morning of a `day` of this year, counted from 0."""

    def __init__(self, site: Site, day: int) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self._port}/"
        # A trial must not speak on the owner's broker, nor take a port of the real service.
        outputs = {"web": Web(listen=f"127.0.0.1:{self._port}"), "mqtt": None, "sunspec": None}
        self._news, telling = PROCESSES.Pipe(duplex=False)
        self._process = PROCESSES.Process(target=_run, args=(site.model_copy(update=outputs), day, telling))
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


def _run(site: Site, day: int, telling: Connection) -> None:
    end_with_the_parent()
    from controller.cli.demo.buttons import demo_buttons
    from controller.cli.simulation import simulate
    from controller.cli.simulation.report import only_errors_logged
    from controller.cli.simulation.running import on_signals
    from controller.telemetry.simulated import as_simulated
    from firmware_sim.scenario import Scenario

    async def beside(simulation: "Simulation") -> None:
        # The other buttons name the demo's own axis and mirror.
        wanted = ["Gale"] * bool(site.safety.wind) + ["Cloud"]
        simulation.hub.demo_buttons = {label: demo_buttons(simulation)[label] for label in wanted}
        on_signals(simulation.end)

    zone = site.place.zone
    scenario = Scenario(datetime.combine(date(datetime.now(zone).year, 1, 1) + timedelta(day), _START, zone))
    try:
        with only_errors_logged():
            simulate(as_simulated(site), scenario, speed=_SPEED, beside=beside, energy=False)
    except InputError as error:
        telling.send(str(error))
