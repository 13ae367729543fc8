"""The tick: gather readings, put them and the commands to the safety gate, pass on its orders, tell."""

import asyncio
from collections.abc import Coroutine
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from math import isfinite
from typing import Any

from controller import commands, safety
from controller.context import Context
from controller.control import status
from controller.control.announcer import Announcer
from controller.control.axis import AxisControl
from controller.control.counted_axis import CountedAxis
from controller.control.homing import Homing
from controller.control.inputs import Inputs, with_readable_limits
from controller.control.memory import Memory, recall
from controller.control.router import Router
from controller.control.sun_table import SunTable
from controller.control.supply import Supply
from controller.control.timekeeping import Timekeeper
from controller.control.waiting import Doorbell
from controller.control.wishes import Adviser, Question
from controller.faults import Fault
from controller.hardware import Hardware
from controller.messages import Answer, AxisView, Command, Snapshot
from controller.safety import Senses, Verdict, Wishes
from controller.state import Stored

# Commands and dangerous readings wake the loop at once, so it can idle between them.
_TICK_MOVING, _TICK_AT_REST = 1.0, 2.0
_HUNG_AFTER = 90.0
# Less than a command's sender waits for its answer.
_TO_LOCK_OUT = 3.0
_OVERCAST = 0.9
# Degrees beyond its dead band within which an axis is said to be there.
_THERE = 1.0
# What these commands change is answered for only once it would outlive a kill.
_LASTING = ("stop", "unlock", "stow", "resume", "reset")
_RESTING = "The mirrors are at stow for a block of the trial."


