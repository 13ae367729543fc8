"""`heliotilt design --optimise`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli.design_output import naming_flags, print_comments, table
from controller.cli.options import JsonFlag, SiteArgument, open_site, print_json, warn
from controller.cli.weather_options import (
    ColumnOption,
    StampsOption,
    UtcOffsetOption,
    WeatherOption,
    named_columns,
)

if TYPE_CHECKING:
    from heliotilt.planning.design import Outcome, Sizing

_HOT = 2000  # W/m²


def _most(description: str) -> Any:
    return typer.Option(metavar="M", help=description)


def optimise(
    site_file: SiteArgument,
    weather: WeatherOption = None,
    stamps: StampsOption = None,
    utc_offset: UtcOffsetOption = None,
    column: ColumnOption = None,
    array: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the first with a mirror.")
    ] = None,
    mirror: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Repeat to size several alike. Default: the first and its twins."),
    ] = None,
    max_length: Annotated[float | None, _most("Default: three times the panel's depth.")] = None,
    max_overhang: Annotated[float | None, _most("On each side. Default: the panel's depth.")] = None,
    max_sag: Annotated[
        float | None, _most("Default: 12% of its length; 0 for a flat mirror with several axes.")
    ] = None,
    area_cost: Annotated[
        float,
        typer.Option(metavar="PERCENT", help="What each panel's worth of mirror area must add, to pay."),
    ] = 1,
    gain: Annotated[
        float | None,
        typer.Option(metavar="PERCENT", help="Also find the least reflectance that reaches this gain."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Size a site's mirror for a year's energy; also as --optimise.

    Every size gets its own best angles, within max_irradiance and the site's other limits.
    Gains are over the bare panel at its best fixed tilt, as in `heliotilt plan`.

    Example: heliotilt design --optimise site.toml --weather year.epw --max-length 2 --gain 20
    """
    from controller.cli.plan_output import showing_progress
    from heliotilt.planning.design import least_reflectance, size_mirror
    from heliotilt.planning.design.layout import within
    from heliotilt.weather import weather_for

    with naming_flags():
        within("gain", gain or 0, 0, 1000, " %")
    site = open_site(site_file, hardware=False)
    year = weather_for(site, weather, stamps=stamps, utc_offset=utc_offset, columns=named_columns(column))
    for warning in year.warnings:
        warn(warning)
    with naming_flags(), showing_progress() as progress:
        sizing = size_mirror(
            site,
            year,
            array=array,
            mirrors=mirror or (),
            max_length=max_length,
            max_overhang=max_overhang,
            max_sag=max_sag,
            area_cost=area_cost / 100,
            progress=progress,
            on_progress=progress.next_part(1 if gain is None else 0.7),
        )
        least = None
        if gain is not None:
            wanted = sizing.baseline * (1 + gain / 100)
            least = least_reflectance(
                sizing.site,
                year,
                wanted,
                array=sizing.array,
                mirrors=sizing.mirrors,
                as_given=sizing.best,
                progress=progress,
                on_progress=progress.next_part(1),
            )
    panel = site.arrays[sizing.array].panel
    if panel.has_cells and panel.max_irradiance is None and sizing.best.peak_irradiance > _HOT:
        warn(
            f"{site_file}: this mirror puts {sizing.best.peak_irradiance:.0f} W/m² on a cell. "
            f"Set array.{sizing.array}.panel.max_irradiance to what the cells can stand."
        )
    if as_json:
        print_json(_as_json(sizing, least))
    else:
        _print(sizing, year.source, gain, least)


def _as_json(sizing: "Sizing", least: "tuple[float | None, Outcome] | None") -> dict[str, Any]:
    def outcome(result: "Outcome") -> dict[str, Any]:
        unmet = [breach.message for breach in result.unmet]
        return asdict(result) | {"gain": result.collected / sizing.baseline - 1, "unmet": unmet}

    plain = ("array", "mirrors", "length", "overhang", "sag", "at_limit", "unit", "baseline", "fragment")
    report = {name: getattr(sizing, name) for name in plain}
    report |= {"best": outcome(sizing.best), "given": outcome(sizing.given)}
    return report | ({"least_reflectance": {"reflectance": least[0], **outcome(least[1])}} if least else {})


def _print(
    sizing: "Sizing", source: str, gain: float | None, least: "tuple[float | None, Outcome] | None"
) -> None:
    sizes = [
        (
            name.title(),
            f"{getattr(sizing, name):.4f}",
            "m" + f", the most allowed: see --max-{name}" * (name in sizing.at_limit),
        )
        for name in ("length", "overhang", "sag")
    ]
    sizes += [(f"Axis {axis}", f"{angle:.1f}", "°") for axis, angle in sizing.best.yearly_angles.items()]
    outcomes = {"As in the site file": sizing.given, "Resized": sizing.best}
    verdict = []
    if least is not None:
        reach = "is out of reach even" if least[0] is None else "is reached"
        reflectance = 1 if least[0] is None else least[0]
        outcomes[f"Resized, reflectance {reflectance:.2f}"] = least[1]
        verdict = [f"A gain of {gain:g}% {reach} with a reflectance of {reflectance:.2f}."]
    rows = [
        ("", sizing.unit, "Gain", "Brightest cell, W/m²", ""),
        ("Bare, at its best tilt", f"{sizing.baseline:.1f}", "", "", ""),
    ]
    for name, result in outcomes.items():
        broken = ", ".join(f"breaks {breach.limit}" for breach in result.unmet)
        share = result.collected / sizing.baseline - 1
        rows.append(
            (name, f"{result.collected:.1f}", f"{share:+.1%}", f"{result.peak_irradiance:.0f}", broken)
        )
    title = f"Mirror {' and '.join(sizing.mirrors)} of array {sizing.array}, for {source}"
    print_comments([title], table(sizes), table(rows), *([verdict] if verdict else []))
    print(sizing.fragment, end="")
