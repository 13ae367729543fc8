"""Between the safety gate's memory and the state file. Writes happen off the loop, and seldom."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from math import inf
from pathlib import Path

from controller.control.waiting import Doorbell
from controller.hub import Hub
from controller.safety import Fault, Guard
from controller.state import SteadyWind, Stored, StoredFault, save_state
from heliotilt.site import Site

# The stored time is only a lower bound for the clock, so it can be an hour old.
_STORE_TIME_EVERY = 3600.0
_RETRY = 60.0


def recall(stored: Stored, site: Site, now: float) -> Guard:
    """Nothing is known of the wind while the controller was down, so a stored hold starts over."""
    return Guard(
        locked_out=stored.locked_out,
        faults={n: Fault(f.kind, f.message) for n, f in stored.faults.items() if n in site.motorised},
        wind_until=now + site.safety.resume_after if stored.wind_hold else -inf,
        wind_cause="a wind hold was in force before the restart",
        stow_commanded=stored.stow_commanded,
    )


class Memory:
    def __init__(self, directory: Path, stored: Stored, hub: Hub) -> None:
        self._directory, self._hub = directory, hub
        self._wanted = self._written = stored
        self._essence: object = None
        self._bell = Doorbell()
        self._failing = False
        # One thread keeps the writes in order.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="state")

    def keep(self, guard: Guard, now: float, last_time: float | None, steady: SteadyWind | None) -> None:
        latched = {name: fault for name, fault in guard.faults.items() if fault.retry_at == inf}
        hour = None if last_time is None else last_time // _STORE_TIME_EVERY
        essence = (guard.locked_out, latched, now < guard.wind_until, guard.stow_commanded, steady, hour)
        if essence != self._essence or guard.shutting_down:
            self._wanted = Stored(
                locked_out=guard.locked_out,
                faults={name: StoredFault(kind=f.kind, message=f.message) for name, f in latched.items()},
                wind_hold=now < guard.wind_until,
                steady_wind=steady,
                stow_commanded=guard.stow_commanded,
                last_time=last_time,
            )
        if essence != self._essence:
            self._essence = essence
            self._bell.ring()

    async def run(self) -> None:
        while True:
            await self._bell.nap(_RETRY if self._failing else 86400)
            await self.write()

    async def write(self) -> None:
        wanted = self._wanted
        if wanted == self._written:
            return
        try:
            await asyncio.get_running_loop().run_in_executor(
                self._thread, save_state, self._directory, wanted
            )
        except OSError as error:
            if not self._failing:
                self._hub.emit(
                    "warning",
                    f"The state cannot be saved in {self._directory} ({error.strerror}). Control goes on, "
                    "but a lock-out, fault or wind hold will not outlive a restart.",
                )
            self._failing = True
        else:
            self._written, self._failing = wanted, False

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
