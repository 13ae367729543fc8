"""The site's own senses: wind, alarms, battery, rain and the rest, each polled in a task of its own."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from math import inf

from controller.hardware import Hardware
from controller.hub import Hub
from drivers.capabilities import DeviceError, Priority, Reading, Sensor, priority
from heliotilt.site import SensorRef, Site

ON = 0.5
_ALARM = "alarm."
# A device's reading is void after this many of its periods, and never sooner than a late answer takes.
_STALE_PERIODS, _LEAST_STALE = 6, 10.0
_TOPIC_STALE = 3 * 3600.0
_LINES_STALE = 600.0


class Input:
    def __init__(self, ref: SensorRef, sensor: Sensor, period: float) -> None:
        self._sensor = sensor
        self._level = Priority.WIND if period <= 1 else Priority.POLL
        self.from_topic = ref.topic is not None
        self.period = period
        self.reading: Reading | None = None
        self.changed_at = inf
        self.rose_at = -inf

    def value(self, now: float) -> float | None:
        stale_after = _TOPIC_STALE if self.from_topic else max(_STALE_PERIODS * self.period, _LEAST_STALE)
        return self.reading.value if self.reading and now - self.reading.time <= stale_after else None

    async def read(self) -> bool:
        """Return whether the value changed."""
        last = self.reading
        with suppress(DeviceError), priority(self._level):
            self.reading = await self._sensor.read()
        if self.reading is None or (last is not None and last.value == self.reading.value):
            return False
        self.changed_at = self.reading.time
        if last is not None and self.reading.value > last.value:
            self.rose_at = self.reading.time
        return True


class Inputs:
    def __init__(self, site: Site, hardware: Hardware, hub: Hub, wake: Callable[[], None]) -> None:
        self._rules, self._hub, self._wake = site.safety, hub, wake
        rules, planning = site.safety, site.planning
        wanted = {
            "wind": (rules.wind, "wind", 1.0),
            "emergency_stop": (rules.emergency_stop, "input", 0.5),
            "battery": (rules.battery, "voltage", 10.0),
            "rain": (rules.rain, "rain", 10.0),
            "snow": (rules.snow, "input", 10.0),
            "panel_irradiance": (rules.panel_irradiance, "irradiance", 5.0),
            "cell_temperature": (rules.cell_temperature, "temperature", 10.0),
            "ghi": (planning.ghi, "irradiance", 10.0),
            "overcast": (planning.overcast, "input", 10.0),
            **{_ALARM + name: (ref, "input", 1.0) for name, ref in rules.alarms.items() if ref.device},
        }
        self._inputs = {
            name: Input(ref, hardware.sensor(ref, quantity), period)
            for name, (ref, quantity, period) in wanted.items()
            if ref is not None
        }
        for name, axis in site.axes.items():
            if axis.motor is None and axis.sensor and (sensor := hardware.axis(name).sensor):
                self._inputs[f"axis.{name}"] = Input(axis.sensor, sensor, 10.0)
        self.wind = self._inputs.get("wind")
        self._topics = [source for source in self._inputs.values() if source.from_topic]
        self._lines_seen: tuple[object, float] = (None, -inf)

    async def poll(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for name, source in self._inputs.items():
                if not source.from_topic:
                    tasks.create_task(self._poll(name, source))

    async def _poll(self, name: str, source: Input) -> None:
        now = asyncio.get_running_loop().time
        while True:
            began, first = now(), source.reading is None
            if await source.read() and source.reading is not None:
                calm = name == "wind" and source.reading.value < min(
                    self._rules.resume_wind, self._rules.stow_wind
                )
                if first or not calm:
                    self._wake()
            await asyncio.sleep(max(began + source.period - now(), 0.1))

    async def take_topics(self) -> None:
        """Readings from MQTT are already in memory, so the tick takes them itself, with no delay."""
        for source in self._topics:
            await source.read()

    def value(self, name: str, now: float) -> float | None:
        return self._inputs[name].value(now) if name in self._inputs else None

    def values(self, now: float) -> dict[str, float | None]:
        return {name: source.value(now) for name, source in self._inputs.items() if name != "wind"}

    def awaited(self) -> bool:
        """Whether an input that could forbid a move has yet to be read."""
        return any(
            source.reading is None and (name == "wind" or (source.period <= 1 and not source.from_topic))
            for name, source in self._inputs.items()
        )

    def emergency_stop(self, now: float) -> bool | None:
        source = self._inputs.get("emergency_stop")
        return False if source is None else self._is_on(source, now)

    def alarms(self, now: float, *, starting: bool) -> frozenset[str]:
        """A wired alarm that cannot be read counts as on."""
        states = {n: self._is_on(s, now) for n, s in self._inputs.items() if n.startswith(_ALARM)}
        on = (
            name.removeprefix(_ALARM)
            for name, state in states.items()
            if state or (state is None and not starting)
        )
        return self._hub.alarms.union(on)

    def snowing(self, now: float) -> bool:
        return "snow" in self._inputs and bool(self._is_on(self._inputs["snow"], now))

    def raining(self, now: float) -> bool:
        return "rain" in self._inputs and now - self._inputs["rain"].rose_at < self._rules.rain_hold

    def over_limit(self, now: float) -> bool:
        rules = self._rules
        pairs = (
            (self.value("panel_irradiance", now), rules.max_panel_irradiance),
            (self.value("cell_temperature", now), rules.max_cell_temperature),
            (self._line_current(now) if rules.max_line_current else None, rules.max_line_current),
        )
        return any(value is not None and limit is not None and value > limit for value, limit in pairs)

    def _line_current(self, now: float) -> float | None:
        lines = self._hub.lines
        if lines is not self._lines_seen[0]:
            self._lines_seen = (lines, now)
        fresh = now - self._lines_seen[1] < _LINES_STALE
        return (
            max((amperes for reading in lines.values() for amperes in reading.isc), default=None)
            if fresh
            else None
        )

    @staticmethod
    def _is_on(source: Input, now: float) -> bool | None:
        if source.from_topic:
            # A topic says when its state changes, so its last word stands.
            return source.reading is not None and source.reading.value >= ON
        value = source.value(now)
        return None if value is None else value >= ON
