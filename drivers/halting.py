"""How a drive with no stop command is halted: it is aimed at where it stands."""

from collections.abc import Awaitable, Callable
from statistics import median

from drivers.capabilities import Reading

_READINGS = 5
_ARRIVED = 0.5


async def place_to_stand(read: Callable[[], Awaitable[Reading]], first: float, target: float | None) -> float:
    """Its present angle. One false reading would send it away, so away from its target it is a median."""
    angles = [first]
    while target is None or abs(angles[-1] - target) > _ARRIVED:
        if len(angles) == _READINGS:
            return median(angles)
        angles.append((await read()).value)
    return angles[-1]
