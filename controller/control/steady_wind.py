"""How long the anemometer has shown one value, counted across restarts: some sites lose power every night."""

from math import inf

from controller.control.inputs import Input
from controller.state import SteadyWind

# The count is stored in steps of this length, to spare the SD card.
_STEP = 3600.0


class SteadyWindCount:
    def __init__(self, stored: SteadyWind | None, stuck_after: float) -> None:
        self.to_store = self._earlier = stored
        self._stuck_after = stuck_after

    def changed_at(self, wind: Input | None, now: float) -> float:
        """When the reading last changed, had the controller been running all along."""
        if wind is None or wind.reading is None:
            return inf
        if self._earlier and self._earlier.speed != wind.reading.value:
            self._earlier = None
        since = wind.changed_at - (self._earlier.seconds if self._earlier else 0)
        seconds = now - since
        # Rounded up once it is stuck, so that it is still stuck at the first reading after a restart.
        kept = self._stuck_after + 1 if seconds >= self._stuck_after else seconds // _STEP * _STEP
        self.to_store = SteadyWind(speed=wind.reading.value, seconds=kept) if kept > 0 else None
        return since
