"""Telling how far long work has got, and stopping it."""

from collections.abc import Callable
from copy import copy
from threading import Event

Progress = Callable[[str, int], None]
"""Told what is being done, and how many more poses have been judged."""
OnProgress = Callable[[float], object]
"""Told the share of the work that is done. It never falls, and ends at 1."""
OnWork = Callable[[int], None]
"""Told the number of poses judged since it was last called."""

# A search does not know how long it will climb, so a stage counts as half done after this many poses.
_HALF_WAY = 20_000


class Cancelled(Exception):
    """The work was stopped, because its `cancel` event was set."""


def quietly(stage: str, poses: int) -> None:
    """Show no progress."""


class Work:
    """A job or one of its stages. Calling it with the poses judged reports them, or raises `Cancelled`."""

    def __init__(
        self, progress: Progress = quietly, on_progress: OnProgress | None = None, cancel: Event | None = None
    ) -> None:
        self._progress, self._on_progress, self._cancel = progress, on_progress, cancel
        self._doing, self._first, self._span = "Planning", 0.0, 1.0
        self._handed_out, self._judged = 0.0, 0

    def stage(self, doing: str, share: float) -> "Work":
        """Begin the next stage, which takes `share` (0 to 1) of what is left of this work."""
        stage, left = copy(self), 1 - self._handed_out
        stage._doing, stage._handed_out, stage._judged = doing, 0.0, 0
        stage._first, stage._span = self._first + self._span * self._handed_out, self._span * left * share
        self._handed_out += left * share
        stage(0)
        return stage

    def __call__(self, poses: int) -> None:
        if self._cancel is not None and self._cancel.is_set():
            raise Cancelled(f"Cancelled: {self._doing}.")
        self._judged += poses
        self._progress(self._doing, poses)
        if self._on_progress:
            self._on_progress(self._first + self._span * self._judged / (self._judged + _HALF_WAY))

    def finish(self) -> None:
        """Report that all is done."""
        if self._on_progress:
            self._on_progress(1.0)
