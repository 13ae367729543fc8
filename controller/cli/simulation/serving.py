"""The twins alone, for a client in another process."""

import asyncio
import shlex
import sys
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from controller.cli.options import warn
from controller.cli.simulation.running import on_signals
from controller.cli.simulation.toml_text import toml_text
from firmware_sim import virtual_time
from firmware_sim.bench import Bench, Summary
from firmware_sim.rig.effects import futile_at_the_wire, futile_events
from firmware_sim.scenario import Scenario
from firmware_sim.twins.base import ModbusTwin
from firmware_sim.wire.serial_port import SerialPort
from heliotilt.errors import InputError
from heliotilt.site import Site
from heliotilt.text import read_toml

COPY = "simulated-site.toml"
# How often, in real seconds, the trace is brought up to date.
REFRESH = 1.0


def serve_twins(
    site: Site,
    scenario: Scenario,
    *,
    folder: Path | None,
    speed: float,
    trace: Path | None,
    serial: Mapping[str, str],
    strict: bool,
) -> Summary:
    async def main(place: Path) -> Summary:
        with Bench(site, scenario, trace=trace, folder=place, keep_ports=True, serial=serial) as bench:
            futile = list(futile_events(scenario, lambda event: futile_at_the_wire(event, bench)))
            if strict and futile:
                raise InputError("\n".join(futile))
            for text in (*futile, *scenario.warnings):
                warn(text)
            if strict:
                bench.judge_the_button()
            ended, failures = asyncio.Event(), []

            def fail(loop: object, context: dict[str, Any]) -> None:
                failures.append(context.get("exception") or RuntimeError(context["message"]))
                ended.set()

            # A port that has gone, or a twin that has failed, leaves nothing to judge.
            asyncio.get_running_loop().set_exception_handler(fail)
            on_signals(ended.set)
            if scenario.duration is not None:
                bench.world.timeline.call_at(scenario.duration, ended.set)
            _announce(bench, None if serial else _write_copy(bench.site, place / COPY))
            while not ended.is_set():
                with suppress(TimeoutError):
                    await asyncio.wait_for(ended.wait(), REFRESH * speed)
                bench.energy_so_far()
            if failures:
                raise failures[0]
            return bench.summary()

    with ExitStack() as stack:
        place = folder or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="heliotilt-")))
        try:
            place.mkdir(parents=True, exist_ok=True)
            return virtual_time.run(main(place.absolute()), speed)
        except OSError as error:
            raise InputError(f"--dir: {error.filename or place} cannot be used: {error.strerror}.") from None


def _write_copy(site: Site, path: Path) -> Path:
    """It leaves out the broker and the servers: a simulated site must not pass for the real one."""
    assert site.path is not None
    if path.resolve() == site.path.resolve():
        raise InputError(f"{path}: is the copy that an earlier run wrote; give the site file itself.")
    tables = read_toml(site.path)
    for name, bus in site.buses.items():
        tables["bus"][name] |= {"port": bus.port, "parity": bus.parity}
    if site.place.weather and site.resolve(site.place.weather).is_file():
        tables["site"]["weather"] = str(site.resolve(site.place.weather).absolute())
    if isinstance(tables["site"].get("horizon"), str):
        tables["site"]["horizon"] = [list(point) for point in site.place.horizon]
    # The world keeps this computer's time, right or wrong.
    tables.setdefault("safety", {})["trust_clock"] = True
    for outward in ("mqtt", "web", "sunspec"):
        tables.pop(outward, None)
    unfinished = path.with_suffix(".new")
    unfinished.write_text(toml_text(tables), encoding="utf-8")
    return unfinished.replace(path)


def _announce(bench: Bench, copy: Path | None) -> None:
    lines = []
    for name, line in bench.buses.lines.items():
        bus = bench.world.site.buses[name]
        parity = bus.parity if isinstance(line.port, SerialPort) and bus.parity != "none" else "no"
        rate = "" if "://" in line.port.address else f", {bus.baud} baud, {parity} parity"
        lines.append(f"{name}: {line.port.address}{rate}")
        for device, twin in bench.buses.twins.items():
            if bench.site.devices[device].bus == name:
                unit = f", unit {twin.unit}" if isinstance(twin, ModbusTwin) else ""
                lines.append(f"  {device}: {bench.site.devices[device].driver}{unit}")
    if copy:
        run = shlex.join(["heliotilt", "run", str(copy), "--state-dir", str(copy.with_name("state"))])
        lines.append(f"To control them: {run}")
    grace = f"No stow is due in the first {bench.judge.excuses.grace:g} s."
    print(*lines, grace, "Ctrl-C ends.", sep="\n", file=sys.stderr, flush=True)
