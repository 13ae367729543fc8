"""Switch every motor off, when no controller runs."""

from typing import TYPE_CHECKING

import typer

from controller.cli.options import JsonFlag, SiteArgument, print_json

if TYPE_CHECKING:
    from heliotilt.site import Site

_TRIES = 4


def command(site: SiteArgument, as_json: JsonFlag = False) -> None:
    """Tell each drive to stop where it is, and exit 1 unless all confirm.

    The service does this after any exit. To stop a running controller's motors, use `heliotilt stop`.

    \b
    Example:
      heliotilt halt site.toml
    """
    import asyncio

    from heliotilt.site import load_site

    failures = asyncio.run(_halt_all(load_site(site)))
    if as_json:
        print_json({name: {"off": not why, "error": why or None} for name, why in failures.items()})
    else:
        print(
            "\n".join(f"{name}: {why or 'off'}" for name, why in failures.items()) or "No axis has a motor."
        )
    if any(failures.values()):
        raise typer.Exit(1)


async def _halt_all(site: "Site") -> dict[str, str]:
    """For each axis, why its stop was not confirmed, or nothing."""
    import asyncio

    from controller.hardware import Hardware
    from controller.hub import Hub
    from drivers.capabilities import DeviceError, Priority, priority

    async def halt(name: str) -> str:
        parts, why = hardware.axis(name), ""
        for _ in range(_TRIES):
            try:
                with priority(Priority.SAFETY):
                    if part := parts.motor or parts.drive:
                        await part.halt()
                return ""
            except DeviceError as error:
                why = str(error)
                await asyncio.sleep(0.5)
        return why

    async with Hardware(site, Hub()) as hardware:
        return dict(zip(site.motorised, await asyncio.gather(*map(halt, site.motorised)), strict=True))
