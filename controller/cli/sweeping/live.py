"""A sweep on the running daemon. Every move is a command, so it passes the safety gate like any other."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from controller.telemetry.local import NoAnswer, fetch_status, send_command
from heliotilt.site import Site

Status = dict[str, Any]

_POLL = 0.1
# In the daemon's own seconds, which a simulation runs faster.
_FOR_A_MEASUREMENT = 180.0
_ARRIVED = 0.5


class Interrupted(Exception):
    """The daemon refused a step, or something more important took over."""


def _clock(status: Status) -> float:
    return datetime.fromisoformat(status["time"]).timestamp()


class LiveSweep:
    """Each method yields (step, the daemon's status just after measuring). `follow`'s is a Unix time."""

    def __init__(self, site: Site, array: str, state_dir: Path) -> None:
        self._site, self._array, self._state_dir = site, array, state_dir

    def step_axis(self, axis: str, angles: Iterable[float]) -> Iterator[tuple[float, Status]]:
        # The `resume` at the end must not undo a stow that someone else ordered.
        if (status := fetch_status(self._state_dir))["mode"] not in ("tracking", "night", "manual"):
            raise Interrupted(f"The controller is not tracking: {status['reason']}")
        try:
            for angle in angles:
                self._move(axis, angle)
                status = self._measure()
                self._require_manual(status)
                yield status["lines"][self._array]["angles"].get(axis, angle), status
        finally:
            with suppress(NoAnswer):
                if fetch_status(self._state_dir)["mode"] == "manual":
                    send_command(self._state_dir, "resume")

    def lean(self, heights: Iterable[float], ask: Callable[[str], object]) -> Iterator[tuple[float, Status]]:
        for height in heights:
            lean = height - fetch_status(self._state_dir)["sun"]["altitude"]
            way = "forwards" if lean > 0 else "backwards"
            ask(f"Face the rig to the sun and lean it {abs(lean):.0f}° {way} from level")
            yield height, self._measure()

    def follow(self, seconds: float, every: float) -> Iterator[tuple[float, Status]]:
        start = _clock(fetch_status(self._state_dir))
        for number in range(int(seconds / every) + 1):
            self._wait_until(start + number * every, 2 * every)
            status = self._measure()
            yield _clock(status), status

    def _wait_until(self, due: float, at_most: float) -> None:
        self._wait(lambda status: _clock(status) >= due, at_most, "The controller's clock stepped back.")

    def _move(self, axis: str, angle: float) -> None:
        self._command("move", axis, angle)
        limits = self._site.axes[axis]

        def arrived(status: Status) -> bool:
            view = status["axes"][axis]
            if status["mode"] not in ("tracking", "night"):
                self._require_manual(status)
            near = view["angle"] is not None and abs(view["angle"] - angle) <= max(
                _ARRIVED, 2 * limits.tolerance
            )
            return status["mode"] == "manual" and near and not view["motor"]

        travel = 2 * (limits.max - limits.min) / limits.speed / limits.duty_cycle
        self._wait(arrived, travel + 60, f"{axis} did not reach {angle:g}°.")

    def _measure(self) -> Status:
        def cycles(status: Status) -> int:
            return int(status["lines"].get(self._array, {}).get("relay_cycles", 0))

        def is_new(status: Status) -> bool:
            return cycles(status) > cycles(before) and "moving" not in status["lines"][self._array]["flags"]

        before = fetch_status(self._state_dir)
        self._command("measure")
        failure = "No measurement came: it is night, the array is locked out, or the meter has failed."
        return self._wait(is_new, _FOR_A_MEASUREMENT, failure)

    def _command(self, action: str, axis: str | None = None, angle: float | None = None) -> None:
        if not (reply := send_command(self._state_dir, action, axis, angle)).accepted:
            raise Interrupted(reply.message)

    def _wait(self, done: Callable[[Status], bool], seconds: float, failure: str) -> Status:
        status = fetch_status(self._state_dir)
        start = _clock(status)
        while not done(status):
            if abs(_clock(status) - start) > seconds:
                raise Interrupted(failure)
            time.sleep(_POLL)
            status = fetch_status(self._state_dir)
        return status

    @staticmethod
    def _require_manual(status: Status) -> None:
        if status["mode"] != "manual":
            raise Interrupted(f"The sweep gave way: {status['reason']}")
