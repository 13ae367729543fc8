"""The site's inputs, each polled in a task of its own, and the one builder of the gate's view."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf

from controller.control.steady_wind import SteadyWindCount
from controller.hardware import Hardware, full_scale
from controller.hub import Hub
from controller.input_table import ALARM, HAND_AXIS, Row, fitted_inputs, stale_after
from controller.safety import FIRST_READING_WAIT, AxisSenses, Senses
from controller.state import SteadyWind
from drivers.capabilities import DeviceError, Priority, Reading, Sensor, priority
from heliotilt.site import SensorRef, Site

_ON = 0.5
_LAST_DIGIT = 0.1
# A battery that reads this many times its low limit is an error code.
_MOST_BATTERY = 2.5
# A gust cannot wait out a run of error codes, so the wind is asked again at once so many times.
_MOST_QUICK_RETRIES = 4


def with_readable_limits(site: Site) -> Site:
    """A limit above the anemometer's range would never be reached, so the top of its range stands for it."""
    rules = site.safety
    most = full_scale(site, rules.wind, "wind") if rules.wind and rules.wind.scale > 0 else None
    if most is None or rules.stow_wind < most:
        return site
    return site.model_copy(update={"safety": rules.model_copy(update={"stow_wind": most - _LAST_DIGIT / 2})})


class Input:
    def __init__(self, row: Row, ref: SensorRef, sensor: Sensor, now: float) -> None:
        self.row, self._sensor, self._started = row, sensor, now
        self._stale_after = stale_after(row, ref)
        self._priority = priority(Priority.WIND if row.period <= 1 else Priority.POLL)
        self.from_topic = ref.topic is not None
        self.reading: Reading | None = None
        self._given_up = False
        self.rose_at = -inf

    def value(self, now: float) -> float | None:
        """What it reads, or None if that is not known."""
        return self.reading.value if self.reading and now - self.reading.time <= self._stale_after else None

    def awaited(self, now: float) -> bool:
        return self.reading is None and not self._given_up and now - self._started < FIRST_READING_WAIT

    def stop_waiting(self) -> None:
        self._given_up = True

    def taken_as(self, now: float) -> float | None:
        """Its value, or else what the table says of an unknown one."""
        if (value := self.value(now)) is not None or self.awaited(now):
            return value
        # A topic that warns is silent until there is something to warn of.
        return None if self.from_topic and self.row.switch else self.row.unknown

    async def read(self) -> bool:
        """Return whether the value changed."""
        last = self.reading
        try:
            with self._priority:
                self.reading = await self._sensor.read()
        except DeviceError:
            return False
        if last is not None and last.value == self.reading.value:
            return False
        if last is not None and self.reading.value > last.value:
            self.rose_at = self.reading.time
        return True


