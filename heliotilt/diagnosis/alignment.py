"""Where a tracker's axis really points, from sightings of the sun or from days of power readings.

Both take the axis's angle to be true: 0 with the panel's lower edge level.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby, product

import numpy as np
from scipy.linalg import block_diag

from heliotilt.conditions import Conditions
from heliotilt.diagnosis.patterns import Patterns, Poses, true_poses
from heliotilt.diagnosis.probes import Visit
from heliotilt.diagnosis.sky import blend, doubted
from heliotilt.errors import InputError
from heliotilt.site import Site
from heliotilt.site.array import POLAR
from heliotilt.sun import Floats, sun_position

LEAST_DAYS = 3
# Standard deviations in degrees: of the best sighting, and of an axis of which nothing is known.
_SIGHTING, _ANYWHERE = 0.2, 5.0
_STEPS, _NUDGE = 5, 0.2
_LOWEST_SUN, _LEAST_READINGS = 15.0, 30
# A reading has the sun in it if, against a clear sky, it is this share of the brightest.
_SUNNY = 0.8
# The shares by which a reading may scatter, and by which the sky may wander in an hour.
_NOISES, _WANDERS = (0.002, 0.004, 0.01, 0.03), (0.003, 0.01, 0.03, 0.1)
# How far a day may differ from a clear one: in brightness, by air mass, by haze, and as it warms and cools.
_DAY_DOUBTS = np.array([1.0, 0.05, 0.3, 0.05, 0.05])
# How far the model may be wrong on every day: in dim light, in the sky's share, and in what the air takes.
_MODEL_DOUBTS = np.array([0.05, 0.2, 0.05, 0.01])


@dataclass(frozen=True)
class Sighting:
    """At this Unix time and `angle`, a pin that stands square on the panel cast its shadow along the axis.

    `shadow` is its length over the pin's, positive towards the upper edge.
    """

    time: float
    angle: float
    shadow: float | None = None


@dataclass(frozen=True)
class Alignment:
    """The array's `azimuth` and `tilt`, each with two standard deviations, from `count` sightings or days."""

    azimuth: float
    tilt: float
    azimuth_doubt: float
    tilt_doubt: float
    count: int


def stated_alignment(site: Site, name: str) -> tuple[float, float] | None:
    """The azimuth and tilt of an array that turns about a fixed axis; otherwise None."""
    array, latitude = site.arrays[name], site.place.latitude
    azimuth = (180.0 if latitude >= 0 else 0.0) if array.azimuth is None else array.azimuth
    tilt = abs(latitude) if array.tilt == POLAR else array.tilt
    return (
        None
        if array.rotation is None or isinstance(azimuth, str) or isinstance(tilt, str)
        else (azimuth, tilt)
    )


def realigned(site: Site, name: str, azimuth: float, tilt: float) -> Site:
    array = site.arrays[name].model_copy(update={"azimuth": float(azimuth), "tilt": float(tilt)})
    return site.model_copy(update={"arrays": {**site.arrays, name: array}})


def from_sightings(site: Site, name: str, sightings: Sequence[Sighting]) -> Alignment:
    stated = _stated(site, name)
    bearing, altitude = np.radians(sun_position(site.place, [each.time for each in sightings]))
    for each in (each for each, height in zip(sightings, altitude, strict=True) if height <= 0):
        raise InputError(
            f"The sun was down at {site.place.local(each.time):%Y-%m-%d %H:%M}: check that time."
        )
    angles = np.array([each.angle for each in sightings])
    along = -np.degrees(np.arctan(np.array([each.shadow for each in sightings], dtype=float)))
    # A positive rotation turns the face west, whichever pole the mount leans to.
    westward = -1 if np.cos(np.radians(stated[0])) > 1e-9 else 1

    def misses(pose: Floats) -> Floats:
        azimuth, tilt = np.radians(pose)
        ahead, aside = (np.cos(altitude) * part(bearing - azimuth) for part in (np.cos, np.sin))
        up_the_slope = np.arcsin(np.sin(altitude) * np.sin(tilt) - ahead * np.cos(tilt))
        facing = np.arctan2(westward * aside, ahead * np.sin(tilt) + np.sin(altitude) * np.cos(tilt))
        both = np.r_[(np.degrees(facing) - angles) * np.cos(up_the_slope), np.degrees(up_the_slope) - along]
        return np.asarray(both[np.isfinite(both)] / _SIGHTING)

    pose, covariance = _solve(misses, stated)
    left = misses(pose)
    return _alignment(
        pose, np.diag(covariance) * max(float(left @ left) / max(len(left) - 2, 1), 1.0), len(sightings)
    )


