"""The length, overhang and sag of a mirror that collect most in a year, within the site's limits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from threading import Event

from heliotilt.errors import InputError
from heliotilt.planning.design.layout import Tables, as_toml, within
from heliotilt.planning.design.trial import Changes, Outcome, Trial
from heliotilt.planning.planner import check_inputs
from heliotilt.planning.progress import OnProgress, Progress, Work, quietly
from heliotilt.site import Array, Mirror, Site
from heliotilt.text import suggest
from heliotilt.weather import Weather

Point = tuple[int, int, int]
"""Length, overhang and sag, each in steps from none to the most that is allowed."""

_STEPS = 32
_MOST_TRIED = 50
# The diagonals follow a cap, under which a longer mirror must be flatter.
_MOVES = ((0, 2, 0), (1, 0, 0), (0, 0, 1), (-1, 0, 0), (0, 0, -1), (0, -2, 0), (1, 0, -1), (-1, 0, 1))
_BENDING_COST = 0.002  # an arc must beat a flat mirror by more than the sketch can be wrong
_DEEPEST_SAG = 0.12  # of the length: a half arc of 27°


@dataclass(frozen=True)
class Sizing:
    """The best mirror that was found, beside the one that the site has and a bare panel at its best tilt."""

    array: str
    mirrors: tuple[str, ...]
    length: float
    overhang: float
    sag: float
    at_limit: tuple[str, ...]
    best: Outcome
    given: Outcome
    baseline: float
    unit: str
    site: Site
    """The site with the mirror at its new size."""

    @property
    def fragment(self) -> str:
        """The mirrors' new tables, as TOML."""
        mirrors = self.site.arrays[self.array].mirrors
        tables: Tables = {name: mirrors[name].model_dump(exclude_unset=True) for name in self.mirrors}
        return as_toml({"array": {self.array: {"mirror": tables}}})


def size_mirror(
    site: Site,
    weather: Weather,
    *,
    array: str | None = None,
    mirrors: Sequence[str] = (),
    max_length: float | None = None,
    max_overhang: float | None = None,
    max_sag: float | None = None,
    area_cost: float = 0.01,
    progress: Progress = quietly,
    on_progress: OnProgress | None = None,
    cancel: Event | None = None,
) -> Sizing:
    """Size the named mirrors alike (default: the first and its twins), each size at its own best angles.

    Parameters
    ----------
    site, weather
        The site, and weather that was read for its place.
    array, mirrors
        Their names. The default array is the first that has a mirror.
    max_length
        By default, three times the panel's depth. [m]
    max_overhang
        On each side; by default, the panel's depth. [m]
    max_sag
        By default 12% of the length. With several axes, a flat mirror is bent only if it is given. [m]
    area_cost
        The share that each panel's worth of mirror area must add to pay, since a bigger mirror nearly always
        adds something. [unitless]
    progress, on_progress, cancel
        As for `plan`.
    """
    check_inputs(site, weather)
    trial = Trial(site, array_with_mirrors(site, array), weather, Work(progress, on_progress, cancel))
    names = _chosen(trial.array, mirrors)
    first, panel = trial.array.mirrors[names[0]], trial.array.panel
    hinge, depth = _hinge_and_depth(trial.array, first)
    longest = min(max(3 * depth, first.length), 100) if max_length is None else max_length
    widest = 0 if first.edge == "corners" else depth if max_overhang is None else max_overhang
    stays_flat = max_sag is None and not first.sag and len(trial.array.axes) > 1
    deepest = (
        0 if first.edge == "corners" or stays_flat else _DEEPEST_SAG * longest if max_sag is None else max_sag
    )
    within("max_length", longest, 0.01, 100, " m")
    within("max_overhang", widest, 0, 100, " m")
    within("max_sag", deepest, 0, 50, " m")
    within("area_cost", 100 * area_cost, 0, 100, " %")

    baseline = trial.baseline()
    if baseline <= 0:
        raise InputError(f"{weather.source}: gives the panel no light in the months and hours that count.")

    def size(point: Point) -> tuple[float, float, float]:
        length, overhang = longest * point[0] / _STEPS, widest * point[1] / _STEPS
        # The first millimetres of sag change the most, so the steps grow.
        sag = min(_DEEPEST_SAG * length, deepest) * (point[2] / _STEPS) ** 2
        return round(length, 4), round(overhang, 4), round(sag, 4)

    def changes(point: Point) -> Changes:
        length, overhang, sag = size(point)
        width = (
            (first.width or 0) * length / first.length if first.edge == "corners" else hinge + 2 * overhang
        )
        return {name: {"length": length, "width": round(width, 4), "sag": sag} for name in names}

    tried = count(1)

    def merit(point: Point) -> float:
        collected, excess = trial.rough(
            changes(point), f"Trying size {next(tried)} of about {_MOST_TRIED} at most"
        )
        area = sum(keys["length"] * keys["width"] for keys in changes(point).values()) / (
            panel.width * panel.length
        )
        area *= 2 if first.edge == "corners" else 1  # four rhombi
        bending = _BENDING_COST if point[2] else 0
        return -excess if excess else collected / (1 + area_cost * area + bending)

    point, best = _first_sound(trial, _ranked(merit, overhangs=widest > 0, sags=deepest > 0), changes)
    bounds = zip(("length", "overhang", "sag"), point, (longest, widest, deepest), strict=True)
    at_limit = tuple(name for name, steps, most in bounds if most and steps == _STEPS)
    unit = "kWh/m²" if trial.counts_light else "kWh"
    resized = trial.changed(changes(point))
    given = trial.full({}, "the given size")
    trial.work.finish()
    return Sizing(trial.name, names, *size(point), at_limit, best, given, baseline, unit, resized)


