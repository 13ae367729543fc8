"""The rule that keeps a line from being shorted under load, whenever the controller dies.

Nothing is switched on for good. The isolator and every short are pulses that their boards time,
and a short is only sent while it is certain to end before the isolation does.
"""

import asyncio

from controller.hardware.inrush import Inrush
from drivers.capabilities import DeviceError, Switch

# Boards time their pulses in steps of 0.1 s, and contacts take a moment to part.
RELEASE_SECONDS = 0.15


class MeasurementAborted(Exception):
    """The measurement could not go on safely, or in time."""


class Interlock:
    """One measurement's hold on the switches. `guard` is how late a board may act on a command."""

    def __init__(self, isolator: Switch | None, guard: float, inrush: Inrush) -> None:
        # With no isolator there is none for a reset to drop.
        self._isolator, self._inrush = isolator, inrush if isolator else Inrush()
        self._guard = guard
        self._now = asyncio.get_running_loop().time
        self._isolated_until = self._confirmed_at = float("-inf")
        self._taken = False
        self._pulse_ends: dict[Switch, float] = {}

    async def isolate(self, seconds: float) -> None:
        """Take the lines off the load, leaving `seconds` in which pulses may run."""
        length = seconds + self._guard + RELEASE_SECONDS
        # A board may ignore a pulse during a pulse, which would then end sooner than we count on.
        if self._isolator and await self._isolator.is_closed():
            raise MeasurementAborted("the lines are still isolated from before")
        sent = self._now()
        if self._isolator:
            self._taken = True
            await self._isolator.close_for(length)
            if not await self._isolator.is_closed():
                raise MeasurementAborted("the isolating relay did not close")
        self._isolated_until = sent + length

    async def confirm(self) -> None:
        """Just before a short. A motor's start on a weak supply resets the board, and drops the isolator."""
        self._confirmed_at = self._now()
        if self._isolator and not await self._isolator.is_closed():
            raise MeasurementAborted("the isolating relay has dropped")

    async def pulse(self, switch: Switch, seconds: float) -> None:
        """Close a switch for `seconds`, unless the isolation might end first, or has perhaps been dropped."""
        last_chance = self._isolated_until - self._guard - RELEASE_SECONDS - seconds
        if self._now() >= last_chance or self._inrush.since(self._confirmed_at):
            raise self._given_up()
        late = self._guard
        try:
            async with asyncio.timeout_at(last_chance) as timeout:
                with self._inrush.ends(timeout):
                    await switch.close_for(seconds)
            late = 0.0
        except TimeoutError:
            raise self._given_up() from None
        finally:
            self._pulse_ends[switch] = self._now() + late + seconds + RELEASE_SECONDS

    def _given_up(self) -> MeasurementAborted:
        started = self._inrush.since(self._confirmed_at)
        return MeasurementAborted("a motor started meanwhile" if started else "the bus is too slow")

    async def release(self, switch: Switch) -> None:
        """End a pulse early."""
        await switch.open()
        del self._pulse_ends[switch]

    async def wait_until_open(self) -> None:
        """Let every pulse run out, and see that it has."""
        if self._pulse_ends:
            await asyncio.sleep(max(self._pulse_ends.values()) - self._now())
        for switch in list(self._pulse_ends):
            if await switch.is_closed():
                await switch.open()
            del self._pulse_ends[switch]

    async def reconnect(self) -> None:
        """Put the lines back on the load early. On any doubt the isolator's own timer does it."""
        try:
            await self.wait_until_open()
            if self._isolator and self._taken:
                await self._isolator.open()
        except DeviceError:
            return
