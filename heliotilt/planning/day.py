"""One day as the daemon expects it: clear, or overcast with the sun able to break through."""

import numpy as np

from heliotilt.conditions import Conditions, clear_sky
from heliotilt.planning.calendar import DAY, in_working_day
from heliotilt.planning.samples import Samples
from heliotilt.planning.search import Floats
from heliotilt.site import Site

_RESOLUTION = 30.0
_OVERCAST_SHARE = 0.25


class Day:
    """The local standard day that holds ``now``."""

    def __init__(self, site: Site, now: float) -> None:
        self.site = site
        offset = site.place.standard_offset.total_seconds()
        self.start = (now + offset) // DAY * DAY - offset
        self.end = self.start + DAY
        self.times = np.arange(self.start, self.end + 1, _RESOLUTION)
        self.clear = clear_sky(site.place, self.times)
        self.working = in_working_day(site, self.times)
        self.awake = self.working & (self.clear.altitude > 0)

    def holds(self, now: float) -> bool:
        return self.start <= now < self.end

    def index(self, now: float) -> int:
        return int((now - self.start) // _RESOLUTION)

    def next_change(self, now: float) -> float:
        """When tracking next begins or ends, or else midnight."""
        ahead = self.awake[self.index(now) :]
        changes = np.flatnonzero(ahead != ahead[0])
        return float(self.times[self.index(now) + changes[0]]) if len(changes) else self.end

    def hours_above(self, altitude: float) -> float:
        return float((self.working & (self.clear.altitude > altitude)).sum()) * _RESOLUTION / 3600

    def sky(self, times: Floats) -> Conditions:
        return clear_sky(self.site.place, times)

    def samples(self, times: Floats, hours: Floats | float, *, overcast: bool, guarded: bool) -> Samples:
        """One row for each of ``times``. Under cloud, ``guarded`` adds the clear sky as guards."""
        clear, rows = self.sky(times), np.arange(len(times))
        weight, working = np.zeros(len(times)) + hours, np.ones(len(times), dtype=bool)
        if not overcast:
            return Samples(clear, times, weight, working, rows)
        diffuse = clear.ghi * _OVERCAST_SHARE
        dull = Samples(clear.replace(dni=0, dhi=diffuse, ghi=diffuse), times, weight, working, rows)
        return dull + Samples(clear, times, weight * 0, working, rows) if guarded else dull
