"""Puts a site's twins on ports, and gives back the site as a client must then see it."""

import math
import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from urllib.parse import quote, urlsplit

from firmware_sim.catalogue import AnyTwin, make_twin
from firmware_sim.events import Event
from firmware_sim.twins.base import ModbusTwin, StreamTwin
from firmware_sim.wire.lines import Line, RtuLine, StreamLine, TcpLine
from firmware_sim.wire.memory_port import MemoryPort
from firmware_sim.wire.ports import LOOPBACK, NetworkPort, Port, TerminalPort
from firmware_sim.wire.serial_port import SerialPort
from firmware_sim.world import World
from firmware_sim.world.wiring import Wiring
from heliotilt.errors import InputError
from heliotilt.site import Bus, Site
from heliotilt.text import suggest

# Seconds from a motor's start until a weak supply has sagged too far for the devices.
INRUSH = 0.05


class Buses:
    """`real` devices get no twin and keep their ports. With `keep_ports`, loopback port numbers are kept.

    Serial ports are pseudo-terminals in `folder`, or with `in_memory` exist only on the virtual loop.
    """

    def __init__(
        self,
        world: World,
        wiring: Wiring,
        folder: Path,
        real: frozenset[str],
        keep_ports: bool,
        in_memory: bool,
    ) -> None:
        self.twins = {name: make_twin(name, world, wiring) for name in world.site.devices if name not in real}
        self.lines: dict[str, Line[object]] = {}
        self._world, self._folder, self._keep_ports, self._in_memory = world, folder, keep_ports, in_memory
        self._chance, self._cut = world.chance("error codes"), False

    def open(self, serial: Mapping[str, str]) -> None:
        """The buses in `serial` are served on those ports of this computer."""
        devices = self._world.site.devices
        served = {devices[name].bus for name in self.twins}
        for bus in serial.keys() - served:
            raise InputError(f'There is no bus "{bus}" with a simulated device.{suggest(bus, served)}')
        for bus in self._world.site.buses:
            if twins := [twin for name, twin in self.twins.items() if devices[name].bus == bus]:
                self.lines[bus] = self._line(bus, twins, serial.get(bus))
        self._world.timeline.listeners.append(self._apply_faults)
        self._world.motor_listeners.append(self._draw_inrush)

    def close(self) -> None:
        for line in self.lines.values():
            line.port.close()

    def set_muted(self, muted: bool) -> None:
        """While muted, nothing that the client sends arrives: it is as if the client had died."""
        for line in self.lines.values():
            line.muted = muted
            line.port.forget_client()

    def _port(self, name: str, bus: Bus) -> Port:
        if "://" not in bus.port:
            link = self._folder / quote(name, safe="").replace(".", "%2E")[:200]
            return MemoryPort(str(link)) if self._in_memory else TerminalPort(link, bus.baud)
        parts = urlsplit(bus.port)
        number = parts.port if self._keep_ports and parts.hostname in (LOOPBACK, "localhost") else None
        try:
            return NetworkPort(parts.scheme, number or 0)
        except OSError as error:
            raise InputError(f"bus.{name}.port: cannot serve port {number}: {error.strerror}.") from None

    def _line(self, name: str, twins: list[AnyTwin], serial: str | None) -> Line[object]:
        bus, adapter = self._world.site.buses[name], self._world.scenario.buses.get(name)
        if len(twins) > 1 and not all(isinstance(twin, ModbusTwin) for twin in twins):
            raise InputError(f"bus.{name}: the bench gives a device that is not Modbus a bus of its own.")
        echo = bus.echo is True if adapter is None or adapter.echo is None else adapter.echo
        if serial is None:
            return self._join(name, twins, self._port(name, bus), bus.baud, echo)
        if bus.port.startswith("tcp://"):
            raise InputError(f"bus.{name} is Modbus TCP, so it cannot be served on a serial port.")
        # A real wire takes its own time, and makes its own echoes.
        port = SerialPort(serial, bus, echoes=bool(adapter and adapter.echo))
        line = self._join(name, twins, port, math.inf, False)
        line.client_clock = time.monotonic
        return line

    def _join(self, name: str, twins: list[AnyTwin], port: Port, baud: float, echo: bool) -> Line[object]:
        bus, common = self._world.site.buses[name], (port, baud, self._world.chance(f"bus/{name}"))
        if isinstance(twins[0], StreamTwin):
            return StreamLine(twins[0], *common, echo=echo)
        on_modbus = [twin for twin in twins if isinstance(twin, ModbusTwin)]
        return (TcpLine if bus.port.startswith("tcp://") else RtuLine)(on_modbus, *common, echo=echo)

    def _apply_faults(self) -> None:
        active = self._world.timeline.active
        cut = bool(active("power-cut"))
        if cut != self._cut:
            self._cut = cut
            self._restart(0.0)
        for name, twin in self.twins.items():
            twin.silenced = cut or bool(active("silence", device=name))
            if isinstance(twin, ModbusTwin):
                codes = active("error-code", device=name)
                twin.error_code = partial(self._error_code, codes[-1]) if codes else None
            twin.delay = max((event.delay for event in active("late", device=name)), default=0.0)
        for name, line in self.lines.items():
            line.noise = max((event.rate for event in active("noise", bus=name)), default=0.0)
            line.set_plugged(not active("unplug", bus=name))

    def _error_code(self, event: Event) -> int | None:
        return event.code if self._chance.random() < event.rate else None

    def _draw_inrush(self) -> None:
        if weak := self._world.timeline.active("weak-supply"):
            timeline = self._world.timeline
            timeline.call_at(timeline.now() + INRUSH, partial(self._restart, weak[-1].delay))

    def _restart(self, seconds: float) -> None:
        for twin in self.twins.values():
            twin.restart(seconds)
        for mechanism in self._world.axes.values():
            mechanism.seek(None)
        for listener in self._world.power_listeners:
            listener()

    def reroute(self, site: Site) -> Site:
        """The same site with its simulated devices on these ports. A bus with real ones too is split."""
        buses, devices = dict(site.buses), dict(site.devices)
        for name, line in self.lines.items():
            on_it = [device for device in devices if site.devices[device].bus == name]
            simulated = name if all(device in self.twins for device in on_it) else f"{name} (simulated)"
            # A pseudo-terminal refuses parity.
            buses[simulated] = site.buses[name].model_copy(
                update={"port": line.port.address, "parity": "none"}
            )
            for device in (device for device in on_it if device in self.twins):
                devices[device] = devices[device].model_copy(update={"bus": simulated})
        used = {device.bus for device in devices.values()}
        buses = {name: bus for name, bus in buses.items() if name in used}
        return site.model_copy(update={"buses": buses, "devices": devices})
