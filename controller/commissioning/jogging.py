"""Short moves of one axis with no daemon. Each step passes the same safety gate as the daemon's."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from controller import safety
from controller.commands import advice, obey
from controller.control.inputs import Inputs
from controller.control.memory import recall
from controller.hardware import Hardware
from controller.hardware.site_hardware import address_on
from controller.hub import Hub
from controller.input_table import without_topics
from controller.messages import LOCAL, Command
from controller.state import Stored, claim, load_state
from drivers.capabilities import Priority, Reading, priority
from heliotilt.site import Site

_STEP, _PULSE = 0.25, 1.0
_SETTLE = 1.5
_LONGEST_DRIVE_OVERTIME = 5.0


class NotAllowed(Exception):
    """The safety gate, or the person asked, says no."""


@dataclass(frozen=True)
class Run:
    """Angles read while the motor ran, from `began` until `ended`."""

    samples: list[Reading]
    began: float
    ended: float


def stored_state(state_dir: Path) -> Stored:
    """Raises `InputError` if a daemon is running."""
    # The directory is not kept, so that `heliotilt stop` can store a lock-out at any moment.
    with claim(state_dir) if state_dir.is_dir() else nullcontext():
        return load_state(state_dir)


class Jogger:
    def __init__(self, site: Site, name: str, hardware: Hardware, state_dir: Path) -> None:
        self._site, self._name, self._hardware, self._state_dir = site, name, hardware, state_dir
        self._axis, self._parts = site.axes[name], hardware.axis(name)
        master = site.safety.master_relay
        self._master = hardware.switch(master.device, master.channel) if master else None
        self._now = asyncio.get_running_loop().time
        self._heard_site = without_topics(site)
        self._inputs: Inputs | None = None

    async def order(self, target: float) -> safety.Order:
        """Ask the gate for a manual move. Raises `NotAllowed`, or `InputError` if a daemon is running."""
        stored, site = stored_state(self._state_dir), self._heard_site
        self._inputs = self._inputs or Inputs(site, self._hardware, Hub(), stored.steady_wind)
        await self._inputs.read_guards()
        now = self._now()
        # The caller reads the angle itself, since its sensor may not be set up yet.
        axes = dict.fromkeys(site.motorised, safety.AxisSenses(None, False, False, False, False, None))
        senses = self._inputs.senses(now, starting=False, clock_doubt=None, axes=axes)
        guard = safety.observe(recall(stored, site, now), senses, now, site.safety)
        guard, answer = obey(guard, Command("move", LOCAL, self._name, target), senses, now, site)
        if not answer.accepted:
            mend = f" {advice(guard, self._name)}" if self._name in guard.faults else ""
            raise NotAllowed(answer.message + mend)
        return safety.decide(guard, senses, None, now, site).orders[self._name]

    async def allow(self) -> None:
        """Before each step of a move that the caller makes itself. Raises as `order` does."""
        await self.order(self._axis.stow)
        if self._master:
            await self._master.close_for(safety.LONGEST_PULSE)

    async def run(
        self, wired: int, towards: int, seconds: float, angle: Callable[[], Awaitable[Reading]]
    ) -> Run:
        """Drive in the site file's direction `wired`, which in truth turns the axis `towards` that end."""
        try:
            with priority(Priority.MOTION):
                run = await self._run(wired, towards, seconds, angle)
        finally:
            await self.stop()
        await asyncio.sleep(max(_SETTLE, self._axis.reverse_pause))
        return run

    async def _run(
        self, wired: int, towards: int, seconds: float, angle: Callable[[], Awaitable[Reading]]
    ) -> Run:
        axis, motor = self._axis, self._parts.motor
        limit = axis.max if towards > 0 else axis.min
        samples: list[Reading] = []
        began, ended, goal = None, self._now(), None
        while True:
            order, reading = await self.order(limit), await angle()
            samples.append(reading)
            left = seconds if began is None else began + seconds - self._now()
            # It may be several times faster than the site file says: that is what is being found out.
            ahead = reading.value + towards * (3 * axis.speed * _PULSE + axis.coast)
            if not safety.pulse_allowed(order, 0, axis, towards, ahead, self._now() - reading.time):
                return Run(samples, began or ended, self._now())
            if self._master:
                await self._master.close_for(safety.LONGEST_PULSE)
            if motor is None:
                goal, arrived = await self._press_drive(
                    goal, wired * min(seconds * axis.speed, abs(limit - ahead))
                )
                began = began or self._now()
                if arrived or left < -_LONGEST_DRIVE_OVERTIME:
                    return Run(samples, began, self._now())
            else:
                pulse = max(round(min(left, _PULSE), 1), 0.1)
                await motor.pulse(wired, pulse)
                began, ended = began or self._now(), self._now() + pulse
                if left <= 2 * _STEP:
                    await asyncio.sleep(pulse)
                    return Run(samples, began, ended)
            await asyncio.sleep(_STEP)

    async def _press_drive(self, goal: float | None, degrees: float) -> tuple[float, bool]:
        """Start or continue a move on the drive's own scale; return its goal and whether it is there."""
        axis, drive = self._axis, self._parts.drive
        assert drive is not None and axis.motor is not None
        feedback = self._hardware.device(axis.motor.device).sensor(address_on(axis, axis.motor), "angle")
        here = self._hardware.gearing(axis, axis.motor).angle((await feedback.read()).value)
        if goal is None:
            goal = here + max(abs(degrees), 2 * drive.resolution) * (1 if degrees > 0 else -1)
            if abs(axis.clamp(here) - here) > 1:
                raise NotAllowed(
                    f"The drive is at {here:.1f}°, outside the limits: set its `offset` roughly first."
                )
            await drive.move_to(goal)
        else:
            await drive.keep_alive()
        return goal, abs(axis.clamp(goal) - here) <= max(drive.resolution, axis.tolerance)

    async def stop(self) -> None:
        mover = self._parts.motor or self._parts.drive
        assert mover is not None
        with priority(Priority.SAFETY):
            try:
                await mover.halt()
            finally:
                if self._master:
                    await self._master.open()
