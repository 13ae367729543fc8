"""Ways from one pose to another on which nothing collides."""

from collections.abc import Mapping

import numpy as np

from heliotilt.planning.limits import colliding
from heliotilt.planning.search import Box
from heliotilt.site import Site

__all__ = ["safe_order"]

_SPACING, _MOST_POSES = 0.5, 2000
_MOST_AT_ONCE = 3


def safe_order(
    site: Site, start: Mapping[str, float], goal: Mapping[str, float]
) -> list[tuple[str, ...]] | None:
    """Return groups of axes to move one after another, or None if every order collides.

    The axes of one group may run at any speeds, or stall. Axes missing from ``goal`` stay where they are.
    """
    here = {name: float(start.get(name, goal.get(name, axis.stow))) for name, axis in site.axes.items()}
    moving = tuple(name for name in site.axes if name in goal and goal[name] != here[name])
    orders = [_order(site, linked, here, goal) for linked in _linked(site) if set(linked) & set(moving)]
    groups: list[tuple[str, ...]] = []
    for order in orders:
        if order is None:
            return None
        groups += [()] * (len(order) - len(groups))
        groups[: len(order)] = [first + second for first, second in zip(groups, order, strict=False)]
    return groups


def _linked(site: Site) -> list[tuple[str, ...]]:
    """The sets of axes that have no array in common with one another."""
    sets = [{name} for name in site.axes]
    for array in site.arrays.values():
        touched = [axes for axes in sets if axes & set(array.axes)]
        sets = [axes for axes in sets if axes not in touched] + [set().union(*touched)]
    return [tuple(name for name in site.axes if name in axes) for axes in sets if axes]


def _order(
    site: Site, axes: tuple[str, ...], start: Mapping[str, float], goal: Mapping[str, float]
) -> list[tuple[str, ...]] | None:
    first = np.array([start[name] for name in axes])
    last = np.array([goal.get(name, start[name]) for name in axes])
    moving = tuple(name for name, moves in zip(axes, first != last, strict=True) if moves)
    if 1 < len(moving) <= _MOST_AT_ONCE:
        swept = Box(np.minimum(first, last), np.maximum(first, last)).grid(_SPACING, _MOST_POSES)
        if not colliding(site, axes, swept.reshape(-1, len(axes))).any():
            return [moving]
    dead_ends: set[frozenset[str]] = set()

    def clear(done: tuple[str, ...], name: str) -> bool:
        origin, end = (np.where(np.isin(axes, moved), last, first) for moved in (done, (*done, name)))
        hit = colliding(site, axes, np.linspace(origin, end, int(np.abs(end - origin).max() / _SPACING) + 2))
        # A sensor's error can put the start just inside a collision; backing out of it is allowed.
        return not hit[-1] and not hit[0 if done else min(int(np.argmin(hit)), 4) :].any()

    def complete(done: tuple[str, ...]) -> tuple[str, ...] | None:
        if len(done) == len(moving):
            return done
        if frozenset(done) not in dead_ends:
            for name in moving:
                if name not in done and clear(done, name) and (order := complete((*done, name))):
                    return order
            dead_ends.add(frozenset(done))
        return None

    order = complete(())
    return None if order is None else [(name,) for name in order]
