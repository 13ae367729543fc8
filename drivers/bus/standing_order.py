"""With no checksum, a garbled query can be heard as a target. The order that stands must then be put back."""

import asyncio
from collections.abc import Callable
from math import inf

from drivers.bus.plain import Dialogue

# For this many seconds after a garbled or lost answer, the line is taken to garble queries too.
_BAD_LINE_REMEMBERED = 3600.0


class StandingOrder:
    """`order` gives the command that the device should be obeying, or None before it has had any.

    On a bad line, an order for which `follows_queries` holds goes out straight behind each query. One that
    waited for the query's time-out would let the motor run for a degree, perhaps in a lock-out.
    """

    def __init__(
        self, wire: Dialogue, order: Callable[[], bytes | None], follows_queries: Callable[[], bool]
    ) -> None:
        self._wire, self._order, self._follows_queries = wire, order, follows_queries
        self._bad_until = -inf
        wire.peer.on_trouble, wire.peer.after_query = self._on_trouble, self._after_query

    def restate(self) -> None:
        if order := self._order():
            self._wire.correct(order)

    def _on_trouble(self) -> None:
        self._bad_until = asyncio.get_running_loop().time() + _BAD_LINE_REMEMBERED
        self.restate()

    def _after_query(self, now: float) -> bytes | None:
        return self._order() if now < self._bad_until and self._follows_queries() else None
