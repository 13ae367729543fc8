"""Puts the demo together: site, weather, broker, dashboard and view."""

import asyncio
import socket
import tomllib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import datetime
from functools import partial
from importlib.resources import files
from pathlib import Path

from rich.live import Live

from controller.cli.demo.broker import embedded_broker
from controller.cli.demo.buttons import demo_buttons
from controller.cli.demo.view import Scene, live_view, one_line
from controller.cli.options import console
from controller.cli.scratch import scratch_state_dir
from controller.cli.simulation import Simulation, Summary, simulate
from controller.telemetry.simulated import as_simulated
from firmware_sim.scenario import Scenario
from heliotilt.site import Site, site_from_dict
from heliotilt.site.template import example_text

NAME = "demo"
WEATHER = Path(str(files("pvlib") / "data" / "723170TYA.CSV"))
# A day of that typical year for Greensboro with sun and some cloud.
START = (2026, 6, 25, 8, 0)
_REDRAWS_A_SECOND = 4
_LOG_EVERY = 900.0


def _free_port(preferred: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        with suppress(OSError):
            probe.bind(("127.0.0.1", preferred))
            return preferred
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _demo_site(broker_port: int, web_port: int) -> Site:
    tables = tomllib.loads(example_text("rig"))
    tables["site"] |= {"name": NAME, "weather": str(WEATHER)}
    # The embedded broker speaks no MQTT 5.
    mqtt = {"url": f"mqtt://127.0.0.1:{broker_port}", "protocol": "3.1.1"}
    outputs = {"mqtt": mqtt, "web": {"listen": f"127.0.0.1:{web_port}"}}
    return as_simulated(site_from_dict(tables | outputs))


def run_demo(*, duration: float | None, speed: float | None, port: int, quiet: bool) -> Summary:
    """The view goes to standard error when `quiet`, which leaves standard output for the summary."""
    broker_port, web_port = _free_port(18830), _free_port(port)
    site = _demo_site(broker_port, web_port)
    scenario = Scenario(datetime(*START, tzinfo=site.place.zone), duration, WEATHER, seed=1)
    addresses = {
        "Dashboard": f"http://127.0.0.1:{web_port}/",
        "MQTT": f"mosquitto_sub -p {broker_port} -t 'heliotilt/#' -v",
    }
    screen = console(stderr=quiet)
    with ExitStack() as stack:
        stack.enter_context(embedded_broker(broker_port))
        folder = stack.enter_context(scratch_state_dir(NAME))
        if screen.is_terminal:
            live = stack.enter_context(Live(console=screen, auto_refresh=False))
            period = (speed or 2000) / _REDRAWS_A_SECOND
            watch = partial(
                _watch, period, lambda scene: live.update(live_view(scene, addresses), refresh=True)
            )
        else:
            screen.out(*(f"{label}: {address}" for label, address in addresses.items()), sep="\n")
            watch = partial(_watch, _LOG_EVERY, lambda scene: screen.out(one_line(scene)))
        return simulate(
            site, scenario, state_dir=folder, speed=speed, beside=watch, compare=True, energy=True
        )


async def _watch(period: float, draw: Callable[[Scene], object], simulation: Simulation) -> None:
    hub = simulation.hub
    hub.demo_buttons = demo_buttons(simulation)
    await asyncio.sleep(min(period, 60))
    while not simulation.stop.is_set():
        if hub.snapshot is not None:
            draw(Scene(hub.snapshot, hub.lines.get("main"), *simulation.bench.energy_so_far()))
        await asyncio.sleep(period)
