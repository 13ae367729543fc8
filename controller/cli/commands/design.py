"""Size mirrors and rows, by a design rule or for a year's energy."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from controller.cli.design_output import naming_flags, show_design
from controller.cli.design_search import optimise
from controller.cli.options import JsonFlag


class _RulesOrSearch(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Let `--optimise` stand anywhere, as a flag does."""
        others = [word for word in args if word not in ("--optimise", "--optimize")]
        return super().parse_args(ctx, args if others == args else ["optimise", *others])


command = typer.Typer(
    cls=_RulesOrSearch,
    no_args_is_help=True,
    rich_markup_mode=None,
    help="""Size mirrors and rows, by a design rule or for a year's energy.

A rule prints its dimensions, its promise beside the traced result, and the tables for a site file.
All else that it prints is a comment. Paste it below [site], in place of the file's own [array.main]
tables and their axes: a file made by `init` has those already.
With --optimise, the mirror of a site file is sized for that site's weather, under its limits.

\b
Examples:
  heliotilt design arc --latitude 36.5
  heliotilt design corners --latitude 50.8 --concentration 3
  heliotilt design --optimise site.toml --weather year.epw --gain 20""",
)


def _number(description: str, metavar: str, *flags: str) -> Any:
    return typer.Option(*flags, help=description, metavar=metavar)


Latitude = Annotated[float, _number("Degrees north; south is negative.", "DEG")]
Tilt = Annotated[float, _number("The panel's tilt.", "DEG")]
Width = Annotated[float, _number("The panel's width, along its lower edge.", "M")]
Length = Annotated[float, _number("The panel's length, up the slope.", "M")]
Reflectance = Annotated[float, _number("The share of light that the mirrors reflect.", "SHARE")]
Rows = Annotated[int, _number("How many rows.", "N")]
NoonSun = Annotated[float | None, _number("The noon sun to design for. Default: the equinox's.", "DEG")]
LowMirror = Annotated[
    float | None, _number("The mirror's tilt. Default: just under the winter noon sun.", "DEG")
]


def _run(rule: str, as_json: bool, latitude: float, **given: float | None) -> None:
    from heliotilt.planning import design

    with naming_flags():
        show_design(getattr(design, rule)(latitude, **given), as_json)


@command.command()
def arc(
    latitude: Latitude,
    tilt: Tilt = 60,
    mirror_tilt: LowMirror = None,
    highest_sun: Annotated[
        float | None, _number("Lose no light up to here. Default: summer noon.", "DEG")
    ] = None,
    width: Width = 10,
    length: Length = 1,
    reflectance: Reflectance = 0.85,
    rows: Rows = 1,
    as_json: JsonFlag = False,
) -> None:
    """A concave mirror that fills the gap between rows.

    Example: heliotilt design arc --latitude 36.5 --length 0.798 --highest-sun 75
    """
    sizes = {"width": width, "length": length, "reflectance": reflectance, "rows": rows}
    _run(
        "arc_mirror", as_json, latitude, tilt=tilt, mirror_tilt=mirror_tilt, highest_sun=highest_sun, **sizes
    )


@command.command()
def bottom(
    latitude: Latitude,
    tilt: Tilt = 30,
    mirror_tilt: LowMirror = None,
    sun: NoonSun = None,
    width: Width = 5,
    length: Length = 1,
    reflectance: Reflectance = 0.85,
    as_json: JsonFlag = False,
) -> None:
    """A flat mirror at the panel's foot that lights all of it.

    Example: heliotilt design bottom --latitude 50.8 --tilt 30 --sun 25.8
    """
    sizes = {"width": width, "length": length, "reflectance": reflectance}
    _run("bottom_mirror", as_json, latitude, tilt=tilt, mirror_tilt=mirror_tilt, sun=sun, **sizes)


@command.command()
def top(
    latitude: Latitude,
    tilt: Tilt = 30,
    mirror_tilt: Annotated[
        float | None,
        _number("The mirror's tilt; 90 is upright. Default: for a mirror of the panel's length.", "DEG"),
    ] = None,
    sun: NoonSun = None,
    width: Width = 5,
    length: Length = 1,
    reflectance: Reflectance = 0.85,
    as_json: JsonFlag = False,
) -> None:
    """A flat mirror on the panel's top edge that lights all of it.

    Example: heliotilt design top --latitude 50.8 --mirror-tilt 82 --sun 62.6
    """
    sizes = {"width": width, "length": length, "reflectance": reflectance}
    _run("top_mirror", as_json, latitude, tilt=tilt, mirror_tilt=mirror_tilt, sun=sun, **sizes)


@command.command()
def rows(
    latitude: Latitude,
    tilt: Tilt = 30,
    lowest_sun: Annotated[
        float | None, _number("No shade from here up. Default: winter noon.", "DEG")
    ] = None,
    width: Width = 10,
    length: Length = 1,
    rows: Rows = 3,
    as_json: JsonFlag = False,
) -> None:
    """The pitch and ground cover ratio that keep rows unshaded.

    Example: heliotilt design rows --latitude 36.5 --tilt 60 --length 0.798
    """
    _run(
        "row_pitch",
        as_json,
        latitude,
        tilt=tilt,
        lowest_sun=lowest_sun,
        width=width,
        length=length,
        rows=rows,
    )


@command.command()
def trough(
    latitude: Latitude,
    angle: Annotated[float, _number("The opening between each mirror and the panel.", "DEG")] = 120,
    width: Width = 0.5,
    length: Annotated[float | None, _number("The panel's length. Default: ten times its width.", "M")] = None,
    reflectance: Reflectance = 0.85,
    as_json: JsonFlag = False,
) -> None:
    """A polar tracker with mirrors on its east and west edges.

    Example: heliotilt design trough --latitude 23.03 --width 0.5
    """
    _run("polar_trough", as_json, latitude, angle=angle, width=width, length=length, reflectance=reflectance)


@command.command()
def corners(
    latitude: Latitude,
    concentration: Annotated[float, _number("Suns wanted on the panel.", "K", "--concentration", "-k")] = 2,
    side: Annotated[float, _number("The side of the square panel.", "M")] = 1,
    reflectance: Reflectance = 0.85,
    as_json: JsonFlag = False,
) -> None:
    """Four edge and four corner mirrors on a two-axis tracker.

    Example: heliotilt design corners --latitude 50.8 -k 3 --reflectance 0.89
    """
    _run(
        "edge_and_corner_mirrors",
        as_json,
        latitude,
        concentration=concentration,
        side=side,
        reflectance=reflectance,
    )


@command.command()
def warranty(
    latitude: Latitude, tilt: Tilt = 30, width: Width = 5, length: Length = 1, as_json: JsonFlag = False
) -> None:
    """The headroom below what a panel gets at the equator.

    Example: heliotilt design warranty --latitude 50.8 --tilt 30
    """
    _run("warranty_headroom", as_json, latitude, tilt=tilt, width=width, length=length)


command.command()(optimise)
