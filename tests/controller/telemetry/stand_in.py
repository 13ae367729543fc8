"""A hub that a test feeds, in place of the control loop, for the services to serve."""

import asyncio
import contextlib
import time
from dataclasses import replace
from datetime import datetime, timedelta

from controller.context import Context
from controller.hub import Hub
from controller.messages import Answer, AxisView, Energy, LineReading, Snapshot

NOON = datetime.fromisoformat("2026-06-21T12:00:00-04:00")


async def until(condition, timeout=30):
    """Return the condition's first true value. The time-out only keeps a broken test from hanging."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        await asyncio.sleep(0.01)
    return value


class StandIn:
    """Records the commands that reach the safety gate, and gives each the same `answer`."""

    def __init__(self, site, state_dir):
        self.hub = Hub()
        self.hub.now = lambda: NOON
        self.hub.wake = lambda: self.hub.answer_commands(self._decide)
        self.context = Context(site, self.hub, self, state_dir)
        self.commands = []
        self.answer = Answer(True, "Done.")
        axes = dict.fromkeys(site.axes, AxisView(12.34, 15.0))
        self.hub.publish(Snapshot(NOON, 0.0, "tracking", "Following the sun.", 120.0, 70.0, 2.5, axes))

    def now(self):
        return NOON.timestamp()

    def synchronised(self):
        return True

    def _decide(self, command):
        self.commands.append(command)
        return self.answer

    def show(self, **changes):
        self.hub.publish(replace(self.hub.snapshot, **changes))

    def measure(self, minute=0, array="main"):
        time = NOON + timedelta(minutes=minute)
        self.hub.publish(LineReading(time, array, (28.8,) * 8, (0.61,) * 8, 104.0))
        return time.isoformat()

    def count_energy(self, power=104.0, array="main", **more):
        self.hub.publish(Energy(NOON, array, power, 410.0, 350.0, 9000.0, 7000.0, 35600.0, True, **more))

    def warnings(self):
        return [event.message for event in self.hub.events if event.kind == "warning"]

    @contextlib.asynccontextmanager
    async def serving(self, serve):
        task = asyncio.create_task(serve(self.context))
        await asyncio.sleep(0)
        try:
            yield self
        finally:
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task
