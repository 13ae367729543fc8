import asyncio
import contextlib
import socket

import pytest
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

from controller.telemetry.sunspec import serve
from tests.controller.telemetry.stand_in import StandIn, until
from tests.support import example_site, free_port


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
async def served(tmp_path):
    """Serve an example site. The result's `port` is the server's, and `scan()` gives pysunspec2's view."""
    async with contextlib.AsyncExitStack() as stack:

        async def start(name="rig", **changes):
            port = free_port()
            controller = StandIn(example_site(name, sunspec__listen=f"127.0.0.1:{port}", **changes), tmp_path)
            await stack.enter_async_context(controller.serving(serve))
            await until(lambda: _listening(port))

            async def scan():
                device = SunSpecModbusClientDeviceTCP(slave_id=1, ipaddr="127.0.0.1", ipport=port, timeout=30)
                stack.callback(device.close)
                await asyncio.to_thread(device.scan)
                return device

            controller.port, controller.scan = port, scan
            return controller

        yield start
