"""Blocking ways to run the daemon on the bench."""

import asyncio
import signal
import tempfile
import threading
from collections.abc import Awaitable, Callable, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from controller.cli.options import state_dir_for
from controller.cli.simulation.simulation import Simulation
from controller.faults import RUNAWAY, WELD
from controller.state import load_state
from firmware_sim import virtual_time
from firmware_sim.bench import Bench, Summary
from firmware_sim.real_devices import real_motors
from firmware_sim.scenario import Scenario
from heliotilt.errors import InputError
from heliotilt.site import Site

Beside = Callable[[Simulation], Awaitable[None]]


def run_bench(
    site: Site,
    scenario: Scenario,
    *,
    trace: str | Path | None = None,
    state_dir: Path | None = None,
    beside: Beside | None = None,
    energy: bool = True,
) -> Summary:
    """Run a scenario as fast as it goes, with no server or broker, and end it without a stow.

    `beside` runs on the same loop until the end. With `energy` off, only the judge's light is worked out.
    """
    if scenario.duration is None and beside is None:
        raise InputError("A scenario for the bench needs a duration.")

    async def main(folder: Path) -> Summary:
        with Bench(site, scenario, trace=trace, energy=energy, mode="starting", in_memory=True) as bench:
            simulation = Simulation(bench, folder, outward=False)
            return await _supervise(simulation, simulation.end, beside)

    with ExitStack() as stack:
        return virtual_time.run(main(state_dir or _scratch(stack)))


def simulate(
    site: Site,
    scenario: Scenario,
    *,
    state_dir: Path | None = None,
    speed: float | None = None,
    real: Iterable[str] = (),
    outward: bool = True,
    beside: Beside | None = None,
    trace: str | Path | None = None,
    compare: bool = False,
    energy: bool = True,
) -> Summary:
    """Run at `speed` times real time (None: as fast as it goes) until the scenario ends or a signal comes.

    The daemon then stows, unless a second signal comes. `real` names the devices that are not simulated.
    `compare` also counts the energy with no mirrors.
    """
    real = frozenset(real)
    if real and speed not in (None, 1):
        raise InputError("--real needs --speed 1: a real device cannot keep up with a faster clock.")
    if real_motors(site, real):
        _respect_stored_orders(state_dir_for(site, None))

    async def main(folder: Path) -> Summary:
        with Bench(
            site, scenario, trace=trace, real=real, energy=energy, compare=compare, mode="starting"
        ) as bench:
            simulation = Simulation(bench, folder, outward=outward)

            def finish() -> None:
                bench.stop_recording()
                simulation.shut_down()

            on_signals(lambda: simulation.end() if simulation.stop.is_set() else simulation.shut_down())
            return await _supervise(simulation, finish, beside)

    with ExitStack() as stack:
        return virtual_time.run(main(state_dir or _scratch(stack)), 1 if real else speed)


def _respect_stored_orders(folder: Path) -> None:
    """A simulation keeps its own state, but a real motor is still bound by the real site's."""
    stored = load_state(folder)
    if stored.may_be_locked:
        raise InputError(f"--real: the site is locked out (in {folder}), so no real motor may move.")
    for axis in (axis for axis, fault in stored.faults.items() if fault.kind in (RUNAWAY, WELD)):
        raise InputError(f"--real: {axis} has run with no command. Mend it, then `heliotilt reset {axis}`.")


def on_signals(callback: Callable[[], object]) -> None:
    """Have the running loop call this at SIGTERM and SIGINT, which only the main thread can hear."""
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, callback)


def _scratch(stack: ExitStack) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="heliotilt-state-")))


async def _supervise(simulation: Simulation, finish: Callable[[], None], beside: Beside | None) -> Summary:
    world = simulation.world
    if world.scenario.duration is not None:
        world.timeline.call_at(world.scenario.duration, finish)
    # It starts first, so that it can listen to the daemon's first words.
    companion = asyncio.ensure_future(beside(simulation)) if beside else None

    def end_if_it_failed(done: "asyncio.Future[None]") -> None:
        if not done.cancelled() and done.exception():
            simulation.end()

    if companion:
        companion.add_done_callback(end_if_it_failed)
        await asyncio.sleep(0)
    try:
        await simulation.run()
    finally:
        if companion:
            companion.cancel()
            with suppress(asyncio.CancelledError):
                await companion
    return simulation.bench.summary(simulation.findings)
