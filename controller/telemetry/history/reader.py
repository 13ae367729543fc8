"""Reading the history. Charts and totals come from the roll-ups, so they never touch the raw rows."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from controller.telemetry.history.schema import FILE_NAME, RAW_TABLES, open_for_reading
from heliotilt.errors import InputError

Span = Literal["hour", "day"]
EVER = float("inf")


@dataclass(frozen=True)
class Point:
    """One local hour or day of a series. `start` is in unix seconds."""

    start: int
    count: int
    total: float
    low: float
    high: float

    @property
    def mean(self) -> float:
        return self.total / self.count


class HistoryReader:
    """Use in a `with` block. Times are unix seconds, from `start` up to but not including `end`.

    The series are `wind`, `ghi`, `angle/AXIS`, `seconds/MODE` (in daylight), `power/ARRAY` and
    `isc/LINE/ARRAY`, and the energies `wh`, `bare_wh`, `measured_wh`, `measured_bare_wh`, `doubt_wh` and
    `stow_loss_wh`, each followed by `/ARRAY`.
    """

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME
        self._database = open_for_reading(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._database.close()
        if isinstance(error, sqlite3.Error):
            raise InputError(f"{self.path}: cannot read the history: {error}.") from None

    def chart(self, series: str, span: Span, start: float = -EVER, end: float = EVER) -> list[Point]:
        query = """SELECT start, count, total, low, high FROM rollups
            WHERE span = ? AND series = ? AND start >= ? AND start < ? ORDER BY start"""
        return [Point(*row) for row in self._database.execute(query, (span, series, start, end))]

    def total(self, series: str, start: float = -EVER, end: float = EVER) -> float:
        """The sum over the local days that start in the range."""
        return sum(point.total for point in self.chart(series, "day", start, end))

    def series(self) -> list[str]:
        query = "SELECT DISTINCT series FROM rollups WHERE span = 'day' ORDER BY series"
        return [name for (name,) in self._database.execute(query)]

    def rows(self, table: str, start: float = -EVER, end: float = EVER) -> Iterator[dict[str, Any]]:
        """The raw rows of `states`, `lines`, `energy` or `events`, oldest first."""
        if table not in RAW_TABLES:
            raise ValueError(f"no table {table}")
        query = f"SELECT * FROM {table} WHERE time >= ? AND time < ? ORDER BY time"
        cursor = self._database.execute(query, (start, end))
        names = [column[0] for column in cursor.description]
        return (dict(zip(names, row, strict=True)) for row in cursor)
