"""Drivers on a desk, in virtual time: against the twins, or against a device that follows a script."""

import asyncio
import functools
import os
import tty
from contextlib import asynccontextmanager

from controller.hardware import Hardware, hardware_problems
from controller.hub import Hub
from drivers.bus.port import Port
from drivers.connect import attach, line_for
from drivers.registry import find_driver
from firmware_sim import virtual_time
from firmware_sim.bench import Bench
from firmware_sim.scenario import scenario_from_dict
from tests.support import example_site


def in_virtual_time(test):
    @functools.wraps(test)
    def run(*arguments, **keywords):
        return virtual_time.run(test(*arguments, **keywords))

    return run


def now():
    return asyncio.get_running_loop().time()


def desk_site(devices, port="/dev/ttyUSB0", baud=9600, **changes):
    """The rig's panel and its axis `flap`, with only these devices, all on the bus `desk`."""
    bare = {
        "array__main__meter": None,
        "axis__flap__motor": None,
        "axis__flap__sensor": None,
        "safety": {},
        "bus": {"desk": {"port": port, "baud": baud}},
        "device": {name: {"bus": "desk", **keys} for name, keys in devices.items()},
    }
    return example_site("rig", **(bare | changes))


@asynccontextmanager
async def twins(site, **tables):
    """Yields the bench, and the hardware that is wired to it."""
    assert hardware_problems(site) == []
    scenario = scenario_from_dict({"start": "2026-03-21T12:30", "duration": "24h", "seed": 1, **tables}, site)
    with Bench(site, scenario, energy=False) as bench:
        async with Hardware(bench.site, Hub()) as hardware:
            yield bench, hardware


def with_crc(body):
    """Bit by bit, as the Modbus serial line specification gives it."""
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xA001 if crc & 1 else 0)
    return bytes(body) + crc.to_bytes(2, "little")


def registers(request, *words):
    return with_crc(request[:2] + bytes([2 * len(words)]) + b"".join(word.to_bytes(2) for word in words))


class Script:
    """A device on a pseudo-terminal. `answer(request)` gives bytes, None, or a list of (delay, bytes)."""

    def __init__(self, link, answer):
        self.link, self.answer = link, answer
        self.heard = []
        self._lines = []
        self.plug_in()

    def plug_in(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.link.symlink_to(os.ttyname(self._slave))
        asyncio.get_running_loop().add_reader(self._master, self._hear)

    def unplug(self):
        asyncio.get_running_loop().remove_reader(self._master)
        self.link.unlink()
        os.close(self._master)
        os.close(self._slave)
        self._master = None

    def line(self, driver="modbus", **keys):
        self._lines.append(line_for(find_driver(driver), Port(str(self.link)), **keys))
        return self._lines[-1]

    def device(self, driver, unit=None, line=None, **settings):
        return attach(find_driver(driver), line or self.line(driver), unit, settings)

    def _hear(self):
        request = os.read(self._master, 1024)
        self.heard.append(request)
        reply = self.answer(request) or []
        for delay, data in [(0.02, reply)] if isinstance(reply, bytes) else reply:
            asyncio.get_running_loop().call_later(delay, self._say, data)

    def _say(self, data):
        if self._master is not None:
            os.write(self._master, data)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for line in self._lines:
            line.close()
        self.unplug()
