"""Sun, wind and rain: the scenario's weather, with its events laid over it."""

import math
import random
from collections import deque
from dataclasses import fields
from functools import partial

import numpy as np

from firmware_sim.scenario import CLEAR, Scenario
from firmware_sim.world.timeline import EARLY, Timeline
from heliotilt.conditions import Conditions, clear_sky, in_season
from heliotilt.site import Place
from heliotilt.sun import Floats

# Amplitude and period of the waves that make a breeze of 0.5 to 3 m/s.
BREEZE, WAVES = 1.75, ((0.6, 2400.0), (0.4, 610.0), (0.24, 170.0))
# The share of a cloud's blocked beam that comes down as diffuse light.
SCATTERED = 0.25
CLOUDY_KINDS = ("cloud", "rain", "snow")
QUANTITIES = [field.name for field in fields(Conditions)]
# Sensors ask for one moment at a time, which is dear, so they read from a table.
TABLE_STEP, TABLE_ROWS = 30.0, 240


class Climate:
    """The weather with no events, for any times after the scenario's start."""

    def __init__(self, place: Place, scenario: Scenario) -> None:
        self.place, self.start = place, scenario.start.timestamp()
        chance = random.Random(f"{scenario.seed}/breeze")
        self._clear = str(scenario.weather) == CLEAR
        self._phases = [chance.uniform(0, math.tau) for _ in WAVES]
        self.warnings: tuple[str, ...] = ()
        if self._clear:
            self._at = partial(clear_sky, place)
        else:
            from heliotilt.weather import read_weather

            weather = read_weather(scenario.weather, place)
            self._at, self.warnings = partial(weather.at), weather.warnings
        # A file that does not cover the run is refused now, not hours in.
        self.at(np.array([0.0, scenario.duration or 0.0]))

    def at(self, times: Floats) -> Conditions:
        conditions = in_season(self._at(self.start + times), self.place, self.start + times)
        if not self._clear:
            return conditions
        waves = zip(WAVES, self._phases, strict=True)
        breeze = BREEZE + sum(
            size * np.sin(math.tau * times / period + phase) for (size, period), phase in waves
        )
        return conditions.replace(wind=breeze)


class Sky:
    def __init__(self, climate: Climate, timeline: Timeline, last: float) -> None:
        self.climate = climate
        self._timeline = timeline
        self._last = last
        self._table: dict[str, list[float]] = {}
        self._table_begins = math.inf
        # When the events' wind last changed, and to what; None is the weather's own.
        self._gusts: deque[tuple[float, float | None]] = deque([(-math.inf, None)], maxlen=32)
        timeline.listeners.append(self._note_gusts)

    def _note_gusts(self) -> None:
        events = self._timeline.active("wind")
        speed = events[-1].speed if events else None
        if speed != self._gusts[-1][1]:
            now = self._timeline.now()
            self._gusts.append((now if now > 0.1 else -math.inf, speed))

    def conditions(self, times: Floats) -> Conditions:
        """The light and the air at many times, with clouds and heat but with no gusts."""
        return self._with_events(self.climate.at(times), times)

    def _with_events(self, conditions: Conditions, times: Floats) -> Conditions:
        passing, air = np.ones(len(times)), conditions.air_temperature
        for span in self._timeline.spans:
            if span.event.kind in (*CLOUDY_KINDS, "heat"):
                during = (span.begins <= times + EARLY) & (times + EARLY < span.ends)
                if span.event.kind == "heat":
                    air = np.where(during, span.event.celsius, air)
                else:
                    passing[during] *= 1 - span.event.cover
        blocked = conditions.dni * (1 - passing) * np.maximum(np.sin(np.radians(conditions.altitude)), 0)
        return conditions.replace(
            dni=conditions.dni * passing,
            dhi=conditions.dhi + SCATTERED * blocked,
            ghi=np.maximum(conditions.ghi - (1 - SCATTERED) * blocked, 0),
            air_temperature=air,
        )

    def _tabled(self, quantity: str, time: float) -> float:
        position = (time - self._table_begins) / TABLE_STEP
        if not 0 <= position < TABLE_ROWS:
            self._table_begins = (time // TABLE_STEP - 1) * TABLE_STEP
            times = np.clip(self._table_begins + TABLE_STEP * np.arange(TABLE_ROWS + 1), 0, self._last)
            table = self.climate.at(times)
            table = table.replace(azimuth=np.unwrap(table.azimuth, period=360))
            self._table = {name: getattr(table, name).tolist() for name in QUANTITIES}
            position = (time - self._table_begins) / TABLE_STEP
        row, column = int(position), self._table[quantity]
        return column[row] + (column[row + 1] - column[row]) * (position - row)

    def present(self) -> Conditions:
        now = self._timeline.now()
        values = {name: self._tabled(name, now) for name in QUANTITIES}
        values.update(azimuth=values["azimuth"] % 360, wind=self.wind())
        conditions = Conditions(**{name: np.array([value]) for name, value in values.items()})
        conditions = in_season(conditions, self.climate.place, self.climate.start + now)
        return self._with_events(conditions, np.array([now]))

    @property
    def steady(self) -> bool:
        return self._gusts[-1][1] is not None

    def wind(self, ago: float = 0.0) -> float:
        time = self._timeline.now() - ago
        speed = self._gusts[-1][1]
        if ago:
            speed = next((speed for since, speed in reversed(self._gusts) if since <= time + EARLY), None)
        return self._tabled("wind", time) if speed is None else speed

    def mean_wind(self, seconds: float) -> float:
        """What cups show that take this long to follow a gust."""
        if self._timeline.now() - self._gusts[-1][0] >= seconds:
            return self.wind()
        return sum(self.wind(seconds * (step + 0.5) / 20) for step in range(20)) / 20

    def ghi(self, response: float = 0.0) -> float:
        """What a level pyranometer shows that takes `response` seconds to follow a cloud."""
        now, passing = self._timeline.now(), 1.0
        for span in self._timeline.spans:
            if span.event.kind in CLOUDY_KINDS:
                covered = min(span.ends, now) - max(span.begins, now - response - EARLY)
                passing *= 1 - span.event.cover * max(covered, 0) / (response + EARLY)
        ghi = self._tabled("ghi", now)
        return ghi - (1 - SCATTERED) * (1 - passing) * max(ghi - self._tabled("dhi", now), 0)

    def facing_the_sun(self) -> float:
        """What a pyranometer shows that is kept square to the sun."""
        from pvlib.irradiance import get_total_irradiance

        sky = self.present()
        where, light = (90 - sky.altitude, sky.azimuth), (sky.dni, sky.ghi, sky.dhi, sky.dni_extra)
        albedo = self.climate.place.usual_albedo
        return float(
            get_total_irradiance(*where, *where, *light, albedo=albedo, model="haydavies")["poa_global"][0]
        )

    def air_temperature(self) -> float:
        heat = self._timeline.active("heat")
        return heat[-1].celsius if heat else self._tabled("air_temperature", self._timeline.now())

    def cloud_cover(self) -> float:
        return max((e.cover for kind in CLOUDY_KINDS for e in self._timeline.active(kind)), default=0.0)

    def rain_total(self) -> float:
        now = self._timeline.now()
        showers = (span for span in self._timeline.spans if span.event.kind == "rain" and span.begins < now)
        return sum(span.event.millimetres * (min(span.ends, now) - span.begins) / 3600 for span in showers)
