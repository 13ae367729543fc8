"""Plan a site in the browser: would it pay, and what to build."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    site: Annotated[
        Path, typer.Argument(metavar="[SITE]", help="The site file. It need not exist yet.")
    ] = Path("site.toml"),
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Default: 8090, or another if that is taken.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Serve pages on this computer that lead from a place on the map to a plan and a site file.

    The file is written only when you save, and the old one is kept. Ctrl-C ends it.

    \b
    Examples:
      heliotilt setup
      heliotilt setup garden.toml --port 8090 --no-browser
    """
    import asyncio

    from controller.cli.setup.server import serve

    asyncio.run(serve(site, port, browser=not no_browser))