def array_with_mirrors(site: Site, name: str | None) -> str:
    """Return the array that is named, or else the first that has a mirror."""
    if name is not None and name not in site.arrays:
        raise InputError(f'{site.path or "The site"} has no array "{name}".{suggest(name, site.arrays)}')
    for each in site.arrays if name is None else [name]:
        if site.arrays[each].mirrors:
            return each
    where = "any array" if name is None else f"array.{name}"
    raise InputError(
        f"{site.path or 'The site'} has no mirror in {where}. `heliotilt design bottom` writes one."
    )


def check_mirrors(array: Array, names: Sequence[str]) -> None:
    if isinstance(names, str):
        raise InputError(f'`mirrors` must be a list of names, such as ["{names}"].')
    for name in names:
        if name not in array.mirrors:
            raise InputError(f'There is no mirror "{name}": the array has {", ".join(array.mirrors)}.')


def _chosen(array: Array, names: Sequence[str]) -> tuple[str, ...]:
    def shape(mirror: Mirror) -> tuple[object, ...]:
        return _hinge_and_depth(array, mirror), mirror.edge == "corners"

    check_mirrors(array, names)
    for name in names:
        if shape(array.mirrors[name]) != shape(array.mirrors[names[0]]):
            raise InputError(f"The mirrors {names[0]} and {name} are on unlike edges: size them one by one.")
    first = next(iter(array.mirrors.values()))
    twins = [
        name
        for name, mirror in array.mirrors.items()
        if shape(mirror) == shape(first) and (mirror.length, mirror.setting) == (first.length, first.setting)
    ]
    return tuple(dict.fromkeys(names or twins))


def _hinge_and_depth(array: Array, mirror: Mirror) -> tuple[float, float]:
    panel = array.panel
    return (panel.length, panel.width) if mirror.edge in ("left", "right") else (panel.width, panel.length)


def _ranked(merit: Callable[[Point], float], *, overhangs: bool, sags: bool) -> list[Point]:
    """Return every buildable point that was tried, best first.

    Arcs are slow to trace, so the flat mirror is sized first, and sized again only if bending it pays.
    """
    merits = {(length, 0, 0): merit((length, 0, 0)) for length in (4, 12, 20, 32)}
    _climb(merit, merits, (_STEPS, _STEPS * overhangs, 0), stride=8)
    flat = max(merits, key=merits.__getitem__)
    for sag in (4, 8, 16) if sags else ():
        bent = flat[0], flat[1], sag
        merits[bent] = merit(bent)
    if max(merits.values()) > merits[flat]:
        _climb(merit, merits, (_STEPS, _STEPS * overhangs, _STEPS), stride=4)
    sound = [point for point in merits if merits[point] > -math.inf]
    return sorted(sound, key=merits.__getitem__, reverse=True)


def _climb(merit: Callable[[Point], float], merits: dict[Point, float], most: Point, stride: int) -> None:
    """Add to `merits` by walking uphill from its best, halving the stride where no move gains."""
    while stride and len(merits) < _MOST_TRIED:
        here = max(merits, key=merits.__getitem__)
        for move in _MOVES:
            length, overhang, sag = (
                min(max(at + stride * by, 0), top) for at, by, top in zip(here, move, most, strict=True)
            )
            point = max(length, 1), overhang, sag
            if point not in merits:
                merits[point] = merit(point)
                if merits[point] > merits[here]:
                    break
        else:
            stride //= 2


def _first_sound(
    trial: Trial, points: list[Point], changes: Callable[[Point], Changes]
) -> tuple[Point, Outcome]:
    reason = "every size collides with another part."
    # The runners-up lie close to the best and may share its fault, so the later tries reach further down.
    for point in (points[place] for place in (0, 2, 6, 14) if place < len(points)):
        outcome = trial.full(changes(point), "the best size")
        if not outcome.unmet:
            return point, outcome
        reason = outcome.unmet[0].message
    raise InputError(
        f"{trial.site.path or 'The site'}: no mirror was found that keeps the site's limits. {reason}"
    )
