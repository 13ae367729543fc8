"""A motor's start can reset every board on a weak supply, and a relay that was seen closed is then open."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf

# Seconds from a start's command until any reset that it causes has happened.
_TO_PASS = 0.5


class Inrush:
    """Control tells of each start here, and never waits for those who listen."""

    def __init__(self) -> None:
        self._over_at = -inf
        self._timeouts: list[asyncio.Timeout] = []

    def begins(self) -> None:
        now = asyncio.get_running_loop().time()
        self._over_at = now + _TO_PASS
        for timeout in self._timeouts:
            if not timeout.expired():
                timeout.reschedule(now)

    def since(self, time: float) -> bool:
        """Whether a board may have been reset after this time."""
        return time < self._over_at

    @contextmanager
    def ends(self, timeout: asyncio.Timeout) -> Iterator[None]:
        """Within this, a start makes the timeout run out at once."""
        self._timeouts.append(timeout)
        try:
            yield
        finally:
            self._timeouts.remove(timeout)
