"""What measurement keeps across restarts: energy totals, corrections, findings and relay cycles."""

import asyncio
import json
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from controller.hub import Hub
from controller.storage import write_json
from heliotilt.diagnosis.findings import Diagnosis

FILE_NAME = "measurement.json"


class _Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class Totals(_Stored):
    """Watt-hours. `periods` has the latest days and years, with and without mirrors, by their ISO names.

    `measured` has the part of each that rests on a meter. The first release did not keep it.
    """

    wh: float = 0.0
    bare_wh: float = 0.0
    doubt_wh: float = 0.0
    stow_loss_wh: float = 0.0
    periods: dict[str, tuple[float, float]] = {}
    measured: dict[str, tuple[float, float]] = {}


class Remembered(_Stored):
    format: Literal[1] = 1
    energy: dict[str, Totals] = {}
    relay_cycles: dict[str, int] = {}
    # By array. Corrections follow from these.
    findings: dict[str, list[Diagnosis]] = {}


class Memory:
    """The file, and its contents in `.data`. A disk that fails is reported once and stops nothing."""

    def __init__(self, state_dir: Path, hub: Hub) -> None:
        self._path = state_dir / FILE_NAME
        self._hub = hub
        self._writing = asyncio.Lock()
        self._failing = False
        self.data = Remembered()
        self._written = self.data.model_dump(mode="json")

    async def load(self) -> None:
        try:
            self.data = Remembered.model_validate(json.loads(await asyncio.to_thread(self._path.read_bytes)))
        except FileNotFoundError:
            pass
        except (OSError, ValueError):
            message = f"{self._path} cannot be read: energy totals and corrections start again from nothing."
            self._hub.emit("warning", message)
        self._written = self.data.model_dump(mode="json")

    async def save(self) -> None:
        async with self._writing:
            data = self.data.model_dump(mode="json")
            if data == self._written:
                return
            try:
                await asyncio.to_thread(write_json, self._path, data)
            except OSError as error:
                if not self._failing:
                    self._hub.emit("warning", f"{self._path} cannot be written: {error.strerror}.")
                self._failing = True
            else:
                self._written, self._failing = data, False
