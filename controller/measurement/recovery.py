"""How much of the stored totals was measured, for a file from before that was kept: the history knows."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date, timedelta, tzinfo
from pathlib import Path

from controller.measurement.memory import Totals
from controller.telemetry.history import HistoryReader
from heliotilt.errors import InputError
from heliotilt.timing import day_start

# A history that has lost more of a period than this cannot speak for it.
_MISSING = 0.02


def recover_measured(energy: Mapping[str, Totals], state_dir: Path, zone: tzinfo) -> None:
    """Blocks. What the history cannot tell stays unknown."""
    with suppress(InputError, ValueError), HistoryReader(state_dir) as history:
        for array, totals in energy.items():
            for period in totals.periods.keys() - totals.measured.keys():
                start, end = (day_start(day, zone) for day in _bounds(period))
                names = ("wh", "measured_wh", "measured_bare_wh")
                wh, measured, bare = (history.total(f"{name}/{array}", start, end) for name in names)
                if wh > 0 and abs(totals.periods[period][0] / wh - 1) <= _MISSING:
                    scale = totals.periods[period][0] / wh
                    totals.measured[period] = (measured * scale, bare * scale)


def _bounds(period: str) -> tuple[date, date]:
    if period.isdigit():
        return date(int(period), 1, 1), date(int(period) + 1, 1, 1)
    return date.fromisoformat(period), date.fromisoformat(period) + timedelta(1)
