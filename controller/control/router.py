"""Lets the gate's orders through in a sequence in which no parts collide."""

import asyncio
from collections.abc import Callable, Mapping

from controller.safety import Order
from heliotilt.planning.paths import safe_order
from heliotilt.site import Site

Groups = list[tuple[str, ...]]
_STAND_STILL = Order()


def route(site: Site, start: Mapping[str, float], goal: Mapping[str, float]) -> Groups:
    """Groups of axes to move in turn. If not all can get there, as many as can."""
    groups = safe_order(site, start, goal)
    if groups is not None:
        return [*groups, tuple(name for name in goal if not any(name in group for group in groups))]
    reachable: dict[str, float] = {}
    for name in [*goal, *goal]:
        trial = {**reachable, name: goal[name]}
        if name not in reachable and (found := safe_order(site, start, trial)) is not None:
            reachable, groups = trial, found
    return [*(groups or []), tuple(name for name in reachable if start[name] == goal[name])]


class Router:
    """The search runs off the loop. Meanwhile an axis keeps its last order, unless that is to stand still."""

    def __init__(self, site: Site, wake: Callable[[], None]) -> None:
        self._site, self._wake = site, wake
        self._orders: Mapping[str, Order] = {}
        self._search: asyncio.Future[Groups] | None = None
        self._released: dict[str, Order] = {}
        self._reached: set[str] = set()
        self.blocked: frozenset[str] = frozenset()

    @property
    def searching(self) -> bool:
        return self._search is not None and not self._search.done()

    def release(
        self,
        orders: Mapping[str, Order],
        pose: Callable[[], Mapping[str, float]],
        has_reached: Callable[[str, Order], bool],
    ) -> Mapping[str, Order]:
        if orders != self._orders or self._search is None:
            self._orders, self._reached = orders, set()
            goal = {name: order.target for name, order in orders.items() if order.target is not None}
            self._search = asyncio.get_running_loop().run_in_executor(None, route, self._site, pose(), goal)
            self._search.add_done_callback(lambda _: self._wake())
            self._released = {name: order for name, order in self._released.items() if name in goal}
        if self._search.done() and len(self._reached) < len(orders):
            groups = self._search.result()
            routed = {name for group in groups for name in group}
            self.blocked = frozenset(n for n, o in orders.items() if o.target is not None and n not in routed)
            self._reached |= orders.keys() - routed
            self._released = {}
            for group in groups:
                self._released |= {name: orders[name] for name in group}
                self._reached |= {name for name in group if has_reached(name, orders[name])}
                if not self._reached.issuperset(group):
                    break
        return {name: self._released.get(name, _STAND_STILL) for name in orders}
