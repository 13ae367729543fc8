"""The trace as a CSV file."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

from firmware_sim.record.rows import Row
from firmware_sim.world import World
from heliotilt.errors import InputError
from heliotilt.sun import Floats
from heliotilt.text import spreadsheet_safe


class Trace:
    def __init__(self, path: Path, world: World) -> None:
        try:
            self._file = path.open("w", newline="", encoding="utf-8")
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
        self._world = world
        columns = ["time", "mode", "wind"]
        columns += [column for name in world.axes for column in (name, f"{name}.motor")]
        columns += [
            column for name in world.panels for column in (f"{name}.power", f"{name}.peak_irradiance")
        ]
        self._writer = csv.writer(self._file, lineterminator="\n")
        self._writer.writerow(map(spreadsheet_safe, columns))

    def write(self, rows: Sequence[Row], power: Mapping[str, Floats], peak: Mapping[str, Floats]) -> None:
        light = [(power[name].tolist(), peak[name].tolist()) for name in self._world.panels]
        for index, row in enumerate(rows):
            cells = [
                self._world.time(row.time).isoformat(timespec="milliseconds"),
                row.mode,
                f"{row.wind:.2f}",
            ]
            for angle, motor in zip(row.angles, row.motors, strict=True):
                cells += f"{angle:z.3f}", str(motor)
            for watts, brightest in light:
                cells += f"{watts[index]:z.3f}", f"{brightest[index]:z.1f}"
            self._writer.writerow(cells)
        self._file.flush()

    def close(self) -> None:
        self._file.close()
