"""Write a commented site file for your place."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import JsonFlag, print_json, warn
from heliotilt.errors import InputError


def command(
    latitude: Annotated[float, typer.Option("--latitude", "--lat", help="Degrees north; south is negative.")],
    longitude: Annotated[float, typer.Option("--longitude", "--lon", help="Degrees east; west is negative.")],
    path: Annotated[Path, typer.Argument(metavar="[SITE]", help="The file to write.")] = Path("site.toml"),
    example: Annotated[
        str,
        typer.Option(
            help="rig, booster, modules, roof, tracker, polar-trough, eight-mirrors, curved, rows "
            "or fully-fitted."
        ),
    ] = "rig",
    name: Annotated[str | None, typer.Option(help="The site's name. Default: the example's.")] = None,
    timezone: Annotated[str | None, typer.Option(help="Such as Europe/Rome. Default: the map's.")] = None,
    altitude: Annotated[float, typer.Option(help="Metres above sea level.")] = 0.0,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a site file from a shipped example, for your latitude and longitude.

    \b
    Example:
      heliotilt init site.toml --latitude -33.9 --longitude 18.4 --example booster
    """
    import tomllib

    from heliotilt.site import site_from_dict
    from heliotilt.site.template import example_text, starter_file, zone_at

    place: dict[str, str | float] = {
        "name": name or example,
        "latitude": latitude,
        "longitude": longitude,
        "altitude": altitude,
        "timezone": timezone or "UTC",
    }
    checked = site_from_dict(tomllib.loads(example_text(example)) | {"site": place}, path).place
    place["timezone"] = checked.timezone if timezone else zone_at(latitude, longitude)
    text = starter_file(example, place)
    try:
        with open(path, "w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path}: exists already. Give another name, or --force to replace it.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    for warning in site_from_dict(tomllib.loads(text), path).warnings:
        warn(f"{path}: {warning}")
    if as_json:
        print_json({"path": str(path), **place})
        return
    guessed = "" if timezone else " (from the map; change it if that is wrong)"
    print(f"Wrote {path}, in the time zone {place['timezone']}{guessed}.")
    print(f"Put in your own dimensions, then: heliotilt check {path} && heliotilt plan {path}")
