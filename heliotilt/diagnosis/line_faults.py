"""Faults of single lines that a few measurements in a row show with no model."""

import numpy as np

from heliotilt.diagnosis.patterns import Sample
from heliotilt.site import Panel
from heliotilt.sun import Floats

# With no `max_irradiance`, a line is hot at this light if it also has this many times the median line's.
_HOT, _UNEVEN = 2500.0, 1.5
# A reading may be this far over the cap from gain error and cell temperature alone.
_OVER_CAP = 1.08


class Streaks:
    """For each line, a state that changes only when `to_set` or `to_clear` verdicts in a row agree."""

    def __init__(self, to_set: int, to_clear: int, initial: set[int]) -> None:
        self._needed = {True: to_set, False: to_clear}
        self._run: dict[int, int] = {}
        self.lines = initial

    def update(self, verdicts: dict[int, bool]) -> None:
        """Lines with no verdict keep their count."""
        for line, verdict in verdicts.items():
            self._run[line] = self._run.get(line, 0) + 1 if verdict != (line in self.lines) else 0
            if self._run[line] >= self._needed[verdict]:
                self.lines, self._run[line] = self.lines ^ {line}, 0


def open_verdicts(sample: Sample, panel: Panel) -> dict[int, bool]:
    """A shaded line loses its current but keeps its voltage; an open one loses both."""
    assert panel.cell is not None
    if sample.voc.max() < 0.5 * panel.cell.voc * panel.columns:
        return {}
    no_volts = sample.voc < 0.25 * sample.voc.max()
    no_amps = sample.isc < 0.02 * (panel.cell.isc + sample.isc.max())
    # A meter of high resistance may still read a voltage across a crack; only bright light can tell.
    cracked = (sample.isc < 0.01 * sample.isc.max()) & (np.median(sample.isc) > 0.3 * panel.cell.isc)
    is_open = (no_volts & no_amps) | cracked
    return {int(k) + 1: bool(is_open[k]) for k in np.flatnonzero(is_open | ~no_amps)}


def line_irradiance(sample: Sample, panel: Panel) -> Floats:
    """W/m² on the darkest cell of each line."""
    assert panel.cell is not None
    return sample.isc / panel.cell.isc * 1000


def hot_verdicts(sample: Sample, panel: Panel) -> dict[int, bool]:
    light = line_irradiance(sample, panel)
    cap = panel.max_irradiance
    limit = cap * _OVER_CAP if cap else max(_HOT, _UNEVEN * float(np.median(light)))
    return {line: bool(value > limit) for line, value in enumerate(light, 1)}
