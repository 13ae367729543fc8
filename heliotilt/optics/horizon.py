"""The skyline."""

from collections.abc import Sequence

import numpy as np

from heliotilt.optics.vectors import Bools, Floats, bearing_of


class Horizon:
    """[azimuth, altitude] points joined by straight lines, all the way round; level if there are none."""

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        self.level = not any(altitude for _, altitude in points)
        # A stable sort keeps the two ends of a wall's upright edge in the order given.
        ordered = np.array(sorted(points, key=lambda point: point[0]) or [(0.0, 0.0)])
        turn = np.array([360.0, 0.0])
        self._azimuths, self._altitudes = np.vstack([ordered[-1] - turn, ordered, ordered[0] + turn]).T

    def clears(self, azimuth: Floats, altitude: Floats) -> Bools:
        skyline = 0.0 if self.level else np.interp(azimuth % 360, self._azimuths, self._altitudes)
        return altitude > skyline

    def is_sky(self, axes: Floats, directions: Floats) -> Bools:
        """Whether rays (3, n), in the frame `axes` (3, 3), end in the sky."""
        if self.level:
            rising: Bools = axes[:, 2] @ directions > 0
            return rising
        return self.clears(*bearing_of(axes.T @ directions))
