"""The pose in which a mount faces the sun as nearly as its axes allow."""

import numpy as np

from heliotilt.planning.search import Floats
from heliotilt.site import Array, Site
from heliotilt.site.array import POLAR


def mount_axes(array: Array) -> list[str]:
    """The axes that turn the panel itself."""
    settings = (array.azimuth, array.tilt, array.rotation)
    return [setting for setting in settings if isinstance(setting, str) and setting != POLAR]


def equator_azimuth(site: Site) -> float:
    return 180.0 if site.place.latitude >= 0 else 0.0


def face_sun(site: Site, array: Array, suns: Floats, angles: dict[str, Floats], free: set[str]) -> None:
    """Turn the ``free`` ones of ``angles`` to face ``suns`` (n, 3: east, north, up), in place."""
    east, north, up = suns.T

    def settle(setting: float | str, ideal: Floats) -> Floats:
        if not isinstance(setting, str):
            return np.full(len(suns), np.radians(setting))
        if setting in free:
            axis = site.axes[setting]
            angles[setting] = _nearest_turn(np.degrees(ideal), angles[setting], axis.min, axis.max)
        return np.radians(angles[setting])

    azimuth = settle(
        equator_azimuth(site) if array.azimuth is None else array.azimuth, np.arctan2(east, north)
    )
    ahead = east * np.sin(azimuth) + north * np.cos(azimuth)
    tilt = settle(abs(site.place.latitude) if array.tilt == POLAR else array.tilt, np.arctan2(ahead, up))
    if array.rotation is not None:
        # A positive rotation turns the face west, whichever pole the mount leans to.
        clockwise = east * np.cos(azimuth) - north * np.sin(azimuth)
        west = np.where(np.cos(azimuth) > 1e-9, -clockwise, clockwise)
        settle(array.rotation, np.arctan2(west, ahead * np.sin(tilt) + up * np.cos(tilt)))


def _nearest_turn(ideal: Floats, near: Floats, low: float, high: float) -> Floats:
    """Of the angles a whole turn apart, take the one that is nearest to ``near``, held within the limits."""
    angle: Floats = np.clip(near + (ideal - near + 180) % 360 - 180, low, high)
    return angle
