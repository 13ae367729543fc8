"""A site's axes, seen as SunSpec trackers that each have an elevation, an azimuth or both."""

from enum import IntEnum
from typing import NamedTuple

from heliotilt.site import Axis, Site


class TrackerType(IntEnum):
    FIXED = 1
    HORIZONTAL = 2
    TILTED = 3
    AZIMUTH = 4
    DUAL = 5
    OTHER = 99


class Tracker(NamedTuple):
    name: str
    type: TrackerType
    axes: dict[str, str]  # by the prefix of their points: "El" or "Az"


def trackers_of(site: Site) -> list[Tracker]:
    """One tracker for each axis, in the file's order, but an array's tilt and azimuth make one together."""
    trackers: list[Tracker] = []
    for name in site.axes:
        taken = {axis for tracker in trackers for axis in tracker.axes.values()}
        if name not in taken:
            trackers.append(_tracker_with(name, site, taken))
    return trackers


def _tracker_with(axis: str, site: Site, taken: set[str]) -> Tracker:
    for name, array in site.arrays.items():
        tilt, azimuth = array.tilt, array.azimuth
        pair = {tilt, azimuth}
        if axis in pair and len(pair & site.axes.keys() - taken) == 2:
            return Tracker(name, TrackerType.DUAL, {"El": str(tilt), "Az": str(azimuth)})
        if axis == azimuth:
            return Tracker(axis, TrackerType.AZIMUTH, {"Az": axis})
        if axis in (tilt, array.rotation):
            level = axis == tilt or tilt == 0
            return Tracker(axis, TrackerType.HORIZONTAL if level else TrackerType.TILTED, {"El": axis})
    return Tracker(axis, TrackerType.OTHER, {"El": axis})


def type_of(trackers: list[Tracker]) -> TrackerType:
    types = {tracker.type for tracker in trackers} or {TrackerType.FIXED}
    return types.pop() if len(types) == 1 else TrackerType.OTHER


def angle_on(axis: Axis, prefix: str, degrees: float) -> float | None:
    """The axis's angle that a client means, or None if it is out of reach. A bearing may be a turn away."""
    turns = (0, -360, 360) if prefix == "Az" else (0,)
    return next((degrees + turn for turn in turns if axis.min <= degrees + turn <= axis.max), None)
