"""Carrying out a probe: the control loop makes the move, under all its rules."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

from controller.hub import Hub
from controller.messages import Nudge, Snapshot
from heliotilt.diagnosis.probes import Probe
from heliotilt.site import Site

T = TypeVar("T")

_SETTLED = 3
_ON_TARGET = 1.5
_SPARE_SECONDS = 30


def _is_tracking(snapshot: Snapshot | None) -> bool:
    return snapshot is not None and snapshot.mode == "tracking"


def is_on_target(snapshot: Snapshot | None, site: Site) -> bool:
    """Whether a probe would start from the pose at which it is judged safe, and hold still enough to tell."""
    if snapshot is None or not _is_tracking(snapshot):
        return False
    return all(
        view.angle is not None
        and view.target is not None
        and abs(view.angle - view.target) <= _ON_TARGET
        and not view.unsteady
        for name, view in snapshot.axes.items()
        if name in site.motorised and not view.fault
    )


async def run_probe(probe: Probe, site: Site, hub: Hub, read: Callable[[], Awaitable[T | None]]) -> list[T]:
    """Read at each step. Gives nothing if tracking is interrupted or a reading fails."""
    readings = []
    try:
        for step in probe.steps:
            travel = abs(step - hub.nudges.get(probe.axis, 0)) / site.axes[probe.axis].speed
            hub.steer(Nudge(probe.axis, step))
            if not await _arrives(hub, probe.axis, travel) or (reading := await read()) is None:
                return []
            readings.append(reading)
    finally:
        hub.steer(Nudge(probe.axis, 0))
    return readings


async def _arrives(hub: Hub, axis: str, travel: float) -> bool:
    resting = 0
    for second in range(round(2 * travel) + _SPARE_SECONDS):
        await asyncio.sleep(1)
        if hub.snapshot is None or not _is_tracking(hub.snapshot) or hub.resting:
            return False
        resting = 0 if hub.snapshot.axes[axis].motor else resting + 1
        if resting >= _SETTLED and second >= travel:
            return True
    return False
