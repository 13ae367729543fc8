"""One draft, the answer that is being worked out for it, and the other long work that the pages ask for."""

import asyncio
import difflib
import logging
from collections.abc import Awaitable, Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from controller.cli.setup import answers
from controller.cli.setup.builds import build_of, builds, obstacle_to
from controller.cli.setup.draft import Draft
from controller.cli.setup.fields import Document, described
from controller.cli.setup.forms import forms, other_keys
from controller.cli.setup.layouts import example_tables, is_southern
from controller.cli.setup.places import position
from controller.cli.setup.trial import Trial
from controller.cli.setup.worker import Worker
from heliotilt.electrical.catalogue import listed_module
from heliotilt.errors import InputError
from heliotilt.site import Site
from heliotilt.site.editing import table_at, value_at
from heliotilt.site.template import zone_at
from heliotilt.weather.unpack import MAX_BYTES

log = logging.getLogger(__name__)
Result = TypeVar("Result")

# Seconds of quiet before the estimate, and before the plan.
_TYPING, _PAUSE = 0.1, 0.5
_NOT_PLANNED = ("bus", "device", "mqtt", "web", "sunspec", "history")
FAILED = "That failed unexpectedly; the terminal has the details."


class Session:
    """`chores` holds, by name, whether each piece of long work is running, and its result or error."""

    def __init__(self, path: Path) -> None:
        self.draft, self.worker = Draft(path), Worker()
        self.compare = False
        self.trial: Trial | None = None
        self.chores: dict[str, Document] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._answer: Document = {}
        self._asked: object = None
        self._subject: object = None

    def begin(self) -> None:
        self.start("warming", lambda: self.worker.run(answers.warm_up))
        self.follow()

    @property
    def site(self) -> Site:
        """The site, for work that needs it sound and in its true place."""
        if not self.draft.now.placed:
            raise InputError("Give your place first, in the first step.")
        if self.draft.now.site is None:
            raise InputError("Mend the marked mistakes first.")
        return self.draft.now.site

    def start(self, name: str, work: Callable[[], Awaitable[Any]]) -> None:
        """Begin a chore, in place of any of that name."""

        async def run() -> None:
            try:
                chore["result"] = await work()
            except InputError as error:
                chore["error"] = str(error)
            except Exception:
                log.exception("Setup's work on the %s failed", name)
                chore["error"] = FAILED
            chore["running"] = False
            self.follow()

        self.stop(name)
        chore = self.chores[name] = {"running": True}
        self._tasks[name] = asyncio.create_task(run())

    def stop(self, name: str) -> None:
        self.chores.pop(name, None)
        if task := self._tasks.pop(name, None):
            task.cancel()

    async def ahead(self, job: Callable[..., Result], *arguments: Any) -> Result:
        """Run a job for which the user waits. The plan gives way, and is taken up again afterwards."""
        interrupted = self.chores.get("answer", {}).get("running")
        if interrupted:
            self.stop("answer")
        running = asyncio.ensure_future(self.worker.run(job, *arguments))
        if interrupted:
            self.start("answer", self._work_out)
        return await running

    def follow(self, *, anyway: bool = False) -> None:
        """Work the answer out anew if what it rests on has changed. That ends a comparison, which is slow."""
        now = self.draft.now
        tables = {key: table for key, table in now.tables.items() if key not in _NOT_PLANNED}
        asked = repr(tables), self.draft.array, now.site is None
        if anyway or asked != self._asked:
            if asked != self._asked:
                self.compare, self._answer["stage"] = False, "old"
            # For another layout or array, the old figures are no guide to the new ones.
            if (subject := (now.example, self.draft.array)) != self._subject:
                self._answer = {"stage": "old", "weather": self._answer.get("weather")}
            self._asked, self._subject = asked, subject
            self.stop("answer")
            self.stop("suggestion")
            if now.placed and now.site:
                self.start("answer", self._work_out)

    async def _work_out(self) -> None:
        site, name, answer = self.site, self.draft.array, self._answer
        await asyncio.sleep(_TYPING)
        try:
            answer["weather"] = await self.worker.run(answers.weather, site)
        except InputError as error:
            self._answer = {"stage": "old", "weather": {"error": str(error)}}
            raise
        if figures := await self.worker.run(answers.estimate, site, name):
            answer |= {"figures": figures, "stage": "estimate"}
            await asyncio.sleep(_PAUSE)
        answer |= await self.worker.run(answers.planned, site, name, self.compare) | {"stage": "plan"}

    async def end_trial(self) -> None:
        trial, self.trial = self.trial, None
        if trial:
            await trial.end()

    async def close(self) -> None:
        for name in list(self._tasks):
            self.stop(name)
        await self.end_trial()

    def progress(self) -> Document:
        """The part of the state that changes by itself."""
        return {
            "answer": self._answer | {"compare": self.compare},
            "chores": self.chores,
            "share": self.worker.share,
            "trial": self.trial.url if self.trial and self.trial.running else None,
        }

    def state(self) -> Document:
        draft, now = self.draft, self.draft.now
        steps = forms(now, draft.array)
        steps["finish"] = other_keys(now, steps)
        shown = {field.id for groups in steps.values() for group in groups for field in group.fields}
        draft.refused = {field: why for field, why in draft.refused.items() if field in shown}
        return {
            **described(steps, now.problems, draft.refused),
            **self.progress(),
            "revision": hash((repr(now.tables), draft.array)) % 2**48,
            "sound": now.site is not None,
            "refused": bool(draft.refused),
            "largest_file": MAX_BYTES,
            "can_undo": draft.can_undo,
            "array": draft.array,
            "arrays": list(table_at(now.tables, "array")),
            "place": self._place(),
            "layout": self._layout(),
            "hardware": self._hardware(),
            "file": self._file(),
        }

    def _place(self) -> Document:
        now = self.draft.now
        here = position(now.tables)
        return {
            "given": now.placed,
            "position": here,
            "south": is_southern(now.tables),
            "zone": here and zone_at(*here),
            "weather": value_at(now.tables, ("site", "weather")),
            "horizon": now.site.place.horizon if now.site else [],
        }

    def _layout(self) -> Document:
        now = self.draft.now
        panel = table_at(now.tables, "array", self.draft.array, "panel")
        stock = now.example and example_tables(now.example, south=False)["array"]["main"]["panel"]
        listing = listed_module(str(panel["module"])) if "module" in panel else None
        return {"example": now.example, "own_panel": panel != stock, "module": listing and asdict(listing)}

    def _hardware(self) -> Document:
        """Each field is picked by name, so that no secret of the site file reaches a page."""
        tables = self.draft.now.tables
        devices = {name: table_at(tables, "device", name) for name in table_at(tables, "device")}
        return {
            "build": build_of(tables),
            "unsuited": {name: obstacle_to(tables, self.draft.array, b) for name, b in builds().items()},
            "motors": [
                name for name in table_at(tables, "axis") if value_at(tables, ("axis", name, "motor"))
            ],
            "buses": [
                {
                    "name": bus,
                    "port": str(value_at(tables, ("bus", bus, "port"))),
                    "devices": [
                        {"name": name, "driver": str(device.get("driver")), "unit": device.get("unit")}
                        for name, device in devices.items()
                        if device.get("bus") == bus
                    ],
                }
                for bus in table_at(tables, "bus")
            ],
        }

    def _file(self) -> Document:
        file = self.draft.file
        return {
            "name": file.path.name,
            "path": str(file.path.absolute()),
            "given": str(file.path),
            "exists": file.exists,
            "unsaved": self.draft.unsaved,
            "changed_meanwhile": file.changed_meanwhile,
        }

    def changes(self) -> list[str]:
        """The lines that saving would take out and put in, each behind its sign."""
        file = self.draft.file
        lines = difflib.unified_diff(
            file.text.splitlines(), file.text_with(self.draft.now.tables).splitlines(), n=0
        )
        return [line for line in list(lines)[2:] if not line.startswith("@@")]
