"""The board's measure of the wind: a mean over 3 s, taken anew five times a second. Speeds are in cm/s."""

from collections import deque

SLICE_MS, SLICES, GUST_SECONDS = 200, 15, 6


class Cups:
    def __init__(self) -> None:
        self.speed = 0
        self._part_of_an_edge = 0.0
        self._edges = deque([0] * SLICES, maxlen=SLICES)
        self._peaks = deque([0], maxlen=GUST_SECONDS)

    @property
    def gust(self) -> int:
        return max(self._peaks)

    def slice(self, pulses_a_second: float, factor: int) -> None:
        """`factor` is in mm/s for one pulse a second, and a pulse has two edges."""
        edges, self._part_of_an_edge = divmod(
            self._part_of_an_edge + 2 * pulses_a_second * SLICE_MS / 1000, 1
        )
        self._edges.append(int(edges))
        self.speed = sum(self._edges) * factor // 60
        self._peaks[-1] = max(self._peaks[-1], self.speed)

    def second(self) -> None:
        self._peaks.append(0)
