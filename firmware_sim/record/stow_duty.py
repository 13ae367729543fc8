"""When the axes have to be stowed, or on their way there, by what is true in the world."""

import math

from firmware_sim.record.excuses import Excuses
from firmware_sim.record.rows import DEAD
from firmware_sim.world import World

# Seconds allowed from each cause to a motor that runs towards stow.
GUST, GUST_ON_A_NOISY_BUS, LOST_ANEMOMETER, ALARM, LOW_BATTERY = 5.0, 10.0, 45.0, 30.0, 90.0
# An anemometer reads in steps of this many m/s.
WIND_STEP = 0.1
HOLD_SLACK = 15.0


class StowDuty:
    def __init__(self, world: World, excuses: Excuses, real: frozenset[str]) -> None:
        self._world, self._excuses, self._safety = world, excuses, world.site.safety
        wind = self._safety.wind
        self._anemometer = wind.device if wind else None
        self._judges_wind = wind is not None and self._anemometer not in real
        self._lost_after = max(LOST_ANEMOMETER, self._safety.wind_timeout + 15)
        self._deadlines: dict[str, float] = {}
        self._gust_allowance = GUST
        self._sees_wind = False
        self._gust_since = self._seen_since = math.inf
        self._held_until = -math.inf

    def update(self) -> None:
        """To be called when an event begins or ends, and when the controller's mode changes."""
        safety, excuses, timeline = self._safety, self._excuses, self._world.timeline
        batteries = timeline.active("battery")
        flat = bool(batteries) and batteries[-1].volts < 0.99 * (safety.low_battery or 0)
        inputs = [ref.device for ref in (*safety.alarms.values(), safety.battery) if ref is not None]
        heard = not any(map(excuses.out_of_reach, inputs))
        causes = {
            "the anemometer was lost": (
                self._judges_wind and excuses.gone(self._anemometer),
                self._lost_after,
            ),
            "an alarm": (bool(timeline.active("alarm")) and heard, ALARM),
            "the battery ran low": (flat and heard, LOW_BATTERY),
        }
        # A controller that has just started has not been waiting for the anemometer.
        self._deadlines = {
            cause: self._deadlines.get(cause, timeline.now() + allowance)
            for cause, (present, allowance) in causes.items()
            if present and excuses.mode != DEAD
        }
        deaf = excuses.out_of_reach(self._anemometer)
        buses = [
            self._anemometer,
            *(axis.motor.device for axis in self._world.site.axes.values() if axis.motor),
        ]
        allowance = GUST_ON_A_NOISY_BUS if any(map(excuses.noise, buses)) else GUST
        if deaf or (self._gust_since < math.inf and self._gust_allowance > allowance):
            allowance = self._lost_after if deaf else self._gust_allowance
        self._gust_allowance = allowance
        frozen = self._anemometer is not None and bool(timeline.active("freeze", device=self._anemometer))
        self._sees_wind = excuses.mode != DEAD and not deaf and not frozen

    def overdue(self, now: float, wind: float) -> str | None:
        """Why a stow should be under way by now, if it should."""
        gusting = self._judges_wind and wind >= self._safety.stow_wind + WIND_STEP
        if now - self._seen_since >= 2 * GUST_ON_A_NOISY_BUS and gusting:
            self._held_until = now + self._safety.resume_after - HOLD_SLACK
        self._seen_since = min(self._seen_since, now) if gusting and self._sees_wind else math.inf
        if self._gust_since < math.inf and not gusting:
            self._gust_since = math.inf
            self.update()
        elif gusting:
            self._gust_since = min(self._gust_since, now)
        if now - self._gust_since >= self._gust_allowance:
            return f"{self._gust_allowance:g} s after the wind reached {wind:.1f} m/s"
        if now < self._held_until:
            return "while the wind hold should last"
        return next((f"well after {cause}" for cause, by in self._deadlines.items() if now >= by), None)

    def next_deadline(self, now: float) -> float:
        """When to look again, even if nothing happens."""
        times = (self._gust_since + self._gust_allowance, *self._deadlines.values())
        return min((time + 1e-3 for time in times if time > now), default=math.inf)
