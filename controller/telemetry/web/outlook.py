"""The day ahead: the sun's path, the planner's angles, and the power that they give under a clear sky."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta

import numpy as np

from controller.telemetry.web.documents import Document
from heliotilt.conditions import clear_sky
from heliotilt.output import ArrayModel
from heliotilt.planning.live import LivePlanner
from heliotilt.site import Place, Site
from heliotilt.sun import daylight, sun_position
from heliotilt.timing import day_start

_STEP = 600.0
_SOLSTICES = ((6, 21), (12, 21))


def day_span(place: Place, day: date) -> tuple[float, float]:
    return day_start(day, place.zone), day_start(day + timedelta(1), place.zone)


def clock_hour(place: Place, unix_seconds: float) -> float:
    """The page's charts run on the site's wall clock, whatever the zone of the browser."""
    local = place.local(unix_seconds)
    return round(local.hour + local.minute / 60 + local.second / 3600, 3)


def describe_sun(place: Place, day: date) -> Document:
    def path(on: date) -> list[list[float]]:
        times = np.arange(*day_span(place, on), _STEP)
        angles = np.round(sun_position(place, times), 1).T.tolist()
        return [[clock_hour(place, moment), *pair] for moment, pair in zip(times, angles, strict=True)]

    light = daylight(place, day)
    return {
        "sunrise": light.sunrise,
        "sunset": light.sunset,
        "polar": light.polar,
        "path": path(day),
        "solstices": [path(date(day.year, *solstice)) for solstice in _SOLSTICES],
    }


def plan_day(site: Site, day: date, held: Mapping[str, float]) -> Iterator[Document | None]:
    """Walk a planner of its own through the day. It yields None at each step, so it can be left there."""
    planner, (start, end) = LivePlanner(site), day_span(site.place, day)
    times, poses = np.arange(start, end, _STEP), []
    pose = {name: axis.stow for name, axis in site.axes.items()} | dict(held)
    for moment in times:
        pose = planner.targets(float(moment) + 1, pose, held=held).angles | dict(held)
        poses.append(pose)
        yield None
    del planner
    angles = {name: np.array([pose[name] for pose in poses]) for name in site.axes}
    sky, arrays = clear_sky(site.place, times), []
    for name in site.arrays:
        model, watts = ArrayModel(site, name, checked=False), np.zeros(len(times))
        for part in np.array_split(np.flatnonzero(sky.altitude > 0), 8):
            if part.size:
                watts[part] = model.evaluate(sky[part], {a: angles[a][part] for a in model.axes}).power
            yield None
        arrays.append({"name": name, "watts": watts.round(1).tolist(), "wh": watts.sum() * _STEP / 3600})
    yield {
        "hours": [clock_hour(site.place, moment) for moment in times],
        "axes": [{"name": name, "angles": series.round(1).tolist()} for name, series in angles.items()],
        "arrays": arrays,
    }
