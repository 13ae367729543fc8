"""A sweep on the running daemon. Every move is a command, so it passes the safety gate like any other."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from controller.telemetry.local import NoAnswer, fetch_status, send_command
from heliotilt.errors import InputError
from heliotilt.site import Site
from heliotilt.site.table import LONGEST_NAME
from heliotilt.text import printable

Status = dict[str, Any]

_POLL = 0.1
# In the daemon's own seconds, which a simulation runs faster.
_FOR_A_MEASUREMENT = 180.0
_ARRIVED, _TRIES = 0.5, 3


class Interrupted(Exception):
    """The daemon refused a step, or something more important took over."""


def clock_of(status: Status) -> float:
    return datetime.fromisoformat(status["time"]).timestamp()


def checked_label(flag: str, text: str) -> str:
    if not 0 < len(label := text.strip()) <= LONGEST_NAME or not printable(label):
        raise InputError(f"{flag}: a label must have 1 to {LONGEST_NAME} printable characters.")
    return label


class LiveSweep:
    """Work within a `session`. The daemon is told what is fitted, so that it labels its readings."""

    def __init__(self, site: Site, array: str, state_dir: Path) -> None:
        self._site, self._array, self._state_dir = site, array, state_dir

    @contextmanager
    def session(self, *, moves: bool) -> Iterator[None]:
        # The `resume` at the end must not undo a stow that someone else ordered.
        if moves and (status := fetch_status(self._state_dir))["mode"] not in ("tracking", "night", "manual"):
            raise Interrupted(f"The controller is not tracking: {status['reason']}")
        try:
            yield
        finally:
            with suppress(NoAnswer):
                send_command(self._state_dir, "set-up", array=self._array)
                if moves and fetch_status(self._state_dir)["mode"] == "manual":
                    send_command(self._state_dir, "resume")

    def now(self) -> float:
        return clock_of(fetch_status(self._state_dir))

    def declare(self, label: str, sun_height: float | None = None) -> None:
        self._command("set-up", angle=sun_height, array=self._array, label=label)

    def expect_changes(self) -> None:
        """Keep the daemon from learning anything from a rig that is being changed."""
        self.declare("changing")

    def lean(self, height: float, label: str, ask: Callable[[str], object]) -> None:
        lean = height - fetch_status(self._state_dir)["sun"]["altitude"]
        way = "forwards" if lean > 0 else "backwards"
        ask(f"Face the rig to the sun and lean it {abs(lean):.1f}° {way} from level")
        self.declare(label, height)

    def pause(self, seconds: float) -> None:
        self.wait_until(self.now() + seconds, 2 * seconds + _FOR_A_MEASUREMENT)

    def wait_until(self, due: float, at_most: float) -> None:
        self._wait(lambda status: clock_of(status) >= due, at_most, "The controller's clock stepped back.")

    def move(self, axis: str, angle: float, label: str) -> None:
        self.declare(label)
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

    def measure(self, label: str, *, manual: bool = False) -> Status:
        """Return the daemon's status just after a reading that bears the label."""

        def cycles(status: Status) -> int:
            return int(status["lines"].get(self._array, {}).get("relay_cycles", 0))

        def is_new(status: Status) -> bool:
            return (
                cycles(status) > cycles(before)
                and status["lines"][self._array]["conditions"]["label"] == label
            )

        failure = "No measurement came: it is night, the array is locked out, or the meter has failed."
        for _ in range(_TRIES):
            before = fetch_status(self._state_dir)
            self._command("measure")
            status = self._wait(is_new, _FOR_A_MEASUREMENT, failure)
            if "moving" not in status["lines"][self._array]["flags"]:
                break
        if manual:
            self._require_manual(status)
        return status

    def _command(self, action: str, axis: str | None = None, angle: float | None = None, **more: str) -> None:
        if not (reply := send_command(self._state_dir, action, axis, angle, **more)).accepted:
            raise Interrupted(reply.message)

    def _wait(self, done: Callable[[Status], bool], seconds: float, failure: str) -> Status:
        status = fetch_status(self._state_dir)
        start = clock_of(status)
        while not done(status):
            if abs(clock_of(status) - start) > seconds:
                raise Interrupted(failure)
            time.sleep(_POLL)
            status = fetch_status(self._state_dir)
        return status

    @staticmethod
    def _require_manual(status: Status) -> None:
        if status["mode"] != "manual":
            raise Interrupted(f"The sweep gave way: {status['reason']}")
