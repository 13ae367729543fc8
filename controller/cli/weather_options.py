"""The flags that choose a year of weather."""

from typing import Annotated, Literal

import typer

WeatherOption = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help='A weather file, "pvgis" to fetch one, "clear" or "clear-meinel". Default: the site file\'s.',
    ),
]
StampsOption = Annotated[
    Literal["instant", "start", "middle", "end"] | None,
    typer.Option(help="What moment of each row the weather file's times name."),
]
UtcOffsetOption = Annotated[
    float | None, typer.Option(metavar="HOURS", min=-12, max=14, help="The zone of the weather file's times.")
]
