"""A tracker's power readings of the last weeks, from which `heliotilt align` finds where its axis points."""

import asyncio
import json
import logging
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from pydantic import BaseModel, ConfigDict

from controller.storage import write_json
from heliotilt.diagnosis.probes import Visit

log = logging.getLogger(__name__)

_MOST_VISITS = 3000


class _File(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal[1] = 1
    visits: list[Visit] = []


class PowerLog:
    """It is written once a day, to spare the SD card."""

    def __init__(self, state_dir: Path, array: str) -> None:
        self.path = state_dir / f"power-{quote(array, safe='')[:100]}.json"
        self.unsaved: list[Visit] = []

    def read(self) -> list[Visit]:
        try:
            return _File.model_validate(json.loads(self.path.read_bytes())).visits
        except FileNotFoundError:
            return []
        except (OSError, ValueError):
            log.warning("%s cannot be read, so its power readings are left out.", self.path)
            return []

    async def save(self) -> None:
        new, self.unsaved = self.unsaved, []
        if new:
            await asyncio.to_thread(self._append, new)

    def _append(self, new: list[Visit]) -> None:
        try:
            write_json(self.path, _File(visits=[*self.read(), *new][-_MOST_VISITS:]).model_dump(mode="json"))
        except OSError as error:
            log.warning("%s cannot be written: %s.", self.path, error.strerror)
