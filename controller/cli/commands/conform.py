"""Put any controller through gales, sway, a jam, lost sensors and a power cut."""

import shlex
import sys
from collections import Counter
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli.options import JsonFlag, SiteArgument, duration_option, open_site, print_json, time_option
from heliotilt.errors import InputError

if TYPE_CHECKING:
    from firmware_sim.conformance import Outcome


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def command(
    site_file: SiteArgument,
    controller: Annotated[str | None, _option("MODULE:NAME", "A Python class, run on the plant.")] = None,
    firmware: Annotated[Path | None, _option("FILE.hex", "A program for the emulated ATmega328P.")] = None,
    pins: Annotated[Path | None, _option("FILE.toml", "What the firmware's pins are wired to.")] = None,
    run: Annotated[str | None, _option("COMMAND", "A program; {BUS} stands for that bus's port.")] = None,
    serial: Annotated[list[str] | None, _option("BUS=PORT", "Serve a bus on this serial port.")] = None,
    speed: Annotated[float, typer.Option(min=0.01, max=1000, help="With --run: times real time.")] = 1.0,
    stepped: Annotated[
        bool, typer.Option("--stepped", help="With --run: tick by lines on its pipes.")
    ] = False,
    tick: Annotated[str, _option("DURATION", "The step for --controller and --stepped.")] = "1s",
    twin: Annotated[list[str] | None, _option("DEVICE=MODULE:NAME", "A twin of your own.")] = None,
    only: Annotated[list[str] | None, _option("CHECK", "Run this check alone.")] = None,
    start: Annotated[str | None, _option("TIME", "Default: a summer afternoon; for a board, now.")] = None,
    seed: Annotated[int, typer.Option(help="For the breeze and the sensors' noise.")] = 0,
    grace: Annotated[str | None, _option("DURATION", "The start in which no stow is due.")] = None,
    out: Annotated[Path, _option("DIR", "For junit.xml and each failure's evidence.")] = Path("conformance"),
    as_json: JsonFlag = False,
) -> None:
    """Run the conformance suite, on heliotilt's own daemon unless you name another controller.

    It exits 1 if a check fails, and leaves a plot, the frames and the line that replays it.

    \b
    Examples:
      heliotilt conform site.toml --controller controller.tracker:Tracker
      heliotilt conform site.toml --run "./tracker {yard}" --speed 10
      heliotilt conform site.toml --serial yard=/dev/ttyUSB0
      heliotilt conform site.toml --firmware tracker.hex --pins pins.toml
    """
    from controller.cli.simulation.conforming import Daemon
    from controller.cli.simulation.own_parts import imported, own_twins, pairs, site_for_another_client
    from firmware_sim.conformance import OnThePlant, OnTheWire, Subject, conform
    from firmware_sim.conformance.junit import start_junit, write_junit
    from heliotilt.text import read_toml
    from heliotilt_guest.imports import as_project

    on_plant, on_wire = bool(controller or pins), bool(run or serial)
    _refuse(on_wire and bool(on_plant or firmware), "--run and --serial go with no other controller.")
    _refuse(bool(pins and not firmware), "--pins needs --firmware.")
    _refuse(bool(controller and firmware and not pins), "--firmware beside --controller needs --pins.")
    _refuse((stepped or speed != 1) and not run, "--speed and --stepped need --run.")
    _refuse(stepped and speed != 1, "Give --speed or --stepped, and not both.")
    _refuse(bool(on_plant and twin), "--twin: a plant has no devices.")
    seconds = duration_option("--tick", tick)
    if on_wire:
        site = site_for_another_client(site_file, own_twins=bool(twin))
    else:
        site = open_site(site_file, hardware=not on_plant)
    begin = time_option("--start", start, site.place.zone) if start else None
    flags = {"controller": controller, "firmware": firmware, "pins": pins, "run": run, "start": start}
    given = [
        *flags.items(),
        ("grace", grace),
        ("tick", tick != "1s" and tick),
        ("speed", speed != 1 and speed),
    ]
    given += [*(("serial", each) for each in serial or ()), *(("twin", each) for each in twin or ())]
    line = [word for flag, value in given if value for word in (f"--{flag}", str(value))]
    line = ["heliotilt", "conform", str(site_file), *line, *["--stepped"] * stepped, "--seed", str(seed)]
    start_junit(out / "junit.xml")
    report = sys.stdout
    # The user's code may print, and may import its own `controller` at any time. Our daemon imports ours.
    with redirect_stdout(sys.stderr), ExitStack() as project:
        project.enter_context(as_project(Path.cwd()))
        twins, subject = own_twins(twin), Subject()
        if on_plant:
            made = imported("--controller", controller) if controller else None
            subject = OnThePlant(made, seconds, firmware, read_toml(pins) if pins else {})
        elif on_wire:
            ports = pairs("--serial", serial, "yard=/dev/ttyUSB0")
            subject = OnTheWire(_words(run) if run else (), None if stepped else speed, ports, seconds)
        else:
            project.close()
            subject = Daemon(firmware)
        if subject.lives_on:
            print("This runs in real time. Each check waits for the board to end its wind hold.", flush=True)
        outcomes = conform(
            site,
            subject,
            only=only or (),
            folder=out,
            start=begin,
            seed=seed,
            grace=grace,
            twins=twins,
            command=line,
            tell=lambda outcome: print(_told(outcome), file=sys.stderr if as_json else report, flush=True),
        )
    write_junit(out / "junit.xml", outcomes)
    results = Counter(outcome.result for outcome in outcomes)
    if as_json:
        print_json({"checks": [outcome.as_json() for outcome in outcomes]})
    else:
        counts = ", ".join(f"{count} {result}" for result, count in results.items())
        print(f"{counts}, with {max(each.grace for each in outcomes):g} s of grace at each start.")
    raise typer.Exit(1 if results["failed"] else 0)


def _refuse(wrong: bool, message: str) -> None:
    if wrong:
        raise InputError(message)


def _words(command: str) -> list[str]:
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"--run: {error}.") from None
    _refuse(not words, "--run: names no program.")
    return words


def _told(outcome: "Outcome") -> str:
    lines = [f"{outcome.result:<8} {outcome.name:<16} {outcome.skipped or outcome.about}"]
    lines += [f"  {each.time:%H:%M:%S} {each.kind}: {each.message}" for each in outcome.violations[:5]]
    if outcome.evidence:
        lines += [f"  The plot and the frames are in {outcome.evidence}", f"  Replay: {outcome.replay}"]
    return "\n".join(lines)
