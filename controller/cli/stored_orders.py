"""`stop`, `unlock` and `reset` while no controller runs: they change what it finds at its next start."""

import contextlib
import os
import time
from pathlib import Path

from controller.state import STATE_FILES, AlreadyRunning, Stored, claim, load_state, save_state
from controller.telemetry.local import NoAnswer, NotRunning, Reply, send_command
from heliotilt.text import suggest

STARTING_SECONDS = 20.0


def store_order(state_dir: Path, action: str, axis: str | None) -> Reply:
    deadline = time.monotonic() + STARTING_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(AlreadyRunning), claim(state_dir):
            return _change_state(state_dir, action, axis)
        # A controller holds the directory but is not listening: it is starting, or about to exit.
        with contextlib.suppress(NotRunning):
            return send_command(state_dir, action, axis)
        time.sleep(0.1)
    raise NoAnswer(f"A controller is running with its state in {state_dir}, but it does not answer.")


def _change_state(state_dir: Path, action: str, axis: str | None) -> Reply:
    before = load_state(state_dir)
    after, reply = _apply(before, action, axis or "")
    if after != before:
        try:
            save_state(state_dir, after)
            _leave_to_owner(state_dir)
        except OSError as error:
            raise NoAnswer(f"Nothing was changed: {state_dir} cannot be written: {error.strerror}.") from None
    return reply._replace(message=f"No controller is running with its state in {state_dir}. {reply.message}")


def _apply(stored: Stored, action: str, axis: str) -> tuple[Stored, Reply]:
    if action == "stop":
        caution = (
            "A controller that runs with another --state-dir has NOT been stopped, "
            "nor has a board that stows by itself."
        )
        return stored.changed(locked_out=True), Reply(True, f"It will start locked out. {caution}")
    if action == "unlock":
        message = "It will start unlocked." if stored.may_be_locked else "It was not locked out."
        return stored.changed(locked_out=False, lock_unknown=False), Reply(True, message)
    if axis == "clock" and axis not in stored.faults:
        return stored.changed(last_time=None), Reply(True, "It will accept the time that it starts with.")
    if axis not in stored.faults:
        return stored, Reply(False, f'No fault is stored for "{axis}".{suggest(axis, stored.faults)}')
    others = {name: fault for name, fault in stored.faults.items() if name != axis}
    return stored.changed(faults=others), Reply(True, f"The fault of {axis} is cleared.")


def _leave_to_owner(state_dir: Path) -> None:
    """A file written under sudo must stay readable by the service's own user."""
    if os.geteuid() == 0:
        owner = state_dir.stat()
        for name in STATE_FILES:
            os.chown(state_dir / name, owner.st_uid, owner.st_gid, follow_symlinks=False)
