"""Reading the history. Charts and totals come from the roll-ups, so they never touch the raw rows."""

import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, Literal, Self

from controller.telemetry.history.schema import FILE_NAME, RAW_TABLES, open_for_reading
from heliotilt.errors import InputError

Span = Literal["hour", "day"]
EVER = float("inf")

_LONG_AGO = 1e12
_CHANGES_OF_MODE = """SELECT time, kind, message FROM events WHERE details LIKE '%"mode":%'"""
# It hops from series to series along the key, so that years of days cost no more than one.
_EXTENT = """WITH RECURSIVE names (name) AS (
        SELECT min(series) FROM rollups WHERE span = 'day' UNION ALL
        SELECT (SELECT min(series) FROM rollups WHERE span = 'day' AND series > name) FROM names
        WHERE name IS NOT NULL)
    SELECT min((SELECT min(start) FROM rollups WHERE span = 'day' AND series = name)),
        max((SELECT max(start) FROM rollups WHERE span = 'day' AND series = name)) FROM names"""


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

    The series are `wind`, `ghi`, `angle/AXIS`, `seconds/MODE` (in daylight), `power/ARRAY`,
    `voc/LINE/ARRAY` and `isc/LINE/ARRAY`, and the energies `wh`, `bare_wh`, `measured_wh`,
    `measured_bare_wh`, `doubt_wh` and `stow_loss_wh`, each followed by `/ARRAY`.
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

    def side_by_side(
        self, series: Sequence[str], span: Span, start: float, end: float
    ) -> list[tuple[Any, ...]]:
        """For each point of the first series: its start, then each series' total to three decimals, or 0."""
        other = """, ifnull((SELECT round(total, 3) FROM rollups
            WHERE span = lead.span AND series = ? AND start = lead.start), 0.0)"""
        query = f"""SELECT start, round(total, 3){other * (len(series) - 1)} FROM rollups AS lead
            WHERE span = ? AND series = ? AND start >= ? AND start < ? ORDER BY start"""
        return self._database.execute(query, (*series[1:], span, series[0], start, end)).fetchall()

    def total(self, series: str, start: float = -EVER, end: float = EVER) -> float:
        """The sum over the local days that start in the range."""
        point = self.over_days(series, start, end)
        return point.total if point else 0.0

    def over_days(self, series: str, start: float, end: float) -> Point | None:
        """The local days that start in the range as one point, which starts with the range."""
        query = """SELECT sum(count), sum(total), min(low), max(high) FROM rollups
            WHERE span = 'day' AND series = ? AND start >= ? AND start < ?"""
        row = self._database.execute(query, (series, start, end)).fetchone()
        return Point(int(max(start, -_LONG_AGO)), *row) if row[0] else None

    def extent(self) -> tuple[int, int] | None:
        """The starts of the first and the last day that have a record."""
        first, last = self._database.execute(_EXTENT).fetchone()
        return None if first is None else (first, last)

    def series(self) -> list[str]:
        query = "SELECT DISTINCT series FROM rollups WHERE span = 'day' ORDER BY series"
        return [name for (name,) in self._database.execute(query)]

    def rows(self, table: str, start: float = -EVER, end: float = EVER) -> Iterator[dict[str, Any]]:
        """The raw rows of `states`, `lines`, `energy` or `events`, oldest first."""
        if table not in RAW_TABLES:
            raise ValueError(f"no table {table}")
        return self._select(f"SELECT * FROM {table} WHERE time >= ? AND time < ? ORDER BY time", start, end)

    def last_events(self, count: int) -> list[dict[str, Any]]:
        """In the order in which they were written, whatever the clock said."""
        return list(self._select("SELECT * FROM events ORDER BY rowid DESC LIMIT ?", count))[::-1]

    def last_lines(self, array: str) -> dict[str, Any] | None:
        """The latest reading by the array's own meter."""
        query = "SELECT * FROM lines WHERE array = ? AND source = 'meter' ORDER BY time DESC LIMIT 1"
        return next(self._select(query, array), None)

    def last_seen(self, before: float) -> float | None:
        """The time of the latest state before a moment's own second."""
        query = "SELECT max(time) FROM states WHERE time <= ?"
        time: float | None = self._database.execute(query, (before - 1,)).fetchone()[0]
        return time

    def spells(self, mode: str, start: float, end: float) -> list[tuple[float, float | None, str]]:
        """Each stay in a mode that touches the range: its start, its end if any, and its first message."""
        ask = self._database.execute
        changes = [
            *ask(f"{_CHANGES_OF_MODE} AND time <= ? ORDER BY time DESC LIMIT 1", (start,)),
            *ask(f"{_CHANGES_OF_MODE} AND time > ? AND time < ? ORDER BY time", (start, end)),
        ]
        runs = [next(run) for _, run in groupby(changes, key=itemgetter(1))]
        after = ask(f"{_CHANGES_OF_MODE} AND time >= ? AND kind != ? ORDER BY time LIMIT 1", (end, mode))
        ends = [time for time, _, _ in (*runs[1:], *after)] + [None]
        return [(time, ends[at], message) for at, (time, kind, message) in enumerate(runs) if kind == mode]

    def stow_losses(self, start: float, end: float) -> dict[str, float]:
        """Watt-hours, by array."""
        query = "SELECT array, sum(stow_loss_wh) FROM energy WHERE time >= ? AND time < ? GROUP BY array"
        return dict(self._database.execute(query, (start, end)))

    def _select(self, query: str, *values: object) -> Iterator[dict[str, Any]]:
        cursor = self._database.execute(query, values)
        names = [column[0] for column in cursor.description]
        return (dict(zip(names, row, strict=True)) for row in cursor)
