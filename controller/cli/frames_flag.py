"""The flag that the commissioning commands share."""

from typing import Annotated

import typer

FramesFlag = Annotated[bool, typer.Option("--frames", help="Show every frame on standard error.")]
