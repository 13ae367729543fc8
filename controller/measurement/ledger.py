"""One array's energy totals. Time is counted on the monotonic clock, so a wall clock's step adds none."""

import asyncio
from collections import deque
from contextlib import suppress
from datetime import datetime

from controller.hub import Hub
from controller.measurement.memory import Memory, Totals
from controller.measurement.meter import known_angles, moment_of
from controller.messages import Energy, Snapshot
from drivers.capabilities import DeviceError, Priority, Sensor, Throttled, priority
from heliotilt.diagnosis.clipping import Ceiling
from heliotilt.diagnosis.explain import Beliefs
from heliotilt.diagnosis.patterns import Patterns, Pose, true_poses
from heliotilt.diagnosis.yields import Anchor, Gained, Tick, gained

TICK = 60.0
# A clock that strays into another day and comes back must find that day's total again.
_PERIODS_KEPT = 12


class Ledger:
    def __init__(self, patterns: Patterns, hub: Hub, memory: Memory, power: Sensor | None) -> None:
        self._patterns, self._name, self._axes = patterns, patterns.name, patterns.array.axes
        self._hub, self._memory, self._power = hub, memory, power
        self._totals = memory.data.energy.setdefault(self._name, Totals())
        self._ticks: deque[Tick] = deque(maxlen=1000)
        self._anchors: deque[Anchor] = deque(maxlen=50)
        self._angles: dict[str, float] = {}
        self._tracking: Pose = {}
        self._measured = patterns.array.meter is not None
        self._now = asyncio.get_running_loop().time
        self._ticked = self._now()
        self._ceiling, self._told_of_ceiling = Ceiling(patterns.array), False
        self._throttled: deque[Gained] = deque(maxlen=1000)

    async def keep_ticking(self) -> None:
        while True:
            await asyncio.sleep(TICK)
            await self._tick()

    async def watts(self) -> float | None:
        """None unless it is a measure of the light."""
        with suppress(DeviceError):
            return await self._unthrottled()
        return None

    async def _unthrottled(self) -> float | None:
        if self._power is None:
            return None
        with priority(Priority.MEASURE):
            reading = await self._power.read()
        if self._ceiling.holds(reading.value):
            raise Throttled("the inverter clips", reading)
        return reading.value

    def _look_for_a_ceiling(self, ticks: list[Tick]) -> None:
        if metered := [tick for tick in ticks if tick.watts is not None]:
            clear = self._patterns.clear([tick.moment for tick in metered])
            offered = self._patterns.clean.evaluate(clear, true_poses([tick.angles for tick in metered], {}))
            self._ceiling.observe([tick.watts or 0.0 for tick in metered], offered.power.tolist())

    def _tell_of_a_ceiling(self) -> None:
        if (watts := self._ceiling.seen) and not self._told_of_ceiling:
            self._told_of_ceiling = True
            message = (
                f"The power of {self._name} stays at {watts:.0f} W while the light changes, so its inverter "
                "seems to clip. Such times are left out of diagnosis and the gain. Give it as `max_power`."
            )
            self._hub.emit("clipping", message, array=self._name, watts=round(watts))

    def anchor(self, anchor: Anchor) -> None:
        self._anchors.append(anchor)

    async def settle(self, beliefs: Beliefs, *, last: bool = False) -> None:
        """Add up the ticks so far. Totals are stored before they are told, so a restart never lowers them."""
        if last or not self._ticks:
            await self._tick()
        ticks, gain = list(self._ticks), None
        if ticks:
            meter = self._patterns.array.meter
            fresh = 3 * (meter.every if meter else 0) + 2 * TICK
            near = (a for a in self._anchors if abs(a.time - ticks[-1].moment.time) <= fresh)
            anchors = sorted(near, key=lambda anchor: anchor.time)
            gain = await asyncio.to_thread(gained, self._patterns, ticks, anchors, beliefs)
            if self._power is not None:
                await asyncio.to_thread(self._look_for_a_ceiling, ticks)
                self._tell_of_a_ceiling()
            # Only now, so that a stop in the middle of the sum loses none.
            for _ in ticks:
                self._ticks.popleft()
            self._add(gain, self._patterns.site.place.local(ticks[-1].moment.time))
        while self._throttled and self._hub.snapshot is not None:
            self._add(gain := self._throttled.popleft(), self._hub.snapshot.time)
        await self._memory.save()
        if (snapshot := self._hub.snapshot) is not None and snapshot.clock_trusted:
            self._hub.publish(self._message(snapshot, gain))

    async def _tick(self) -> None:
        seconds, self._ticked = min(self._now() - self._ticked, 2 * TICK), self._now()
        snapshot = self._hub.snapshot
        if snapshot is None or not snapshot.clock_trusted or snapshot.sun_altitude <= 0:
            return
        # An axis whose sensor is lost is taken to stay where it was last seen.
        self._angles = angles = self._angles | known_angles(snapshot, self._axes)
        if len(angles) < len(self._axes):
            return
        if snapshot.mode == "tracking":
            self._tracking = angles
        tracking = self._tracking or angles if snapshot.mode == "stow" else None
        ghi = snapshot.readings.get("ghi")
        watts = None
        try:
            watts = await self._unthrottled()
        except Throttled as throttled:
            # The energy is real, but none of it is a gain: more light would not have been taken.
            taken = max(throttled.reading.value, 0.0)
            self._throttled.append(Gained(taken * seconds / 3600, taken * seconds / 3600, 0, 0, taken, True))
            return
        except DeviceError:
            pass
        self._ticks.append(Tick(moment_of(snapshot), seconds, angles, tracking, ghi, watts))

    def _add(self, gain: Gained, time: datetime) -> None:
        totals, self._measured = self._totals, gain.measured
        totals.wh += gain.wh
        totals.bare_wh += gain.bare_wh
        totals.doubt_wh += gain.doubt_wh
        totals.stow_loss_wh += gain.stow_loss_wh
        for period in _periods(time):
            if period in totals.measured or period not in totals.periods:
                wh, bare_wh = totals.measured.get(period, (0.0, 0.0))
                totals.measured[period] = (
                    wh + gain.wh * gain.measured,
                    bare_wh + gain.bare_wh * gain.measured,
                )
            wh, bare_wh = totals.periods.pop(period, (0.0, 0.0))
            totals.periods[period] = (wh + gain.wh, bare_wh + gain.bare_wh)
        totals.periods = dict(list(totals.periods.items())[-_PERIODS_KEPT:])
        totals.measured = {
            period: part for period, part in totals.measured.items() if period in totals.periods
        }

    def _message(self, snapshot: Snapshot, gain: Gained | None) -> Energy:
        totals = self._totals
        today, year = (totals.periods.get(period, (0.0, 0.0)) for period in _periods(snapshot.time))
        watts = 0.0 if snapshot.sun_altitude <= 0 else gain.watts if gain else None
        beyond = (totals.bare_wh, totals.doubt_wh, totals.stow_loss_wh)
        of_today, of_year = (
            totals.measured.get(period, (None, None) if period in totals.periods else (0.0, 0.0))
            for period in _periods(snapshot.time)
        )
        head = (snapshot.time, self._name, watts)
        return Energy(*head, *today, *year, totals.wh, self._measured, *beyond, *of_today, *of_year)


def _periods(time: datetime) -> tuple[str, str]:
    return time.date().isoformat(), str(time.year)
