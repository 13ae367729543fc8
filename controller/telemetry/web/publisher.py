"""Keeps the board's documents up to date, but only while someone watches."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from controller.context import Context
from controller.messages import Snapshot
from controller.telemetry.web import documents
from controller.telemetry.web.board import Board, encode
from controller.telemetry.web.light import LightPicture
from controller.telemetry.web.outlook import describe_sun, plan_day
from controller.telemetry.web.recall import Recall
from controller.telemetry.web.trail import Trail

log = logging.getLogger(__name__)

_FRAME = 0.25
# Each job rests this many times as long as it worked, so a slow computer draws less often.
_REST = 5
_LONGEST_REST = 10.0
_AFTER_A_FAILURE = 30.0
_SAME_SETTING = 0.5


class Publisher:
    def __init__(self, context: Context, board: Board) -> None:
        self._site, self._hub, self._board = context.site, context.hub, board
        self._trail, self._recall = Trail(context), Recall(context)
        self._described = documents.describe_site(context)
        self._pictures: list[LightPicture] = []
        self._drawn: tuple[Snapshot, bytes] | None = None
        self._traced: tuple[object, bytes] = (None, b"")
        self._planned: tuple[object, dict[str, float]] = (None, {})

    async def run(self) -> None:
        stop_listening = self._hub.listen(self._trail.offer)
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._repeat(self._state, _FRAME))
                group.create_task(self._repeat(self._light, _FRAME))
                group.create_task(self._repeat(self._today, 1.0))
                group.create_task(self._repeat(self._outlook, 1.0))
        finally:
            stop_listening()

    async def _repeat(self, job: Callable[[Snapshot], Awaitable[float]], period: float) -> None:
        """A job returns the processor time that it took. One that fails leaves the others running."""
        failing = False
        while await self._board.watched.wait():
            rest = period
            try:
                if (snapshot := self._hub.snapshot) is not None:
                    rest, failing = min(max(period, _REST * await job(snapshot)), _LONGEST_REST), False
            except Exception:
                if not failing:
                    log.exception("Part of the dashboard cannot be drawn")
                rest, failing = _AFTER_A_FAILURE, True
            await asyncio.sleep(rest)

    async def _state(self, snapshot: Snapshot) -> float:
        began, board = time.thread_time(), self._board
        board.post("site", self._described | {"buttons": list(self._hub.demo_buttons)})
        board.post("state", documents.describe_state(snapshot, self._hub))
        board.post("meters", documents.describe_meters(snapshot, self._site, self._hub, self._recall.lines))
        board.post("events", [event.as_json() for event in reversed(self._recall.events)])
        return time.thread_time() - began

    async def _light(self, snapshot: Snapshot) -> float:
        seconds = 0.0
        if not self._pictures:
            self._pictures = await asyncio.to_thread(
                lambda: [LightPicture(self._site, name, self._hub) for name in self._site.arrays]
            )
        if self._drawn is None or self._drawn[0] is not snapshot:
            event, seconds = await _off_loop(
                "light", lambda: [each.draw(snapshot) for each in self._pictures]
            )
            self._drawn = snapshot, event
        self._board.post_encoded("light", self._drawn[1])
        return seconds

    async def _today(self, snapshot: Snapshot) -> float:
        if not self._recall.done:
            await asyncio.to_thread(self._recall.read)
        day, seconds = snapshot.time.date(), 0.0
        if (edition := (day, self._trail.revision)) != self._traced[0]:
            event, seconds = await _off_loop("trail", lambda: {"date": day} | self._trail.describe(day))
            self._traced = edition, event
        self._board.post_encoded("trail", self._traced[1])
        return seconds

    async def _outlook(self, snapshot: Snapshot) -> float:
        """Once a day, and again if someone sets an axis by hand."""
        day, (planned_day, planned_with) = snapshot.time.date(), self._planned
        if day != planned_day:
            event, _ = await _off_loop("sun", lambda: {"date": day} | describe_sun(self._site.place, day))
            self._board.post_encoded("sun", event, lasting=True)
        held = self._settings(snapshot)
        if held is None or (
            day == planned_day and all(abs(held[n] - planned_with[n]) < _SAME_SETTING for n in held)
        ):
            return 0.0
        steps, plan = plan_day(self._site, day, held), None
        while plan is None:
            plan = await asyncio.to_thread(next, steps, None)
        self._board.post_encoded("plan", encode("plan", {"date": day} | plan), lasting=True)
        self._planned = day, held
        return 0.0

    def _settings(self, snapshot: Snapshot) -> dict[str, float] | None:
        """The angles of the axes that are set by hand and stay all day, or None until they are known."""
        angles = {
            name: snapshot.axes[name].angle
            for name, axis in self._site.axes.items()
            if axis.motor is None and axis.adjust not in ("hourly", "continuous")
        }
        known = {name: angle for name, angle in angles.items() if angle is not None}
        return known if len(known) == len(angles) else None


async def _off_loop(name: str, describe: Callable[[], object]) -> tuple[bytes, float]:
    def work() -> tuple[bytes, float]:
        began = time.thread_time()
        return encode(name, describe()), time.thread_time() - began

    return await asyncio.to_thread(work)