class ControlLoop:
    def __init__(self, context: Context, hardware: Hardware, on_disk: Stored) -> None:
        site = self._site = with_readable_limits(context.site)
        self._hub, self._clock, self._hardware = context.hub, context.clock, hardware
        self._now = asyncio.get_running_loop().time
        self._started = self._now()
        self._bell = Doorbell()
        self.wake = self._bell.ring
        self.memory = Memory(context.state_dir, on_disk, self._hub)
        stored = self.memory.stored
        self._guard = recall(stored, site, self._started)
        relay = site.safety.master_relay
        master = hardware.switch(relay.device, relay.channel) if relay else None
        self._supply = Supply(site.safety.max_motors or len(site.axes) + 1, master, self._on_supply)
        self._axes = {name: self._control_of(name) for name in site.motorised}
        self._homing = Homing(site, self._axes)
        self._inputs = Inputs(site, hardware, self._hub, stored.steady_wind)
        self._timekeeper = Timekeeper(stored.last_time, has_rtc=site.safety.trust_clock)
        self._adviser, self._router = Adviser(site, self.wake), Router(site, self.wake)
        self._sun, self._announcer = SunTable(site.place), Announcer(self._hub)
        self._announcer.faults(self._guard, announce=False)
        self._starting = True
        # What the last status was made of, which seldom changes.
        self._news: object = None
        self._reason = ""
        self._by_hand: dict[str, float] = {}
        self._stowed = asyncio.Event()

    def _control_of(self, name: str) -> AxisControl:
        hardware = self._hardware.axis(name)
        parts = (name, self._site.axes[name], hardware, self._supply, self, self._guard.faults.get(name))
        return CountedAxis(*parts, self._hub) if hardware.counter else AxisControl(*parts)

    def tasks(self) -> list[Coroutine[Any, Any, None]]:
        """Everything that control needs. If one of them fails, the daemon must end."""
        own = [
            self._run(),
            self._inputs.poll(self.wake),
            self._adviser.run(),
            self.memory.run(),
            self._supply.hold_master(),
        ]
        return own + [task for axis in self._axes.values() for task in axis.tasks()]

    async def stow_for_shutdown(self) -> None:
        self._guard = replace(self._guard, shutting_down=True)
        self.wake()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._stowed.wait(), self._site.safety.shutdown_timeout)

    async def halt_motors(self) -> None:
        halted = await asyncio.gather(*(axis.halt() for axis in self._axes.values()))
        for name in (name for name, confirmed in zip(self._axes, halted, strict=True) if not confirmed):
            self._hub.emit("warning", f"Axis {name}: its drive did not confirm the stop.", axis=name)

    def trip(self, axis: str, fault: Fault, *, urgent: bool) -> None:
        before, self._guard = self._guard, safety.trip(self._guard, axis, fault, self._now(), urgent=urgent)
        if before.faults != self._guard.faults:
            self._announcer.faults(self._guard)
            self.wake()

    def recover(self, axis: str) -> None:
        if axis in self._guard.faults:
            self._guard = safety.recover(self._guard, axis)
            self._announcer.faults(self._guard)
            if axis not in self._guard.faults:
                self._hub.emit("recovered", f"Axis {axis} works again.", axis=axis)

    def note(self, axis: str, message: str, kind: str = "warning") -> None:
        self._announcer.note(axis, message, kind, self._now())

    def _on_supply(self) -> None:
        for axis in self._axes.values():
            axis.look_now()

    async def _run(self) -> None:
        while True:
            await self._inputs.take_topics()
            self._tick()
            moving = any(axis.direction for axis in self._axes.values())
            await self._bell.nap(_TICK_MOVING if moving else _TICK_AT_REST)

    def _tick(self) -> None:
        now, wall, site = self._now(), self._clock.now(), self._site
        senses = self._sense(now, wall)
        self._guard = safety.observe(self._guard, senses, now, site.safety)
        self._hub.answer_commands(lambda command: self._obey(command, senses))
        wishes = self._wishes(senses, now, wall)
        senses, wishes = self._homing.review(
            senses, wishes, self._hub.snapshot, lambda: self._pose(senses), now
        )
        verdict = safety.decide(self._guard, senses, wishes, now, site)
        self._supply.allow(verdict.supply)
        orders = self._router.release(
            verdict.orders,
            lambda: self._pose(senses),
            lambda name, order: self._axes[name].has_reached(order),
        )
        for name, axis in self._axes.items():
            axis.give(orders[name])
            if axis.idle_for > _HUNG_AFTER:
                raise RuntimeError(f"The task of axis {name} hangs")
        self._remember(now)
        self._tell(verdict, senses, now, wall)
        if self._guard.shutting_down and not self._router.searching:
            going = (n for n, order in verdict.orders.items() if order.target is not None)
            if all(n in self._router.blocked or self._axes[n].has_reached(verdict.orders[n]) for n in going):
                self._stowed.set()

    def _remember(self, now: float) -> None:
        self.memory.keep(self._guard, now, self._timekeeper.latest, self._inputs.steady_wind.to_store)

    def _sense(self, now: float, wall: float) -> Senses:
        doubt = self._timekeeper.doubt(wall, now, self._clock.synchronised())
        if self._starting:
            unready = self._inputs.awaited(now) or not (doubt or self._adviser.tried)
            self._starting = unready and now - self._started < self._site.safety.wind_timeout
        axes = {name: axis.senses() for name, axis in self._axes.items()}
        return self._inputs.senses(now, starting=self._starting, clock_doubt=doubt, axes=axes)

    def _obey(self, command: Command, senses: Senses) -> Future[Answer]:
        if command.angle is not None and not isfinite(command.angle):
            command = replace(command, angle=None)
        if command.action == "reset" and command.axis == "clock" and "clock" not in self._axes:
            answer = self._timekeeper.accept(self._clock.now())
        else:
            faulty = command.action == "reset" and command.axis in self._guard.faults
            self._guard, answer = commands.obey(self._guard, command, senses, self._now(), self._site)
            if faulty and command.axis:
                self._axes[command.axis].start_afresh()
                self._announcer.faults(self._guard)
        return self._once_it_lasts(command, answer)

    def _once_it_lasts(self, command: Command, answer: Answer) -> Future[Answer]:
        told: Future[Answer] = Future()
        stop = command.action == "stop"
        locking = asyncio.ensure_future(self._hardware.not_locked_out(_TO_LOCK_OUT)) if stop else None

        def tell(unsaved: str | None) -> None:
            if locking and not locking.done():
                locking.add_done_callback(lambda _: tell(unsaved))
                return
            caution = f" This is NOT saved ({unsaved}), so it may not outlive a restart." if unsaved else ""
            for name in locking.result() if locking and not locking.cancelled() else ():
                caution += f" Device {name} has NOT confirmed it, and may still stow by itself."
            told.set_result(replace(answer, message=answer.message + caution))
            self._announcer.command(command, told.result())

        if command.action in _LASTING:
            self._remember(self._now())
            self.memory.once_saved(tell)
        else:
            tell(None)
        return told

    def _pose(self, senses: Senses) -> dict[str, float]:
        """The best knowledge of every axis's true angle."""
        known = {name: sensed.angle for name, sensed in senses.axes.items()}
        known |= {name: self._inputs.value(f"axis.{name}", self._now()) for name in self._by_hand}
        guesses = {name: self._by_hand.get(name, axis.stow) for name, axis in self._site.axes.items()}
        return guesses | {name: angle for name, angle in known.items() if angle is not None}

    def _wishes(self, senses: Senses, now: float, wall: float) -> Wishes | None:
        """The planner's targets, moved into each sensor's own scale."""
        guard, hub = self._guard, self._hub
        if senses.clock_doubt:
            self._adviser.forget()
            return None
        corrections, nudges = hub.corrections, {} if now < guard.shed_until else hub.nudges
        stuck = frozenset(name for name in self._axes if safety.trouble(guard, senses, name, now))
        cover, shed = self._inputs.value("overcast", now), now < guard.shed_until
        overcast = None if cover is None else cover >= _OVERCAST
        # After a stow or manual control the axes start from elsewhere, so the plan is made anew.
        planned = hub.snapshot and hub.snapshot.mode in ("tracking", "night")
        resting = frozenset() if shed else hub.resting
        circumstances = (stuck, shed, overcast, planned, resting)
        all_read = all(sensed.angle is not None or name in stuck for name, sensed in senses.axes.items())
        if all_read and self._adviser.is_due(wall, circumstances):
            pose = {name: angle - corrections.get(name, 0) for name, angle in self._pose(senses).items()}
            sensed = (name for name in self._by_hand if self._inputs.value(f"axis.{name}", now) is not None)
            held = {name: pose[name] for name in (*sorted(stuck), *sensed)}
            ghi = self._inputs.value("ghi", now)
            self._adviser.ask(Question(wall, pose, held, ghi, overcast, shed, circumstances))
        wishes = self._adviser.wishes(wall, stuck)
        if wishes is None:
            return None
        if len(wishes.angles) > len(self._axes):
            self._by_hand = {name: angle for name, angle in wishes.angles.items() if name not in self._axes}
        if not (corrections or nudges or resting):
            return wishes
        angles = {n: angle + corrections.get(n, 0) + nudges.get(n, 0) for n, angle in wishes.angles.items()}
        angles |= {name: self._site.axes[name].stow for name in resting}
        reason = _RESTING if resting and not wishes.night else wishes.reason
        return replace(wishes, angles=angles, reason=reason)

    def _tell(self, verdict: Verdict, senses: Senses, now: float, wall: float) -> None:
        site, blocked, readings = self._site, self._router.blocked, self._inputs.values(now)
        motors = {name: self._view(name, verdict, senses, now) for name in self._axes}
        by_hand = {
            name: AxisView(readings.pop(f"axis.{name}", self._by_hand.get(name)), self._by_hand.get(name))
            for name in site.axes.keys() - motors.keys()
        }
        until = None if verdict.until is None else site.place.local(wall + verdict.until - now)
        ways = [view.to_go for view in motors.values()]
        if (news := (verdict, ways, blocked, until)) != self._news:
            self._news, self._reason = news, status.describe(verdict, motors, blocked, until, site.safety)
            self._announcer.verdict(
                verdict, self._reason, status.alarms(verdict, blocked), under_way=any(ways)
            )
        fresh = senses.wind is not None and now - senses.wind.time <= site.safety.wind_timeout
        snapshot = Snapshot(
            site.place.local(wall),
            now,
            verdict.mode,
            self._reason,
            *self._sun.at(wall),
            wind=senses.wind.value if senses.wind and fresh else None,
            axes={name: motors.get(name) or by_hand[name] for name in site.axes},
            readings=readings,
            devices=self._hardware.health(),
            clock_trusted=senses.clock_doubt is None,
            until=until,
            locked_out=self._guard.locked_out,
        )
        self._hub.publish(snapshot)

    def _view(self, name: str, verdict: Verdict, senses: Senses, now: float) -> AxisView:
        axis, sensed, target = self._axes[name], senses.axes[name], verdict.orders[name].target
        angle, fault = None if sensed.blind else sensed.angle, self._guard.faults.get(name)
        silence = "unreachable" if sensed.drive_silent else "blind" if sensed.blind else None
        if verdict.orders[name].homing:
            target = None
        to_go = None if angle is None else 0.0 if target is None else abs(target - angle)
        if to_go is not None and to_go <= _THERE + axis.dead_band:
            to_go = 0.0
        return AxisView(
            angle,
            target,
            axis.direction,
            fault.kind if fault and (now < fault.retry_at or sensed.doubted) else silence,
            to_go,
            axis.unsteady,
        )
