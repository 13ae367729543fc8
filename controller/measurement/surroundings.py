"""The light and the temperatures that an array's lines are read under."""

import asyncio
from contextlib import suppress
from datetime import datetime
from statistics import fmean
from typing import TYPE_CHECKING

from controller.hub import Hub
from controller.messages import Circumstances
from drivers.capabilities import DeviceError, Priority, Sensor, priority
from heliotilt.site import SensorRef, Site

if TYPE_CHECKING:
    from controller.hardware import Hardware

_STEADY, _LAST_DIGITS = 0.03, 5.0
_WAIT_FOR_REFERENCE = 20


class Surroundings:
    """Where the meter names no sensor of its own, the site's pyranometer and cell thermometer serve."""

    def __init__(self, site: Site, array: str, hardware: "Hardware", hub: Hub) -> None:
        meter = site.arrays[array].meter
        assert meter is not None

        def sensor(ref: SensorRef | None, quantity: str) -> Sensor | None:
            return hardware.sensor(ref, quantity) if ref else None

        self._site, self._hub, self._reference = site, hub, meter.reference_array
        # A topic may be hours old.
        level = site.planning.ghi if site.planning.ghi and site.planning.ghi.device else None
        self._light = None if self._reference else sensor(meter.irradiance or level, "irradiance")
        self._plane: str = meter.irradiance_plane if meter.irradiance else "horizontal"
        guard = site.safety.cell_temperature if len(site.arrays) == 1 else None
        self._cells = sensor(meter.cell_temperature or guard, "temperature")
        self._air = sensor(meter.air_temperature, "temperature")

    async def light(self) -> float | None:
        return await _read(self._light)

    async def since(self, began: datetime, light: float | None) -> tuple[Circumstances, bool]:
        """After a measurement that began then, in that light: its conditions, and whether the light held."""
        lights = [value for value in (light, await self.light()) if value is not None]
        steady = not lights or max(lights) - min(lights) <= _STEADY * max(lights) + _LAST_DIGITS
        irradiance, plane = fmean(lights) if lights else None, self._plane
        cells, air = await _read(self._cells), await _read(self._air)
        if self._reference:
            irradiance, plane = (
                await self._on_the_reference(self._reference, began),
                f"array {self._reference}",
            )
        found = Circumstances(
            irradiance=irradiance,
            irradiance_plane=None if irradiance is None else plane,
            cell_temperature=cells,
            air_temperature=air,
        )
        return found, steady

    async def _on_the_reference(self, array: str, began: datetime) -> float | None:
        """The W/m² that its currents stand for. The same command or schedule measures both arrays."""
        cell = self._site.arrays[array].panel.cell
        assert cell is not None
        for _ in range(_WAIT_FOR_REFERENCE):
            if (reading := self._hub.lines.get(array)) and reading.time >= began:
                return None if reading.flags else 1000 * fmean(reading.isc) / cell.isc
            await asyncio.sleep(1)
        return None


async def _read(sensor: Sensor | None) -> float | None:
    if sensor is not None:
        with suppress(DeviceError), priority(Priority.MEASURE):
            return (await sensor.read()).value
    return None
