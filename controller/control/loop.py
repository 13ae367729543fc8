"""The tick: gather readings, put them and the commands to the safety gate, pass on its orders, tell."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import replace
from math import inf, isfinite
from typing import Any

from controller import safety
from controller.context import Context
from controller.control.announcer import Announcer
from controller.control.axis import AxisControl
from controller.control.inputs import Inputs
from controller.control.memory import Memory, recall
from controller.control.router import Router
from controller.control.steady_wind import SteadyWindCount
from controller.control.sun_table import SunTable
from controller.control.supply import Supply
from controller.control.timekeeping import Timekeeper
from controller.control.waiting import Doorbell
from controller.control.wishes import Adviser, Question
from controller.hardware import Hardware
from controller.messages import Answer, AxisView, Command, Snapshot
from controller.safety import Senses, Verdict, Wishes
from controller.state import Stored

# Commands and dangerous readings wake the loop at once, so it can idle between them.
_TICK_MOVING, _TICK_AT_REST = 1.0, 2.0
_HUNG_AFTER = 90.0
_OVERCAST = 0.9
# Sensors whose steps are finer than their noise.
_FLICKERING = {"witmotion"}


class ControlLoop:
    def __init__(self, context: Context, hardware: Hardware, stored: Stored) -> None:
        site = self._site = context.site
        self._hub, self._clock, self._hardware = context.hub, context.clock, hardware
        self._now = asyncio.get_running_loop().time
        self._started = self._now()
        self._bell = Doorbell()
        self.wake = self._bell.ring
        self._guard = recall(stored, site, self._started)
        self._steady_wind = SteadyWindCount(stored.steady_wind, site.safety.wind_stuck_after)
        self._senses = Senses(starting=True)
        relay = site.safety.master_relay
        master = hardware.switch(relay.device, relay.channel) if relay else None
        self._supply = Supply(site.safety.max_motors or len(site.axes) + 1, master)
        self._axes = {
            name: AxisControl(name, axis, hardware.axis(name), self._supply, self)
            for name, axis in site.motorised.items()
        }
        for name, axis in site.motorised.items():
            device = site.devices.get(axis.sensor.device or "") if axis.sensor else None
            self._axes[name].feedback.flicker.expected = bool(device and device.driver in _FLICKERING)
            if (fault := self._guard.faults.get(name)) and fault.kind in safety.SENSOR_FAULTS:
                self._axes[name].feedback.suspect = (fault.kind, fault.message)
        self._inputs = Inputs(site, hardware, self._hub, self.wake)
        self._timekeeper = Timekeeper(stored.last_time, has_rtc=site.safety.trust_clock)
        self._adviser, self._router = Adviser(site, self.wake), Router(site, self.wake)
        self._sun, self._announcer = SunTable(site.place), Announcer(self._hub)
        self.memory = Memory(context.state_dir, stored, self._hub)
        self._by_hand: dict[str, float] = {}
        self._stowed = asyncio.Event()

    def tasks(self) -> list[Coroutine[Any, Any, None]]:
        """Everything that control needs. If one of them fails, the daemon must end."""
        own = [
            self._run(),
            self._inputs.poll(),
            self._adviser.run(),
            self.memory.run(),
            self._supply.hold_master(),
        ]
        return own + [task for axis in self._axes.values() for task in (axis.run(), axis.feedback.watch())]

    async def stow_for_shutdown(self) -> None:
        self._guard = replace(self._guard, shutting_down=True)
        self.wake()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._stowed.wait(), self._site.safety.shutdown_timeout)

    async def halt_motors(self) -> None:
        halted = await asyncio.gather(*(axis.halt() for axis in self._axes.values()))
        for name in (name for name, confirmed in zip(self._axes, halted, strict=True) if not confirmed):
            self._hub.emit("warning", f"Axis {name}: its drive did not confirm the stop.", axis=name)

    def trip(self, axis: str, kind: str, message: str) -> None:
        before, self._guard = self._guard, safety.trip(self._guard, axis, kind, message, self._now())
        if self._guard is not before:
            self._announcer.fault(axis, self._guard.faults[axis], self._now())
            self.wake()

    def recover(self, axis: str) -> None:
        before, self._guard = self._guard, safety.recover(self._guard, axis)
        if before.faults != self._guard.faults:
            self._hub.emit("recovered", f"Axis {axis} works again.", axis=axis)

    def note(self, axis: str, message: str) -> None:
        self._announcer.note(axis, message, self._now())

    async def _run(self) -> None:
        while True:
            await self._inputs.take_topics()
            self._tick()
            moving = any(axis.direction for axis in self._axes.values())
            await self._bell.nap(_TICK_MOVING if moving else _TICK_AT_REST)

    def _tick(self) -> None:
        now, wall, site = self._now(), self._clock.now(), self._site
        senses = self._senses = self._sense(now, wall)
        self._guard = safety.observe(self._guard, senses, now, site.safety)
        self._hub.answer_commands(self._obey)
        verdict = safety.decide(self._guard, senses, self._wishes(now, wall), now, site)
        self._supply.allow(safety.supply_allowed(self._guard))
        orders = self._router.release(
            verdict.orders, self._pose, lambda n, order: self._axes[n].has_reached(order)
        )
        for name, axis in self._axes.items():
            axis.give(orders[name])
            if now - axis.alive_at > _HUNG_AFTER:
                raise RuntimeError(f"The task of axis {name} hangs")
        self.memory.keep(self._guard, now, self._timekeeper.latest, self._steady_wind.to_store)
        reason = self._announcer.verdict(verdict, self._router.blocked)
        self._hub.publish(self._snapshot(replace(verdict, reason=reason), now, wall))
        if self._guard.shutting_down and not self._router.searching:
            going = (n for n, order in verdict.orders.items() if order.target is not None)
            if all(n in self._router.blocked or self._axes[n].has_reached(verdict.orders[n]) for n in going):
                self._stowed.set()

    def _sense(self, now: float, wall: float) -> Senses:
        inputs, rules, wind = self._inputs, self._site.safety, self._inputs.wind
        doubt = self._timekeeper.doubt(wall, now, self._clock.synchronised())
        unready = inputs.awaited() or not (doubt or self._adviser.tried)
        starting = self._senses.starting and unready and now - self._started < rules.wind_timeout
        return Senses(
            starting=starting,
            wind=wind.reading if wind else None,
            wind_changed_at=self._steady_wind.changed_at(wind, now),
            wind_awaited_since=self._started if wind and not wind.reading else inf,
            emergency_stop=inputs.emergency_stop(now),
            alarms=inputs.alarms(now, starting=starting),
            battery=inputs.value("battery", now),
            over_limit=inputs.over_limit(now),
            raining=inputs.raining(now),
            snowing=inputs.snowing(now),
            clock_doubt=doubt,
            blind=frozenset(name for name, axis in self._axes.items() if axis.blind),
            unreachable=frozenset(name for name, axis in self._axes.items() if axis.unreachable),
        )

    def _obey(self, command: Command) -> Answer:
        if command.angle is not None and not isfinite(command.angle):
            command = replace(command, angle=None)
        if command.action == "reset" and command.axis == "clock" and "clock" not in self._axes:
            self._timekeeper.accept()
            answer = Answer(True, "The clock's present time is taken as right.")
        else:
            fault = self._guard.faults.get(command.axis or "")
            self._guard, answer = safety.obey(self._guard, command, self._senses, self._now(), self._site)
            if command.action == "reset" and answer.accepted and command.axis and fault:
                self._axes[command.axis].start_afresh()
                self._hub.withdraw(fault.kind, command.axis)
        self._announcer.command(command, answer)
        return answer

    def _pose(self) -> dict[str, float]:
        """The best knowledge of every axis's true angle."""
        known = {name: axis.feedback.estimate() for name, axis in self._axes.items()}
        known |= {name: self._inputs.value(f"axis.{name}", self._now()) for name in self._by_hand}
        guesses = {name: self._by_hand.get(name, axis.stow) for name, axis in self._site.axes.items()}
        return guesses | {name: angle for name, angle in known.items() if angle is not None}

    def _wishes(self, now: float, wall: float) -> Wishes | None:
        """The planner's targets, moved into each sensor's own scale."""
        guard, senses, hub = self._guard, self._senses, self._hub
        if senses.clock_doubt:
            self._adviser.forget()
            return None
        stuck = senses.blind | senses.unreachable | {n for n, f in guard.faults.items() if now < f.retry_at}
        cover, shed = self._inputs.value("overcast", now), now < guard.shed_until
        overcast = None if cover is None else cover >= _OVERCAST
        # After a stow or manual control the axes start from elsewhere, so the plan is made anew.
        circumstances = (stuck, shed, overcast, hub.snapshot and hub.snapshot.mode in ("tracking", "night"))
        all_read = all(axis.feedback.reading or name in stuck for name, axis in self._axes.items())
        if all_read and self._adviser.is_due(wall, circumstances):
            pose = {name: angle - hub.corrections.get(name, 0) for name, angle in self._pose().items()}
            sensed = (name for name in self._by_hand if self._inputs.value(f"axis.{name}", now) is not None)
            held = {name: pose[name] for name in (*sorted(stuck), *sensed)}
            ghi = self._inputs.value("ghi", now)
            self._adviser.ask(Question(wall, pose, held, ghi, overcast, shed, circumstances))
        wishes = self._adviser.wishes(wall)
        if wishes is None:
            return None
        if len(wishes.angles) > len(self._axes):
            self._by_hand = {name: angle for name, angle in wishes.angles.items() if name not in self._axes}
        if not (hub.corrections or hub.probes):
            return wishes
        nudge = {n: hub.corrections.get(n, 0) + (0 if shed else hub.probes.get(n, 0)) for n in wishes.angles}
        return replace(wishes, angles={name: angle + nudge[name] for name, angle in wishes.angles.items()})

    def _snapshot(self, verdict: Verdict, now: float, wall: float) -> Snapshot:
        readings, senses, views = self._inputs.values(now), self._senses, {}
        for name in self._site.axes:
            if axis := self._axes.get(name):
                views[name] = AxisView(
                    axis.angle, verdict.orders[name].target, axis.direction, self._fault(name, now)
                )
            else:
                planned = self._by_hand.get(name)
                views[name] = AxisView(readings.pop(f"axis.{name}", planned), planned)
        fresh = senses.wind is not None and now - senses.wind.time <= self._site.safety.wind_timeout
        return Snapshot(
            self._site.place.local(wall),
            now,
            verdict.mode,
            verdict.reason,
            *self._sun.at(wall),
            wind=senses.wind.value if senses.wind and fresh else None,
            axes=views,
            readings=readings,
            devices=self._hardware.health(),
            clock_trusted=senses.clock_doubt is None,
        )

    def _fault(self, name: str, now: float) -> str | None:
        fault = self._guard.faults.get(name)
        if fault is not None and now < fault.retry_at:
            return fault.kind
        return (
            "unreachable"
            if name in self._senses.unreachable
            else "blind"
            if name in self._senses.blind
            else None
        )