def from_power(site: Site, name: str, visits: Sequence[Visit]) -> Alignment | None:
    """None with fewer than `LEAST_DAYS` of sun.

    No model gets a day's sky right, so that is left free. A wrong tilt changes the power much as haze does,
    so the tilt stays in wide doubt.
    """
    stated, patterns = _stated(site, name), Patterns(site, name)
    visits = sorted(
        (v for v in visits if v.watts > 0 and v.moment.altitude > _LOWEST_SUN), key=lambda v: v.moment.time
    )
    if not visits:
        return None
    clear, poses = patterns.clear([v.moment for v in visits]), true_poses([v.angles for v in visits], {})
    times, watts = np.array([(visit.moment.time, visit.watts) for visit in visits]).T

    def modelled(pose: Floats) -> Floats:
        model = Patterns(realigned(site, name, *pose), name).clean
        return np.asarray(np.maximum(model.evaluate(clear, poses).power, 1e-9))

    ratio = watts / modelled(stated)
    sunny = np.flatnonzero(ratio > _SUNNY * max(np.percentile(ratio, 90), _SUNNY))
    by_day = groupby(sunny.tolist(), key=lambda at: (times[at] + 240 * site.place.longitude) // 86400)
    days = [day for _, each in by_day if len(day := np.array(list(each))) >= _LEAST_READINGS]
    if len(days) < LEAST_DAYS:
        return None
    hours = times / 3600
    of_a_day, of_the_model = _unknowns(patterns, clear, poses, hours)
    pose, used = stated, np.concatenate(days)
    # The sky's steadiness is judged by what is left over, so once more when the axis is nearly right.
    for _ in range(2):
        left = np.log(watts / modelled(pose))
        weights = block_diag(*(_whitening(hours[day], of_a_day[day], left[day]) for day in days))
        weights = _allowing_for(of_the_model[used], weights)

        def misses(trial: Floats, weights: Floats = weights) -> Floats:
            return np.asarray(weights @ np.log(watts / modelled(trial))[used])

        pose, covariance = _solve(misses, stated)
    spread = _spread_between(misses, pose, np.repeat(np.arange(len(days)), [len(day) for day in days]))
    return _alignment(pose, np.maximum(np.diag(covariance), spread), len(days))


def _stated(site: Site, name: str) -> Floats:
    if (stated := stated_alignment(site, name)) is None:
        raise InputError(f"array.{name} needs a `rotation`, and a `tilt` and `azimuth` that are fixed.")
    return np.array(stated)


def _unknowns(patterns: Patterns, clear: Conditions, poses: Poses, hours: Floats) -> tuple[Floats, Floats]:
    """What else changes the log of the power, by one standard deviation: from day to day, and on all days."""
    expected, *others = (
        np.maximum(patterns.clean.evaluate(sky, poses).power, 1e-9)
        for sky in (clear, blend(clear, 0, 1), *doubted(clear, patterns.site.place.usual_albedo))
    )
    haze, air_mass, turn = others[0] / expected, 1 / np.sin(np.radians(clear.altitude)), hours * np.pi / 12
    of_a_day = np.column_stack([np.ones(len(hours)), air_mass, haze, np.sin(turn), np.cos(turn)])
    of_the_model = np.column_stack([np.log(expected), haze, air_mass, air_mass**2]) * _MODEL_DOUBTS
    return of_a_day * _DAY_DOUBTS, np.column_stack([of_the_model, *np.log(others[1:] / expected)])


def _allowing_for(errors: Floats, weights: Floats) -> Floats:
    """The weights, where each column of `errors` is one standard deviation that all days share."""
    shapes, sizes, _ = np.linalg.svd(weights @ errors, full_matrices=False)
    return np.asarray(weights - shapes * (1 - 1 / np.hypot(1, sizes)) @ (shapes.T @ weights))


def _whitening(hours: Floats, free: Floats, left: Floats) -> Floats:
    """The matrix that makes one day's misses independent, if the sky wanders as it seems to have."""
    hours = hours - hours[0]
    roots = [
        np.linalg.cholesky(
            noise**2 * np.eye(len(left)) + wander**2 * np.minimum.outer(hours, hours) + free @ free.T
        )
        for noise, wander in product(_NOISES, _WANDERS)
    ]
    costs = [(np.linalg.solve(root, left) ** 2).sum() + 2 * np.log(np.diag(root)).sum() for root in roots]
    return np.asarray(np.linalg.inv(roots[int(np.argmin(costs))]))


def _slopes(misses: Callable[[Floats], Floats], pose: Floats) -> tuple[Floats, Floats]:
    here = misses(pose)
    return here, np.column_stack([(misses(pose + step) - here) / _NUDGE for step in _NUDGE * np.eye(2)])


def _solve(misses: Callable[[Floats], Floats], stated: Floats) -> tuple[Floats, Floats]:
    """Gauss-Newton. What the data leave open stays as stated, with a wide variance."""
    pose, prior = stated, np.eye(2) / _ANYWHERE**2
    for _ in range(_STEPS):
        here, slopes = _slopes(misses, pose)
        covariance = np.linalg.inv(slopes.T @ slopes + prior)
        pose = pose - covariance @ (slopes.T @ here + prior @ (pose - stated))
    return pose, np.asarray(covariance)


def _spread_between(misses: Callable[[Floats], Floats], pose: Floats, days: np.ndarray) -> Floats:
    """The jackknife's variance, from leaving out each day in turn."""
    here, slopes = _slopes(misses, pose)
    others = [days != day for day in np.unique(days)]
    shifts = [np.linalg.lstsq(slopes[kept], here[kept], rcond=None)[0] for kept in others]
    return np.asarray((len(others) - 1) * np.var(shifts, axis=0))


def _alignment(pose: Floats, variances: Floats, count: int) -> Alignment:
    azimuth_doubt, tilt_doubt = (2 * np.sqrt(variances)).tolist()
    return Alignment(float(pose[0] % 360), float(pose[1]), azimuth_doubt, tilt_doubt, count)
