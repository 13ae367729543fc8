"""Which limits a finished plan breaks, and when. These are the limits themselves, with no margin."""

from collections.abc import Iterator

import numpy as np

from heliotilt.optics import collisions
from heliotilt.planning.calendar import Calendar
from heliotilt.planning.limits import colliding
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.result import Breach
from heliotilt.planning.samples import Samples
from heliotilt.planning.search import Floats


def breaches(mechanism: Mechanism, name: str, samples: Samples, row_poses: Floats) -> Iterator[Breach]:
    site, sky = mechanism.site, samples.conditions
    poses = mechanism.as_worked(row_poses[samples.row], samples.working)

    def breach(limit: str, excess: Floats, what: str) -> Breach:
        times = samples.time[excess > 0]
        first, last, worst = float(times.min()), float(times.max()), float(samples.time[excess.argmax()])
        days = len(np.unique(Calendar(site.place, times).keys("daily")))
        since, until, at = (site.place.local(moment) for moment in (first, last, worst))
        span = f"{days} days from {since:%d %b} to {until:%d %b}" if days > 1 else "one day"
        when = f"on {span}; worst on {at:%d %b at %H:%M}"
        message = f"No angle meets {limit}: {what} {when}."
        if mechanism.parks.any() and not samples.working[excess > 0].any():
            message = f"The parked pose breaks {limit}: {what} {when}. Give the axes another `park` angle."
        return Breach(limit, first, last, worst, days, message)

    if name in mechanism.caps:
        cap = mechanism.caps[name]
        share = mechanism.brightest(sky, poses, {name: cap})
        if share.max(initial=0) > 1:
            what = f"a cell gets up to {share.max() * cap:.0f} W/m² against {cap:g} (a clear sky counts)"
            yield breach(f"array.{name}.panel.max_irradiance", share - 1, what)
    if mechanism.glare:
        parts = [
            mechanism.glare_depths(name, sky[at], mechanism.angles(poses[at]))
            for at in mechanism.chunks(len(sky))
        ]
        for zone in parts[0] if parts else ():
            depth = np.concatenate([part[zone] for part in parts])
            if depth.any():
                yield breach(f"planning.glare.{zone}", depth, f"a mirror of {name} throws the sun there")
    own = [mechanism.axes.index(axis) for axis in mechanism.arrays[name].axes]
    if (hit := colliding(site, mechanism.arrays[name].axes, poses[:, own])).any():
        pose = dict(zip(mechanism.arrays[name].axes, poses[hit.argmax(), own].tolist(), strict=True))
        yield breach("the need to avoid a collision", hit.astype(float), "; ".join(collisions(site, pose)))
