"""One device, reached without the rest of a site."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Self

from controller.hardware.assembly import Assembly, driver_named
from controller.hardware.frame_log import FrameLog
from drivers.bus.peer import NoAnswer
from drivers.bus.port import Port
from drivers.connect import attach, line_for
from drivers.device import Channel, Device, Driver
from heliotilt.errors import InputError
from heliotilt.site import Site


def checked_port(port: Port) -> Port:
    if port.scheme:
        try:
            port.address()
        except ValueError as error:
            raise InputError(f"{port.name}: {error}.") from None
    return port


@dataclass(frozen=True)
class Connection:
    driver: Driver
    port: Port
    unit: int | None
    settings: Mapping[str, Any] = field(default_factory=dict)
    timeout: float | None = None
    show_frames: bool = False

    @classmethod
    def in_site(cls, site: Site, name: str) -> Self:
        table, assembly = site.devices[name], Assembly(site)
        driver, timeout = driver_named(table.driver), table.timeout or site.buses[table.bus].timeout
        unit = driver.unit if table.unit is None else table.unit
        return cls(driver, assembly.port(table.bus), unit, assembly.device(name).settings, timeout)

    def at(self, *, unit: int | None = None, baud: int | None = None) -> Self:
        port = replace(self.port, baud=baud or self.port.baud)
        if unit is None:
            return replace(self, port=port)
        return replace(self, port=port, unit=unit, settings={**self.settings, "unit": unit})

    @contextmanager
    def open(self) -> Iterator[Device[Any]]:
        line = line_for(self.driver, self.port, late=1.0)
        line.link.tap = FrameLog(self.port.name) if self.show_frames else None
        try:
            yield attach(self.driver, line, self.unit, self.settings, self.timeout)
        finally:
            line.close()

    async def survey(self) -> list[Channel] | None:
        """What the device shows, or None if it is silent."""
        try:
            with self.open() as device:
                return await device.survey()
        except NoAnswer:
            return None


def describe(channel: Channel) -> str:
    value = channel.value if isinstance(channel.value, str) else f"{round(channel.value, 3):zg}"
    printable = "".join(letter if letter.isprintable() else "?" for letter in value)
    return f"{printable}{'' if channel.unit == '°' else ' '}{channel.unit}".strip()