class Inputs:
    def __init__(self, site: Site, hardware: Hardware, hub: Hub, steady_wind: SteadyWind | None) -> None:
        self._rules, self._hub = site.safety, hub
        self._now = asyncio.get_running_loop().time
        now = self._started = self._now()
        self._inputs = {
            row.name: Input(row, ref, hardware.sensor(ref, row.quantity), now)
            for row, ref in fitted_inputs(site)
        }
        for name, axis in site.axes.items():
            if axis.motor is None and axis.sensor and (sensor := hardware.axis(name).sensor):
                row = replace(HAND_AXIS, name=HAND_AXIS.name + name)
                self._inputs[row.name] = Input(row, axis.sensor, sensor, now)
        # The broker's client follows alarms on topics itself, and tells the hub.
        self._inputs = {n: i for n, i in self._inputs.items() if not (i.from_topic and n.startswith(ALARM))}
        self._alarms = [name for name in self._inputs if name.startswith(ALARM)]
        self._topics = [source for source in self._inputs.values() if source.from_topic]
        self.steady_wind = SteadyWindCount(steady_wind, site.safety.wind_stuck_after)

    async def poll(self, wake: Callable[[], None]) -> None:
        async with asyncio.TaskGroup() as tasks:
            for source in self._inputs.values():
                if not source.from_topic:
                    tasks.create_task(self._poll(source, wake))

    async def _poll(self, source: Input, wake: Callable[[], None]) -> None:
        calm = min(self._rules.resume_wind, self._rules.stow_wind) if source.row.name == "wind" else -inf
        failures = 0
        while True:
            began, first = self._now(), source.reading is None
            if await source.read() and source.reading and (first or source.reading.value >= calm):
                wake()
            # One that has just failed is asked again sooner, so that one lost frame does not make it stale.
            fresh = source.reading is not None and source.reading.time >= began
            failures = 0 if fresh else failures + 1
            period = source.row.period if fresh else min(source.row.period, 2.0)
            if source.row.name == "wind" and 0 < failures <= _MOST_QUICK_RETRIES:
                period = 0.0
            await asyncio.sleep(max(began + period - self._now(), 0.1))

    async def take_topics(self) -> None:
        """Readings from MQTT are already in memory, so the tick takes them itself, with no delay."""
        for source in self._topics:
            await source.read()

    async def read_guards(self) -> None:
        """With nothing polling: read each input that could forbid a move and is due."""
        for source in self._inputs.values():
            due = source.reading is None or self._now() - source.reading.time >= source.row.period / 2
            if source.row.guards and due:
                await source.read()
                source.stop_waiting()

    def value(self, name: str, now: float) -> float | None:
        return self._inputs[name].value(now) if name in self._inputs else None

    def values(self, now: float) -> dict[str, float | None]:
        return {name: source.value(now) for name, source in self._inputs.items() if name != "wind"}

    def awaited(self, now: float) -> bool:
        """Whether an input that could forbid a move has yet to be read."""
        wind = self._inputs.get("wind")
        return (wind is not None and wind.reading is None) or any(
            source.row.guards and source.awaited(now) for source in self._inputs.values()
        )

    def senses(
        self, now: float, *, starting: bool, clock_doubt: str | None, axes: Mapping[str, AxisSenses]
    ) -> Senses:
        """The gate's view. Whatever moves a motor gets it here."""
        inputs, rules = self._inputs, self._rules
        wind = inputs["wind"].reading if "wind" in inputs else None
        stop, battery = self._taken_as("emergency_stop", now), self._taken_as("battery", now)
        alarms = [name.removeprefix(ALARM) for name in self._alarms if self._is_on(name, now)]
        return Senses(
            starting=starting,
            wind=wind,
            wind_changed_at=self.steady_wind.changed_at(wind, now),
            wind_awaited_since=self._started if "wind" in inputs and wind is None else inf,
            emergency_stop=False if "emergency_stop" not in inputs else None if stop is None else stop >= _ON,
            alarms=self._hub.alarms.union(alarms),
            battery=battery
            if battery is None or battery <= _MOST_BATTERY * (rules.low_battery or inf)
            else None,
            over_limit=self._over_limit(now),
            raining="rain" in inputs and now - inputs["rain"].rose_at < rules.rain_hold,
            snowing=self._is_on("snow", now),
            clock_doubt=clock_doubt,
            axes=axes,
        )

    def _taken_as(self, name: str, now: float) -> float | None:
        return self._inputs[name].taken_as(now) if name in self._inputs else None

    def _is_on(self, name: str, now: float) -> bool:
        return (self._taken_as(name, now) or 0) >= _ON

    def _over_limit(self, now: float) -> str | None:
        rules = self._rules
        if rules.max_panel_irradiance is rules.max_cell_temperature is rules.max_line_current is None:
            return None
        # Lines are measured seldom, so the last measurement stands until there is another.
        currents = (max(line.isc, default=0) for line in self._hub.lines.values() if rules.max_line_current)
        checks = (
            ("the panel's irradiance", self._taken_as("panel_irradiance", now), rules.max_panel_irradiance),
            ("the cells' temperature", self._taken_as("cell_temperature", now), rules.max_cell_temperature),
            ("a line's current", max(currents, default=None), rules.max_line_current),
        )
        for what, value, limit in checks:
            if value is not None and limit is not None and value > limit:
                return f"{what} cannot be read" if value == inf else f"{what} was over its limit"
        return None
