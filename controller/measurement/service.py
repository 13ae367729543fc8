"""The daemon's service that measures, counts energy and diagnoses."""

import asyncio

from controller.context import Context
from controller.measurement.memory import Memory
from controller.measurement.watcher import Watcher
from heliotilt.diagnosis.patterns import Patterns


async def serve(context: Context) -> None:
    """Watch every array until cancelled."""
    memory = Memory(context.state_dir, context.hub)
    await memory.load()
    async with asyncio.TaskGroup() as group:
        for name in context.site.arrays:
            patterns = await asyncio.to_thread(Patterns, context.site, name)
            group.create_task(Watcher(context, patterns, memory).run())
