"""Sightings of the sun, kept in the state directory until they are forgotten."""

import json
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from controller.storage import write_json
from controller.telemetry.local import fetch_status
from heliotilt.diagnosis.alignment import Sighting
from heliotilt.errors import InputError

FILE_NAME = "sightings.json"


class _File(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal[1] = 1
    arrays: dict[str, list[Sighting]] = {}


def load_sightings(state_dir: Path) -> dict[str, list[Sighting]]:
    path = state_dir / FILE_NAME
    try:
        return _File.model_validate(json.loads(path.read_bytes())).arrays
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{path}: is damaged. Delete it, and begin again.") from None


def save_sightings(state_dir: Path, arrays: dict[str, list[Sighting]]) -> None:
    try:
        write_json(state_dir / FILE_NAME, _File(arrays=arrays).model_dump(mode="json"))
    except OSError as error:
        raise InputError(f"{state_dir}: cannot be written: {error.strerror}.") from None


def sighting_now(state_dir: Path, axis: str, shadow: float | None) -> Sighting:
    """The running controller's time and angle. Raises `NoAnswer`."""
    status = fetch_status(state_dir)
    view = status.get("axes", {}).get(axis, {})
    if view.get("angle") is None or view["motor"] or view["fault"]:
        raise InputError(
            f"--now: {axis} must stand still at a known angle. {status.get('reason', '')}".strip()
        )
    if not status["clock_trusted"]:
        raise InputError("--now: the controller does not trust its clock.")
    return Sighting(datetime.fromisoformat(status["time"]).timestamp(), view["angle"], shadow)
