"""Show where the sun is, with sunrise and sunset."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli.options import JsonFlag, SiteArgument, console, open_site, print_json, time_option

if TYPE_CHECKING:
    from heliotilt.site import Place


def command(
    site: SiteArgument,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="TIME", help="Repeatable. With no offset, the site's local time. Default: now."),
    ] = None,
    more: Annotated[list[str] | None, typer.Argument(metavar="[TIME]...", hidden=True)] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print the sun's azimuth (clockwise from north) and altitude (with refraction), in degrees.

    \b
    Example:
      heliotilt sun site.toml --at 2026-06-21T09:00 --at 2026-12-21T12:00+01:00
    """
    place = open_site(site, hardware=False).place
    moments = [time_option("--at", text, place.zone) for text in [*(at or []), *(more or [])]]
    rows = _rows(place, moments or [datetime.now(place.zone).replace(microsecond=0)])
    if as_json:
        print_json(rows)
    else:
        _print_table(rows)


def _rows(place: "Place", moments: list[datetime]) -> list[dict[str, Any]]:
    from heliotilt.sun import daylight, sun_position

    azimuths, altitudes = sun_position(place, [moment.timestamp() for moment in moments])
    dates = [moment.astimezone(place.zone).date() for moment in moments]
    days = {date: daylight(place, date) for date in set(dates)}
    rows = []
    for moment, date, azimuth, altitude in zip(moments, dates, azimuths, altitudes, strict=True):
        day = days[date]
        times = {"sunrise": day.sunrise, "noon": day.noon, "sunset": day.sunset}
        rows.append(
            {
                "time": moment.isoformat(),
                "azimuth": round(float(azimuth), 5),
                "altitude": round(float(altitude), 5),
                **{name: time and time.isoformat() for name, time in times.items()},
                "polar": day.polar,
            }
        )
    return rows


def _print_table(rows: list[dict[str, Any]]) -> None:
    from rich.table import Column, Table

    table = Table(
        Column("Time", no_wrap=True), "Azimuth", "Altitude", "Sunrise", "Solar noon", "Sunset", box=None
    )
    for row in rows:
        absent = f"polar {row['polar']}" if row["polar"] else "none"
        times = (row[name][11:16] if row[name] else absent for name in ("sunrise", "noon", "sunset"))
        table.add_row(row["time"], f"{row['azimuth']:6.2f}°", f"{row['altitude']:6.2f}°", *times)
    console().print(table)
