"""An array's energy and its lines, by local hour, day or month. All come from the roll-ups."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Literal

from controller.telemetry.history.reader import HistoryReader, Point
from heliotilt.site import Site
from heliotilt.timing import day_start

Step = Literal["hour", "day", "month"]
Row = dict[str, Any]

_ENERGY_COLUMNS = ["energy_wh", "bare_wh", "measured_share", "stow_loss_wh", "stowed_hours"]


@dataclass(frozen=True)
class Periods:
    """From the start of the day `first` to the end of `last`. A period with no record has no row."""

    history: HistoryReader
    site: Site
    first: date
    last: date
    step: Step

    @property
    def range(self) -> tuple[float, float]:
        zone = self.site.place.zone
        return day_start(self.first, zone), day_start(self.last + timedelta(1), zone)

    def energy(self, array: str) -> list[Row]:
        names = [f"{name}/{array}" for name in ("wh", "bare_wh", "measured_wh", "stow_loss_wh")]
        return [
            {
                "start": self._stamp(start),
                "energy_wh": wh,
                "bare_wh": bare,
                "measured_share": round(measured / wh, 4) if wh else 0.0,
                "stow_loss_wh": loss,
                "stowed_hours": round(stowed / 3600, 2),
            }
            for start, wh, bare, measured, loss, stowed in self._totals([*names, "seconds/stow"])
        ]

    def lines(self, array: str) -> list[Row]:
        """Each line's mean Voc and Isc over the period's readings, lowest line first."""
        numbers = range(1, self.site.arrays[array].panel.lines + 1)
        counts = {point.start: point.count for point in self._points(f"power/{array}")}

        def means(series: str) -> dict[int, float]:
            return {point.start: round(point.mean, 4) for point in self._points(series)} if counts else {}

        voc, isc = ([means(f"{quantity}/{line}/{array}") for line in numbers] for quantity in ("voc", "isc"))
        return [
            {
                "start": self._stamp(start),
                "readings": count,
                "voc": [line.get(start) for line in voc],
                "isc": [line.get(start) for line in isc],
            }
            for start, count in counts.items()
        ]

    def table(self) -> Iterator[list[Any]]:
        """For a spreadsheet: the column names, then a row for each array and period. Unknown is None."""
        rows: dict[tuple[str, str], Row] = {}
        most = 0
        for array in self.site.arrays:
            for row in self.energy(array):
                rows[array, row["start"]] = row
            for row in self.lines(array):
                most = max(most, len(row["isc"]))
                each = {f"{name}_{n}": v for name in ("voc", "isc") for n, v in enumerate(row[name], 1)}
                rows.setdefault((array, row["start"]), {}).update(each)
        columns = _ENERGY_COLUMNS + [f"{name}_{n}" for name in ("voc", "isc") for n in range(1, most + 1)]
        yield ["start", "array", *columns]
        for (array, start), row in sorted(rows.items()):
            yield [start, array, *map(row.get, columns)]

    def _totals(self, series: list[str]) -> list[tuple[Any, ...]]:
        if self.step != "month":
            return self.history.side_by_side(series, self.step, *self.range)
        return [
            (int(start), *(round(self.history.total(name, start, end), 3) for name in series))
            for start, end in self._months()
            if self.history.over_days(series[0], start, end)
        ]

    def _points(self, series: str) -> list[Point]:
        if self.step != "month":
            return self.history.chart(series, self.step, *self.range)
        months = (self.history.over_days(series, start, end) for start, end in self._months())
        return [point for point in months if point is not None]

    def _months(self) -> Iterator[tuple[float, float]]:
        day, zone = self.first, self.site.place.zone
        while day <= self.last:
            following = min((day.replace(day=28) + timedelta(4)).replace(day=1), self.last + timedelta(1))
            yield day_start(day, zone), day_start(following, zone)
            day = following

    def _stamp(self, start: int) -> str:
        return self.site.place.local(start).isoformat()
