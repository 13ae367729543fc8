"""What outlives a restart: the lock-out, latched faults, holds and the last trusted time."""

import fcntl
import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from controller.storage import write_json
from heliotilt.errors import InputError

log = logging.getLogger(__name__)

STATE_FILE = "state.json"
STATE_FORMAT = 1


class StoredFault(BaseModel):
    model_config = ConfigDict(frozen=True)

    kind: str
    message: str


class SteadyWind(BaseModel):
    """The anemometer has shown this speed for at least this long."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    speed: float
    seconds: float


class Stored(BaseModel):
    """Angles are not here: they are read from the sensors."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format: int = STATE_FORMAT
    locked_out: bool = False
    faults: dict[str, StoredFault] = {}
    wind_hold: bool = False
    steady_wind: SteadyWind | None = None
    stow_commanded: bool = False
    last_time: float | None = None

    def changed(self, **changes: object) -> "Stored":
        return self.model_copy(update=changes)


class AlreadyRunning(InputError):
    """Another process holds the state directory."""


def load_state(directory: Path) -> Stored:
    """Read the state. A damaged file is set aside with a warning; one from a later release is refused."""
    path = directory / STATE_FILE
    try:
        data = json.loads(path.read_bytes())
        if int(data["format"]) <= STATE_FORMAT:
            return Stored.model_validate(data)
    except (FileNotFoundError, NotADirectoryError):
        return Stored()
    except PermissionError:
        raise InputError(f"{path}: cannot be read by this user, and it may hold a lock-out.") from None
    except (OSError, ValueError, KeyError, TypeError):
        log.warning("%s is damaged, so any lock-out or fault in it is lost. Starting afresh.", path)
        with suppress(OSError):
            path.replace(path.with_suffix(".damaged"))
        return Stored()
    raise InputError(f"{path}: has format {data['format']}, from a later release. Upgrade heliotilt.")


def save_state(directory: Path, stored: Stored) -> None:
    """Raises `OSError` if the disk refuses."""
    write_json(directory / STATE_FILE, stored.model_dump())


@contextmanager
def claim(directory: Path) -> Iterator[None]:
    """Keep other processes off a state directory. The kernel lets go when this process dies."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        # Locking the directory itself also works on a full or read-only disk.
        handle = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        log.warning("%s cannot be used (%s), so nothing will outlive a restart.", directory, error.strerror)
        yield
        return
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise AlreadyRunning(f"{directory}: is in use by a heliotilt that is already running.") from None
        yield
    finally:
        os.close(handle)
