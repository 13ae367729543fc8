"""An axis whose drive counts pulses: it can lose its position, and finds it again by homing."""

import asyncio
from collections.abc import Coroutine
from contextlib import nullcontext, suppress
from dataclasses import replace
from math import inf
from typing import Any

from controller import safety
from controller.control.axis import AxisControl, Supervisor
from controller.control.homing_schedule import HomingSchedule
from controller.control.miscounts import tell_of_homing
from controller.control.supply import Supply
from controller.control.waiting import Doorbell
from controller.faults import HOMING, LOST, Fault
from controller.hardware import AxisHardware
from controller.hub import Hub
from controller.safety import AxisSenses, Counting, Order
from drivers.capabilities import Count, DeviceError, HomingFailed, Priority, Reading, priority
from drivers.device import FunctionSensor
from heliotilt.site import Axis

_RENEW = 0.5
# A cold motor takes so many times as long, and backing off the end and returning so many seconds.
_SLOWEST, _TO_CONFIRM = 3.0, 60.0
# A drive's own hold may outlast the controller's by a few seconds.
_HOLD_WORTH_TELLING = 15.0


class CountedAxis(AxisControl):
    """While it is lost, homing or moved by its own drive, the closed loop gets no orders and no readings.

    `at_daybreak` and `way_is_clear` are told to it before each look at its senses.
    """

    def __init__(
        self,
        name: str,
        axis: Axis,
        hardware: AxisHardware,
        supply: Supply,
        boss: Supervisor,
        fault: Fault | None,
        hub: Hub,
    ) -> None:
        assert hardware.counter and hardware.drive and hardware.sensor and axis.sensor and axis.motor
        self.counter, self._counted_drive, self._hub = hardware.counter, hardware.drive, hub
        self._other_sensor = hardware.sensor if axis.sensor.device != axis.motor.device else None
        super().__init__(
            name, axis, replace(hardware, sensor=FunctionSensor(self._read)), supply, boss, fault
        )
        self.schedule = HomingSchedule(axis, hardware.drive.resolution)
        self.at_daybreak, self.way_is_clear, self.neighbours = False, True, frozenset[str]()
        self._count: Count | None = None
        self._given, self._given_at = Order(), -inf
        self._homing = self._rejoining = self._answers = self._works_now = False
        self._held_since = inf
        self._homing_bell = Doorbell()

    def tasks(self) -> list[Coroutine[Any, Any, None]]:
        return [*super().tasks(), self._home_when_told()]

    # What the control loop asks and tells.

    @property
    def lost(self) -> bool:
        return bool(self._count and self._count.lost)

    @property
    def wants_to_home(self) -> bool:
        if self.counter.end is None or self.lost:
            return self.counter.end is not None
        in_doubt = self._count and self._count.doubt and self.schedule.due_for_doubt(self._now())
        sure_to_move = self._homing or (self._works_now and self._answers)
        # Behind a late drive the order would lapse again and again, and each time homing would start over.
        return bool(self.at_daybreak or (in_doubt and sure_to_move)) and not self._hardware.was_late(
            self._now()
        )

    @property
    def _away(self) -> bool:
        held = self._count and self._count.held and not self._given.stowing
        return bool(held) or self.lost or self._homing

    def senses(self) -> AxisSenses:
        sensed, count = super().senses(), self._count
        homes = self.wants_to_home and self.way_is_clear
        if count is None:
            return sensed
        if self._away or self._rejoining:
            angle = count.position.value if count.position and self._answers else None
            sensed = replace(
                sensed, angle=angle, blind=angle is None, doubted=False, sensor_silent=not self._answers
            )
        homes = homes and self._answers
        return replace(
            sensed, counting=Counting(self.lost, self._trouble(count, homes), homes, self.neighbours)
        )

    def _trouble(self, count: Count, homes: bool) -> str | None:
        if not self._answers:
            return None
        if count.lost:
            doing = "It is homing" if self._homing else "It has yet to home"
            if count.held:
                doing = "It stows by its best guess, and homes after the gale"
            elif not self.way_is_clear:
                doing = "It cannot home, since it might collide on the way"
            return f"its position is unknown, because {count.lost}. {doing}"
        if self._now() - self._held_since > _HOLD_WORTH_TELLING and not self._given.stowing:
            return f"its drive has taken it to stow, because {count.held}"
        if homes and self._homing and not self.at_daybreak and count.doubt:
            return f"its count is in doubt, because {count.doubt}. It is homing"
        return None

    @property
    def direction(self) -> int:
        return self._count.running if self._count and self._away and self._answers else super().direction

    def has_reached(self, order: Order) -> bool:
        return not order.homing and super().has_reached(order)

    def give(self, order: Order) -> None:
        changed, self._given, self._given_at = order != self._given, order, self._now()
        super().give(Order() if order.homing or self._away or self._rejoining else order)
        if changed:
            self._homing_bell.ring()

    def start_afresh(self) -> None:
        if self.lost and self.counter.end is None:
            self.counter.vouch(self._axis.stow)
        super().start_afresh()

    # Reading.

    async def _read(self) -> Reading:
        """The closed loop's sensor. It waits for as long as the axis is away."""
        while True:
            try:
                with priority(Priority.MOTION) if self._away else nullcontext():
                    self._take(count := await self.counter.count())
            except DeviceError:
                self._answers = False
                if self._other_sensor is None or self._away:
                    raise
                return await self._other_sensor.read()
            if self._away or count.position is None:
                self._rejoining = True
                await asyncio.sleep(1)
                continue
            reading = await self._other_sensor.read() if self._other_sensor else count.position
            if self._rejoining:
                self._rejoin()
            return reading

    def _rejoin(self) -> None:
        self._feedback.start_over()
        self._approach.start_afresh()
        self._rejoining = False
        self._boss.wake()

    def _take(self, count: Count) -> None:
        before, self._count, self._answers = self._count, count, True
        self._held_since = min(self._held_since, self._now()) if count.held else inf
        if not (before and before.doubt):
            self._works_now = False
        if before and count.homings != before.homings:
            if before.doubt:
                self.schedule.tried(self._now())
            self._homed(count.drift)
        if self._away:
            super().give(Order())
        if count.lost and not (before and before.lost):
            self._boss.wake()
            if self.counter.end is None:
                fault = Fault(LOST, f"its position is unknown, because {count.lost}")
                self._boss.trip(self._name, fault, urgent=False)

    def _arrive(self) -> None:
        self._works_now = True
        super()._arrive()

    def _homed(self, drift: float | None) -> None:
        self.schedule.homed(self._now(), drift)
        self.at_daybreak, self._rejoining = False, True
        self._boss.recover(self._name)
        tell_of_homing(
            self._hub, self._name, drift, self._counted_drive.resolution, proven=self.schedule.proven
        )

    # Homing.

    def _may_home(self) -> bool:
        fresh = self._now() - self._given_at <= safety.ORDER_LIFETIME
        return fresh and self._given.homing and self.wants_to_home and not (self._count and self._count.held)

    async def _home_when_told(self) -> None:
        while True:
            await self._homing_bell.nap(1 if self._given.homing else 3600)
            if not self._may_home():
                continue
            async with self._supply.for_a_move() as powered:
                self._homing = self._rejoining = powered
                try:
                    with suppress(DeviceError):
                        await self._home()
                    await self.halt()
                finally:
                    self._homing = False
            self._boss.wake()

    async def _home(self) -> None:
        axis = self._axis
        deadline = self._now() + _SLOWEST * (axis.max - axis.min) / axis.speed + _TO_CONFIRM
        try:
            while self._homing and self._may_home():
                if self._now() > deadline:
                    raise HomingFailed("it takes far longer than its whole travel should")
                with priority(Priority.SAFETY if self._given.stowing else Priority.MOTION):
                    if await self.counter.keep_homing():
                        self._take(await self.counter.count())
                        return
                await self._homing_bell.nap(_RENEW)
        except HomingFailed as failure:
            self.at_daybreak = False
            self.schedule.tried(self._now())
            if self.lost:
                self._boss.trip(
                    self._name, Fault(HOMING, f"it cannot home: {failure}"), urgent=self._given.urgent
                )
            else:
                self._boss.note(self._name, f"it cannot home: {failure}")
