"""How each message becomes rows, and what it adds to the hourly and daily roll-ups."""

import json
import math
import sqlite3
from collections.abc import Iterable, Mapping
from datetime import datetime, time, tzinfo
from typing import Any

from controller.messages import Energy, Event, LineReading, Snapshot, rounded

SPANS = ("hour", "day")

_ROLL_UP = """INSERT INTO rollups VALUES (?, ?, ?, 1, ?4, ?4, ?4) ON CONFLICT DO UPDATE SET
    count = count + 1, total = total + ?4, low = min(low, ?4), high = max(high, ?4)"""


def span_start(span: str, unix_seconds: float, zone: tzinfo) -> int:
    """The start of the local hour or day that holds a moment."""
    local = datetime.fromtimestamp(unix_seconds, zone)
    if span == "hour":
        return int(local.replace(minute=0, second=0, microsecond=0).timestamp())
    return int(datetime.combine(local.date(), time(), zone).timestamp())


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False, default=str)


class Rows:
    """Writes within the caller's transaction."""

    def __init__(self, database: sqlite3.Connection, zone: tzinfo) -> None:
        self._database, self._zone = database, zone

    def state(self, snapshot: Snapshot, seconds_in_mode: Mapping[str, float]) -> None:
        """`seconds_in_mode` is the daylight time that each mode has had since the last row."""
        angles = {name: rounded(axis.angle) for name, axis in snapshot.axes.items()}
        moment, ghi = snapshot.time.timestamp(), rounded(snapshot.readings.get("ghi"), 0)
        sun = rounded(snapshot.sun_azimuth), rounded(snapshot.sun_altitude)
        row = (int(moment), snapshot.mode, *sun, rounded(snapshot.wind), ghi, _compact(angles))
        self._database.execute("INSERT OR REPLACE INTO states VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        self._roll_up(
            moment,
            [
                ("wind", snapshot.wind),
                ("ghi", ghi),
                *((f"angle/{name}", angle) for name, angle in angles.items()),
                *((f"seconds/{mode}", seconds) for mode, seconds in seconds_in_mode.items()),
            ],
        )

    def lines(self, reading: LineReading, source: str = "meter") -> bool:
        """Return False, and add nothing, if the array already has a reading at that time."""
        moment = reading.time.timestamp()
        voc, isc = [round(v, 3) for v in reading.voc], [round(i, 5) for i in reading.isc]
        angles = {name: rounded(angle) for name, angle in reading.angles.items()}
        head = (round(moment, 3), reading.array, source, rounded(reading.power), " ".join(reading.flags))
        row = (
            *head,
            _compact(voc),
            _compact(isc),
            _compact(angles),
            *reading.circumstances.as_json().values(),
        )
        added = self._database.execute(
            f"INSERT OR IGNORE INTO lines VALUES ({','.join('?' * len(row))})", row
        )
        if added.rowcount:
            series = [
                (f"{quantity}/{line}/{reading.array}", value)
                for quantity, values in (("voc", voc), ("isc", isc))
                for line, value in enumerate(values, 1)
            ]
            self._roll_up(moment, [(f"power/{reading.array}", reading.power), *series])
        return bool(added.rowcount)

    def energy(self, energy: Energy) -> None:
        """Store what the totals gained, so that a lost message only moves energy to the next row."""
        totals = (energy.total_wh, energy.total_bare_wh, energy.total_doubt_wh, energy.total_stow_loss_wh)
        query = "SELECT wh, bare_wh, doubt_wh, stow_loss_wh FROM counters WHERE array = ?"
        last = self._database.execute(query, (energy.array,)).fetchone()
        self._database.execute(
            "INSERT OR REPLACE INTO counters VALUES (?, ?, ?, ?, ?)", (energy.array, *totals)
        )
        if last is None or totals[0] <= last[0]:
            return
        wh, bare, doubt, loss = (max(0.0, now - then) for now, then in zip(totals, last, strict=True))
        moment = energy.time.timestamp()
        self._database.execute(
            """INSERT INTO energy VALUES (?, ?, ?, ?4, ?5, ?6, ?7) ON CONFLICT DO UPDATE SET wh = wh + ?4,
            bare_wh = bare_wh + ?5, doubt_wh = doubt_wh + ?6, stow_loss_wh = stow_loss_wh + ?7""",
            (int(moment), energy.array, energy.measured, wh, bare, doubt, loss),
        )
        gained = {"wh": wh, "bare_wh": bare, "stow_loss_wh": loss or None}
        if energy.measured:
            gained |= {"measured_wh": wh, "measured_bare_wh": bare, "doubt_wh": doubt}
        self._roll_up(moment, [(f"{name}/{energy.array}", value) for name, value in gained.items()])

    def event(self, event: Event) -> None:
        details = _compact(dict(event.details)) if event.details else None
        row = (event.time.timestamp(), event.kind, event.message, details)
        self._database.execute("INSERT INTO events VALUES (?, ?, ?, ?)", row)

    def _roll_up(self, moment: float, values: Iterable[tuple[str, float | None]]) -> None:
        starts = [(span, span_start(span, moment, self._zone)) for span in SPANS]
        known = [(name, value) for name, value in values if value is not None and math.isfinite(value)]
        rows = [(span, name, start, value) for name, value in known for span, start in starts]
        self._database.executemany(_ROLL_UP, rows)
