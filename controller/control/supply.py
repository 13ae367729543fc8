"""The motors' supply: how many may run at once, and the master relay."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from controller.control.waiting import Doorbell
from controller.safety import LONGEST_PULSE
from drivers.capabilities import DeviceError, Priority, Switch, priority

_RENEW = 0.5


class Supply:
    """The master relay closes only for moves, so a welded motor relay has no power in between."""

    def __init__(self, motors: int, master: Switch | None) -> None:
        self._slots = asyncio.Semaphore(motors)
        self._master = master
        self._users = 0
        self._allowed = False
        self._bell = Doorbell()
        self._closed = asyncio.Event()

    def allow(self, allowed: bool) -> None:
        if allowed != self._allowed:
            self._allowed = allowed
            self._bell.ring()

    @asynccontextmanager
    async def for_a_move(self) -> AsyncIterator[bool]:
        """Wait for a turn; yields whether the motors have power."""
        async with self._slots:
            self._users += 1
            try:
                self._bell.ring()
                if self._master is not None:
                    with suppress(TimeoutError):
                        await asyncio.wait_for(self._closed.wait(), 2)
                yield self._master is None or self._closed.is_set()
            finally:
                self._users -= 1

    async def hold_master(self) -> None:
        while self._master is not None:
            wanted = self._allowed and self._users > 0
            try:
                with priority(Priority.SAFETY):
                    if wanted:
                        await self._master.close_for(LONGEST_PULSE)
                        self._closed.set()
                    elif self._closed.is_set():
                        self._closed.clear()
                        await self._master.open()
            except DeviceError:
                self._closed.clear()
            await self._bell.nap(_RENEW if wanted else 3600)
