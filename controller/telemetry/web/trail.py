"""What today has brought so far, and the months before it."""

import json
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from controller.context import Context
from controller.messages import Energy, Message, Snapshot, rounded
from controller.telemetry.history import HistoryReader
from controller.telemetry.web.documents import Document
from controller.telemetry.web.outlook import clock_hour, day_span
from heliotilt.errors import InputError

_POSE_EVERY = 120.0
_POSES_A_DAY, _POWERS_A_DAY = 760, 400
_USUAL_ENERGY_STEP = 300.0

Pose = tuple[float, str, Mapping[str, float | None]]
Power = tuple[float, float, float]


@dataclass
class _Past:
    """What the history holds from before this service began."""

    day: date
    poses: list[Pose] = field(default_factory=list)
    powers: dict[str, list[Power]] = field(default_factory=dict)
    months: dict[str, list[list[float]]] = field(default_factory=dict)


class Trail:
    """The history is written in batches, or not at all, so what this service has seen is kept here."""

    def __init__(self, context: Context) -> None:
        self._site, self._state_dir = context.site, context.state_dir
        self._began = context.clock.now()
        self._poses: deque[Pose] = deque(maxlen=_POSES_A_DAY)
        self._powers = {name: deque[Power](maxlen=_POWERS_A_DAY) for name in self._site.arrays}
        self._energy: dict[str, Energy] = {}
        self._first_counted: dict[str, date] = {}
        self._ended: dict[tuple[str, int, int], tuple[float, float]] = {}
        self._past: _Past | None = None
        self.revision = 0

    def offer(self, message: Message) -> None:
        """Quick, for it runs on the control loop."""
        if isinstance(message, Snapshot) and message.clock_trusted:
            now, last = message.time.timestamp(), self._poses[-1] if self._poses else None
            if last is None or abs(now - last[0]) >= _POSE_EVERY or last[1] != message.mode:
                self._poses.append((now, message.mode, {n: axis.angle for n, axis in message.axes.items()}))
                self.revision += 1
        elif isinstance(message, Energy) and message.array in self._powers:
            before, self._energy[message.array] = self._energy.get(message.array), message
            self._first_counted.setdefault(message.array, message.time.date())
            if before is not None and before.time.date() != message.time.date():
                self._end_day(before, message)
            if before is not None and message.power is not None:
                gained, bare = (
                    message.total_wh - before.total_wh,
                    message.total_bare_wh - before.total_bare_wh,
                )
                bare_watts = message.power * bare / gained if gained > 0 else 0.0
                self._powers[message.array].append((message.time.timestamp(), message.power, bare_watts))
                self.revision += 1

    def _end_day(self, last: Energy, first: Energy) -> None:
        """Book what the year's total holds beside today's, so that the months add up to it."""
        wh, bare = last.today_wh, last.today_bare_wh
        if first.time.year == last.time.year:
            wh += first.year_wh - first.today_wh - last.year_wh
            bare += first.year_bare_wh - first.today_bare_wh - last.year_bare_wh
        month = last.array, last.time.year, last.time.month
        so_far = self._ended.get(month, (0.0, 0.0))
        self._ended[month] = so_far[0] + wh, so_far[1] + bare
        self.revision += 1

    def _months(self, name: str, past: _Past) -> list[list[float]]:
        """Each month's Wh with mirrors and without, up to last midnight."""
        months, latest = [], self._energy.get(name)
        for month, (wh, bare) in enumerate(past.months.get(name, [[0.0, 0.0]] * 12), 1):
            ended = self._ended.get((name, past.day.year, month), (0.0, 0.0))
            months.append([wh + ended[0], bare + ended[1]])
        # Until today's first count, the latest is still yesterday's.
        if latest is not None and latest.time.year == past.day.year and latest.time.date() != past.day:
            months[latest.time.month - 1][0] += latest.today_wh
            months[latest.time.month - 1][1] += latest.today_bare_wh
        return months

    def describe(self, day: date) -> Document:
        """Blocks: once a day it reads the history."""
        if self._past is None or self._past.day != day:
            self._past = self._recall(day)
        place, past = self._site.place, self._past
        start, end = day_span(place, day)
        poses = sorted((p for p in [*past.poses, *self._poses] if start <= p[0] < end), key=lambda p: p[0])
        return {
            "hours": [clock_hour(place, time) for time, _, _ in poses],
            "modes": [mode for _, mode, _ in poses],
            "axes": [
                {"name": name, "angles": [rounded(angles.get(name), 1) for _, _, angles in poses]}
                for name in self._site.axes
            ],
            "arrays": [
                {
                    "name": name,
                    "months": self._months(name, past),
                    "powers": [
                        [clock_hour(place, time), round(watts, 1), round(bare, 1)]
                        for time, watts, bare in sorted([*past.powers.get(name, ()), *powers])
                        if start <= time < end
                    ],
                }
                for name, powers in self._powers.items()
            ],
        }

    def _recall(self, day: date) -> _Past:
        place, past = self._site.place, _Past(day)
        midnight, new_year = day_span(place, day)[0], day_span(place, date(day.year, 1, 1))[0]
        with suppress(InputError), HistoryReader(self._state_dir) as history:
            for row in history.rows("states", midnight, self._began):
                last = past.poses[-1] if past.poses else None
                if last is None or row["time"] - last[0] >= _POSE_EVERY or last[1] != row["mode"]:
                    past.poses.append((row["time"], row["mode"], json.loads(row["angles"])))
            for row in history.rows("energy", midnight, self._began):
                powers = past.powers.setdefault(row["array"], [])
                step = row["time"] - powers[-1][0] if powers else _USUAL_ENERGY_STEP
                hours = (step if step < 2 * _USUAL_ENERGY_STEP else _USUAL_ENERGY_STEP) / 3600
                powers.append((row["time"], row["wh"] / hours, row["bare_wh"] / hours))
            for name in self._site.arrays:
                months = past.months[name] = [[0.0, 0.0] for _ in range(12)]
                until = day_span(place, self._first_counted.get(name, day))[0]
                for column, series in enumerate(("wh", "bare_wh")):
                    for point in history.chart(f"{series}/{name}", "day", new_year, until):
                        months[place.local(point.start).month - 1][column] += point.total
        return past
