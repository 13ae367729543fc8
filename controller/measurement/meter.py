"""One array's line meter: when it measures, and what it does when that fails."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING

from controller.hub import Hub
from controller.measurement.instrument import AllAtOnce, Instrument, OneByOne, RawLines, ShortStuck, Values
from controller.measurement.interlock import MeasurementAborted
from controller.measurement.quality import CLOUD, MOVING, UNSTEADY, Scales, assess
from controller.measurement.surroundings import Surroundings
from controller.messages import Circumstances, Snapshot
from drivers.capabilities import DeviceError, Priority, Switch, priority
from heliotilt.diagnosis.sky import Moment
from heliotilt.site import Site
from heliotilt.site.hardware import SwitchRef
from heliotilt.site.meter import Meter

if TYPE_CHECKING:
    from controller.hardware import Hardware

LOWEST_SUN = 1.0
_PATIENCES = (1.0, 2.0, 4.0)
_RETRY_AFTER = 15.0
_WAIT_FOR_REST = 30
_STILL = 0.4


@dataclass(frozen=True)
class Measurement:
    """`angles` are the sensors' own, and leave out any axis whose angle is unknown."""

    time: datetime
    voc: Values
    isc: Values
    flags: tuple[str, ...]
    angles: Mapping[str, float]
    moment: Moment
    relay_cycles: int
    circumstances: Circumstances


def moment_of(snapshot: Snapshot) -> Moment:
    return Moment(snapshot.time.timestamp(), snapshot.sun_azimuth, snapshot.sun_altitude)


def known_angles(snapshot: Snapshot, axes: tuple[str, ...]) -> dict[str, float]:
    views = {name: snapshot.axes.get(name) for name in axes}
    return {
        name: view.angle for name, view in views.items() if view and view.angle is not None and not view.fault
    }


def may_measure(snapshot: Snapshot | None) -> bool:
    """Not at night, nor with a time stamp that may be wrong, nor while someone works on the array."""
    if snapshot is None or not snapshot.clock_trusted or snapshot.mode == "stopped":
        return False
    return snapshot.sun_altitude > LOWEST_SUN


def build_instrument(
    site: Site, meter: Meter, lines: int, scales: Scales, hardware: "Hardware"
) -> Instrument:
    assert meter.voltage and meter.current and meter.short

    def each_line(first: SwitchRef) -> list[Switch]:
        return [hardware.switch(first.device, first.channel + line) for line in range(lines)]

    isolator = hardware.switch(meter.isolate.device, meter.isolate.channel) if meter.isolate else None
    guard = site.buses[site.devices[(meter.select or meter.short).device].bus].late + 1
    if meter.select:
        volts, amps = hardware.sensor(meter.voltage, "voltage"), hardware.sensor(meter.current, "current")
        short = hardware.switch(meter.short.device, meter.short.channel)
        return OneByOne(
            volts, amps, short, each_line(meter.select), isolator, meter.settle, guard, hardware.inrush
        )
    return AllAtOnce(
        hardware.bank(meter.voltage, "voltage", lines),
        hardware.bank(meter.current, "current", lines),
        each_line(meter.short),
        isolator,
        meter.settle,
        guard,
        hardware.inrush,
        low_volts=0.2 * scales.rated_volts,
        low_amps=0.05 * scales.rated_amps,
    )


class LineMeter:
    """`cycles` counts each array's attempts, since even a failed one works the relays."""

    def __init__(
        self, site: Site, array: str, hardware: "Hardware", scales: Scales, hub: Hub, cycles: dict[str, int]
    ) -> None:
        meter = site.arrays[array].meter
        assert meter is not None
        self._name, self._meter, self._axes = array, meter, site.arrays[array].axes
        self._instrument = build_instrument(site, meter, site.arrays[array].panel.lines, scales, hardware)
        self._surroundings = Surroundings(site, array, hardware, hub)
        self._scales, self._hub = scales, hub
        self._failing = self.busy = False
        self._cycles = cycles

    async def measure(self) -> Measurement | None:
        """Measure, with a few retries. A failure is reported once, and gives None."""
        self.busy = True
        try:
            return await self._measure()
        finally:
            self.busy = False

    async def _measure(self) -> Measurement | None:
        cause = ""
        for attempt, patience in enumerate(_PATIENCES[-1:] if self._failing else _PATIENCES):
            await asyncio.sleep(_RETRY_AFTER if attempt else 0)
            before = await self._at_rest()
            if before is None or not may_measure(before):
                return None
            began, light = self._hub.now(), await self._surroundings.light()
            self._count_cycle()
            try:
                with priority(Priority.MEASURE):
                    raw = await self._instrument.measure(patience)
            except ShortStuck as stuck:
                await self._wait_out(stuck)
                return None
            except (DeviceError, MeasurementAborted) as error:
                cause = str(error).rstrip(".")
            else:
                self._tell(False, "meter", f"The lines of {self._name} are measured again.")
                return await self._under(self._assess(raw, before), began, light)
        self._tell(True, "warning", f"The lines of {self._name} cannot be measured: {cause}.")
        return None

    def _count_cycle(self) -> None:
        count = self._cycles[self._name] = self._cycles.get(self._name, 0) + 1
        if self._meter.rated_cycles and count % self._meter.rated_cycles == 0:
            message = f"The meter's relays on {self._name} have worked {count} times, their rated life."
            self._hub.emit("warning", message, array=self._name, cycles=count)

    async def _at_rest(self) -> Snapshot | None:
        for _ in range(_WAIT_FOR_REST):
            snapshot = self._hub.snapshot
            if snapshot is None or not self._moving(snapshot):
                break
            await asyncio.sleep(1)
        return self._hub.snapshot

    def _moving(self, snapshot: Snapshot) -> bool:
        return any(view.motor for name, view in snapshot.axes.items() if name in self._axes)

    def _assess(self, raw: RawLines, before: Snapshot) -> Measurement:
        voc, isc, flags = assess(raw, self._meter, self._scales)
        after = self._hub.snapshot or before
        start, end = known_angles(before, self._axes), known_angles(after, self._axes)
        shifted = any(abs(end.get(name, angle) - angle) > _STILL for name, angle in start.items())
        if shifted or self._moving(before) or self._moving(after):
            flags += (MOVING,)
        if any(view.unsteady for name, view in after.axes.items() if name in self._axes):
            flags += (UNSTEADY,)
        cycles = self._cycles[self._name]
        return Measurement(
            self._hub.now(), voc, isc, flags, start, moment_of(before), cycles, Circumstances()
        )

    async def _under(self, measured: Measurement, began: datetime, light: float | None) -> Measurement:
        found, steady = await self._surroundings.since(began, light)
        found = replace(found, sun_azimuth=measured.moment.azimuth, sun_altitude=measured.moment.altitude)
        flags = measured.flags if steady or CLOUD in measured.flags else (*measured.flags, CLOUD)
        return replace(measured, flags=flags, circumstances=found)

    async def _wait_out(self, stuck: ShortStuck) -> None:
        message = f"On {self._name}, {stuck}. The lines stay off the load until that switch is mended."
        self._hub.emit("fault", message, array=self._name, lines=list(stuck.lines))
        await self._instrument.isolate_until_open(stuck.lines)
        self._hub.emit("meter", f"The short on {self._name} has opened.", array=self._name)

    def _tell(self, failing: bool, kind: str, message: str) -> None:
        if failing != self._failing:
            self._hub.emit(kind, message, array=self._name)
        self._failing = failing
