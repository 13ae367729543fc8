"""The daemon's service that measures, counts energy and diagnoses."""

import asyncio
import logging

from controller.context import Context
from controller.measurement.memory import Memory
from controller.measurement.recovery import recover_measured
from controller.measurement.trial import TrialRunner
from controller.measurement.watcher import Watcher
from heliotilt.diagnosis.patterns import Patterns

log = logging.getLogger(__name__)

CLEAN_STOP = "clean stop"


async def serve(context: Context) -> None:
    """Watch every array until cancelled. Cancelled with `CLEAN_STOP`, it first counts the last energy."""
    memory = Memory(context.state_dir, context.hub)
    await memory.load()
    if any(totals.periods.keys() - totals.measured.keys() for totals in memory.data.energy.values()):
        await asyncio.to_thread(
            recover_measured, memory.data.energy, context.state_dir, context.site.place.zone
        )
    watchers: dict[str, Watcher] = {}
    trial = TrialRunner(context, lambda name: name in watchers and watchers[name].is_off_load)
    try:
        async with asyncio.TaskGroup() as group:
            group.create_task(trial.run())
            for name in context.site.arrays:
                patterns = await asyncio.to_thread(Patterns, context.site, name)
                watchers[name] = Watcher(context, patterns, memory)
                group.create_task(watchers[name].run())
    except asyncio.CancelledError as ending:
        if ending.args == (CLEAN_STOP,):
            await _close(list(watchers.values()))
        raise


async def _close(watchers: list[Watcher]) -> None:
    """A failure here must not be taken for a crash, after which the service would start again."""
    for watcher in watchers:
        try:
            await watcher.close()
        except Exception:
            log.exception("The last minutes of energy could not be counted")
