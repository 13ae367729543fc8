"""The curves of modules in series, whose bypass diodes give the power curve several peaks."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heliotilt.electrical.curves import Curves, added, floored, inverted, stacked
from heliotilt.electrical.diode import Floats, WarmCell
from heliotilt.electrical.strings import Detail, Levels, breaking_curves, light_levels, string_curves

BYPASS_VOLTAGE = -0.5
# Curves are made in runs of about this many knots, which stay within the processor's cache.
_KNOTS_AT_ONCE = 16_000
# Merging the spans of a single module costs more than it saves.
_FEW_SPANS = 3

Moments = NDArray[np.intp]


class _Groups(NamedTuple):
    """The spans of each string, merged into groups that have much the same light. Empty groups come last."""

    suns: Floats  # (n, strings, groups, halves, levels)
    spans: Floats  # (n, strings, groups): how many are in each
    cells: Floats  # (levels,)


def series_curves(
    cell: WarmCell, spans: Sequence[Floats], strings: int, detail: Detail, *, bypassed: bool
) -> Iterator[tuple[Moments, Curves]]:
    """Yield some moments, and then each string's voltage over its current, as (moments, strings, knots).

    Each item of `spans` is the light under equally long spans of a bypass diode, in suns, with shape
    (n, spans, halves in parallel, cells in series). Its spans are in the order of their modules.
    Most spans are lit much like others and share a curve, so moments that need as many curves go together.
    """
    if len(spans) == 1 and spans[0].shape[1] <= _FEW_SPANS:
        count, _, halves, cells = spans[0].shape
        each = _span_curves(cell, light_levels(spans[0].reshape(count, -1, cells)), halves, detail)
        yield np.arange(count), _in_series([each], strings, bypassed)
        return
    kinds = [_grouped(suns, strings, detail.alike) for suns in spans]
    filled = np.array([np.count_nonzero(kind.spans, axis=2).max(axis=1) for kind in kinds])
    order = filled.sum(axis=0).argsort(kind="stable")
    knots = strings * spans[0].shape[2] * sum(map(len, detail[:3]))
    runs = filled.sum(axis=0)[order].cumsum() * knots // _KNOTS_AT_ONCE
    for moments in np.split(order, np.flatnonzero(runs[1:] != runs[:-1]) + 1):
        warm, most = cell.take(moments), filled[:, moments].max(axis=1)
        curves = [
            _group_curves(warm, kind.suns[moments, :, :count], kind.cells, detail)
            for kind, count in zip(kinds, most, strict=True)
        ]
        sizes = [kind.spans[moments, :, :count] for kind, count in zip(kinds, most, strict=True)]
        yield moments, _in_series(curves, strings, bypassed, np.concatenate(sizes, axis=2))


def breaking_series_curves(
    cell: WarmCell, spans: Sequence[Floats], strings: int, breakdown: float, *, bypassed: bool
) -> Curves:
    """The same for all moments, with cells that conduct backwards at `breakdown` volts."""
    curves = []
    for suns in spans:
        count, _, halves, cells = suns.shape
        pushed = suns.min(axis=-1).max(axis=-1).T.repeat(halves, axis=0) if halves > 1 else None
        each = breaking_curves(cell, suns.reshape(count, -1, cells), pushed, breakdown)
        curves.append(_in_parallel(each, halves))
    return _in_series(curves, strings, bypassed)


def _grouped(suns: Floats, strings: int, alike: float) -> _Groups:
    count, spans, halves, cells = suns.shape
    levels, spans = light_levels(suns.reshape(count, -1, cells)), spans // strings
    # One row for each level of each half, and a column for each span of each string at each moment.
    by_half = levels.suns.reshape(len(levels.cells), -1, halves, count).transpose(2, 0, 3, 1)
    light = by_half.reshape(-1, count * strings * spans)
    first = np.arange(0, light.shape[1], spans)[:, None]
    light = light.take((light.sum(axis=0).reshape(-1, spans).argsort(axis=1) + first).ravel(), axis=1)
    # From the darkest span up, a new group begins wherever the changes have added up to `alike`.
    logs = np.log(light)
    change = np.append(0, np.abs(logs[:, 1:] - logs[:, :-1]).max(axis=0)).reshape(-1, spans)
    change[:, 0] = 0
    band = change.cumsum(axis=1) // alike
    group = np.zeros(band.shape, np.intp)
    np.cumsum(band[:, 1:] != band[:, :-1], axis=1, out=group[:, 1:])
    member = (group[:, None] == np.arange(group.max() + 1)[:, None]).astype(np.float32)
    sizes = member @ np.ones((spans, 1), np.float32)
    means = member @ light.T.reshape(-1, spans, len(light)) / np.maximum(sizes, 1)
    # An empty group adds nothing, but needs some light to have a curve.
    means += (sizes == 0) * means[:, :1]
    shape = (count, strings, -1)
    return _Groups(means.reshape(*shape, halves, len(levels.cells)), sizes.reshape(shape), levels.cells)


def _group_curves(cell: WarmCell, suns: Floats, cells: Floats, detail: Detail) -> Curves:
    count, *_, halves, levels = suns.shape
    light = np.ascontiguousarray(suns.reshape(count, -1, levels).T)
    return _span_curves(cell, Levels(light, cells), halves, detail)


def _span_curves(cell: WarmCell, levels: Levels, halves: int, detail: Detail) -> Curves:
    darkest = levels.suns[0].reshape(-1, halves, levels.suns.shape[-1])
    pushed = darkest.max(axis=1).repeat(halves, axis=0) if halves > 1 else None
    return _in_parallel(string_curves(cell, levels, pushed, detail), halves)


def _in_parallel(each: Curves, halves: int) -> Curves:
    """Join each run of `halves` curves (n, spans x halves, knots) into that of its span."""
    if halves == 1:
        return each
    count, _, knots = each.x.shape
    by_span = Curves(*(part.reshape(count, -1, halves, knots) for part in inverted(each)))
    return inverted(added(_from_one_voltage(by_span)))


def _in_series(spans: Sequence[Curves], strings: int, bypassed: bool, times: Floats | None = None) -> Curves:
    """Join batches of curves (n, spans, knots) into strings. Each curve counts so many `times`."""
    count = len(spans[0].x)
    curves = stacked(
        [Curves(*(part.reshape(count * strings, -1, part.shape[-1]) for part in each)) for each in spans]
    )
    current, voltage, slope = floored(curves, BYPASS_VOLTAGE) if bypassed else curves
    if times is not None:
        times = times.reshape(count * strings, -1, 1).astype(float)
        voltage, slope = voltage * times, slope * times
    whole = Curves(current, voltage, slope)
    return Curves(
        *(part.reshape(count, strings, -1) for part in (added(whole) if current.shape[1] > 1 else whole))
    )


def _from_one_voltage(halves: Curves) -> Curves:
    """Extend curves of current over voltage back to where the first begins, so that none is level there."""
    voltage, current, slope = halves
    start = voltage[..., 0].min(axis=-1, keepdims=True)
    current[..., 0] += slope[..., 0] * (start - voltage[..., 0])
    voltage[..., 0] = start
    return halves
