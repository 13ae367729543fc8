"""Telling an overcast sky from passing clouds."""

import math

# Shares of the clear sky's irradiance. At half of it, seven eighths of the light is diffuse (Erbs).
DIM, BRIGHT = 0.5, 0.65
# Turning away from the sun wrongly costs far more than facing it wrongly, so leaving is the quicker.
DIM_FOR, BRIGHT_FOR = 20 * 60.0, 3 * 60.0
# Near sunrise a hill or the sensor's own rim dims the reading as much as cloud does.
_LEAST_CLEAR_GHI = 100.0
_LONGEST_GAP = 10 * 60.0


class OvercastWatch:
    """Follows a pyranometer where there is one, and otherwise the forecast."""

    def __init__(self) -> None:
        self.overcast = False
        self._differs_since: float | None = None
        self._last_reading = -math.inf

    def update(self, now: float, clear_ghi: float, ghi: float | None, forecast: bool | None) -> bool:
        """Return whether to aim for diffuse light."""
        fresh = 0 <= now - self._last_reading <= _LONGEST_GAP
        if ghi is None or clear_ghi < _LEAST_CLEAR_GHI:
            if ghi is None and not fresh:
                self.overcast = bool(forecast)
            return self.overcast
        self._last_reading = now
        differs = ghi > BRIGHT * clear_ghi if self.overcast else ghi < DIM * clear_ghi
        if not differs:
            self._differs_since = None
        elif self._differs_since is None or not fresh:
            self._differs_since = now
        elif now - self._differs_since >= (BRIGHT_FOR if self.overcast or forecast else DIM_FOR):
            self.overcast, self._differs_since = not self.overcast, None
        return self.overcast
