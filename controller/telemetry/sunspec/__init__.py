"""A SunSpec server, so that SCADA reads this controller as it reads any tracker controller."""

import ipaddress

from controller.context import Context
from controller.telemetry.sunspec.modbus_tcp import ModbusTcpServer
from controller.telemetry.sunspec.tracker_controller import TrackerController
from heliotilt.site.telemetry import split_listen

__all__ = ["serve"]


async def serve(context: Context) -> None:
    settings = context.site.sunspec
    if settings is not None:
        allowed = [ipaddress.ip_network(network) for network in settings.allow]
        server = ModbusTcpServer(TrackerController(context, settings), settings.unit, allowed)
        await server.run(*split_listen(settings.listen))
