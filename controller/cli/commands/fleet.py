"""Show every controller on a broker, or stow them all."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli.options import JsonFlag, console, print_json
from controller.cli.remote import fail
from heliotilt.errors import InputError

if TYPE_CHECKING:
    from heliotilt.site.telemetry import Mqtt


def command(
    source: Annotated[
        str,
        typer.Argument(metavar="SITE|URL", help="A site file with [mqtt], or a broker as mqtts://user@host."),
    ],
    stow: Annotated[bool, typer.Option("--stow", help="Set the site's mqtt.stow_all topic to ON.")] = False,
    resume: Annotated[bool, typer.Option("--resume", help="Set it to OFF.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """List every controller that has reported to a broker: its mode, wind, axes and faults.

    With a URL, the password is taken from HELIOTILT_MQTT_PASSWORD. A site file can also give certificates.

    Example: heliotilt fleet site.toml
    """
    import asyncio

    from controller.telemetry.mqtt.fleet import set_stow_all, survey
    from controller.telemetry.mqtt.link import LinkError

    settings, folder = _broker_of(source)
    if stow and resume:
        raise InputError("Give --stow or --resume, not both.")
    if (stow or resume) and settings.stow_all is None:
        raise InputError("--stow and --resume need a site file with mqtt.stow_all.")

    def resolve(name: str) -> Path:
        return folder / Path(name).expanduser()

    try:
        if stow or resume:
            asyncio.run(set_stow_all(settings, resolve, stow))
            done = f"{settings.stow_all} is now {'ON' if stow else 'OFF'}."
            print_json({"topic": settings.stow_all, "stow": stow}) if as_json else print(done)
        else:
            (print_json if as_json else _print_table)(asyncio.run(survey(settings, resolve)))
    except LinkError as error:
        fail(f"The MQTT broker at {settings.broker.host}:{settings.broker.port} is unavailable: {error}.")


def _broker_of(source: str) -> tuple["Mqtt", Path]:
    from heliotilt.site import load_site
    from heliotilt.site.telemetry import Mqtt, split_broker_url

    if "://" in source:
        try:
            split_broker_url(source)
        except ValueError as error:
            raise InputError(f"The broker's URL {error}") from None
        return Mqtt(url=source), Path()
    settings = load_site(source).mqtt
    if settings is None:
        raise InputError(f"{source}: mqtt is missing, so there is no broker to ask.")
    return settings, Path(source).parent


def _printable(text: object) -> str:
    """Anyone on the broker may have written it: no control character reaches the terminal."""
    return "".join(c if c.isprintable() else "?" for c in str(text)[:200])


def _print_table(controllers: list[dict[str, Any]]) -> None:
    from rich.table import Table

    if not controllers:
        print("No controller has reported to this broker.")
        return
    table = Table("Site", "Status", "Mode", "Wind", "Axes", "Reported", box=None, pad_edge=False)
    for column in table.columns:
        column.overflow = "fold"
    for each in controllers:
        axes = [
            f"{name} {'?' if axis['angle'] is None else format(axis['angle'], 'z.1f')}°"
            + (f" FAULT: {axis['fault']}" if axis["fault"] else "")
            for name, axis in each["axes"].items()
        ]
        wind = "" if each["wind"] is None else f"{each['wind']:.1f} m/s"
        reported = (each["time"] or "")[:19].replace("T", " ")
        cells = (each["site"], each["status"], each["mode"] or "", wind, ", ".join(axes), reported)
        table.add_row(*map(_printable, cells), style=None if each["status"] == "online" else "dim")
    console().print(table)
    counts = Counter(
        each["mode"] or "starting" if each["status"] == "online" else "offline" for each in controllers
    )
    print(
        f"{len(controllers)} in all: "
        + ", ".join(f"{n} {_printable(mode)}" for mode, n in counts.most_common())
    )
