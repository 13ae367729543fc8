"""A campaign: every set-up at every step, again and again, into a file that also tells what is left."""

import csv
import io
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from controller.cli.records import write_rows
from controller.cli.sweeping.experiments import conditions_of
from controller.cli.sweeping.live import Interrupted, LiveSweep, Status, clock_of
from controller.measurement.quality import CLOUD
from controller.storage import write_text
from heliotilt.diagnosis.sweep import sweep_columns
from heliotilt.errors import InputError
from heliotilt.experiment.logs import line_columns
from heliotilt.experiment.readings import SUN_HEIGHT, completed
from heliotilt.experiment.skies import clearness
from heliotilt.site import Site
from heliotilt.text import read_text, spreadsheet_safe

Row = dict[str, Any]
# A reading stands only once the next has agreed with it.
UNCONFIRMED = "unconfirmed"
_STEADY, _NOISE = 0.02, 0.005
_MOST_BYTES = 30_000_000
# The sun moves half a degree in this time, so the rig must be aimed again.
_AIM_LASTS = 120.0


@dataclass(frozen=True)
class Plan:
    """With no `axis`, the steps are sun heights over a leaned rig. Durations are seconds."""

    site: Site
    array: str
    labels: Sequence[str]
    repeats: int
    axis: str | None
    steps: Sequence[float]
    steady: float
    least_sun: float
    patience: float

    @property
    def step_name(self) -> str:
        return f"{self.axis}.angle" if self.axis else SUN_HEIGHT

    def passes(self) -> Iterator[tuple[int, str, Sequence[float]]]:
        """Every other repeat runs backwards, so that a steady drift favours no set-up and no step."""
        for repeat in range(1, self.repeats + 1):
            way = 1 if repeat % 2 else -1
            yield from ((repeat, label, self.steps[::way]) for label in self.labels[::way])


class Logbook:
    """The campaign's CSV. A change replaces it whole, so a power cut cannot tear it."""

    def __init__(self, path: Path, plan: Plan) -> None:
        array = plan.site.arrays[plan.array]
        self._path, self.rows = path, list[Row]()
        self._columns = [*sweep_columns(plan.step_name, array.panel.lines, array.axes), "pass", "asked"]
        if path.exists() and (text := read_text(path, limit=_MOST_BYTES)).strip():
            try:
                headings, *rows = (row for row in csv.reader(io.StringIO(text)) if row)
                self.rows = [dict(zip(self._columns, row, strict=True)) for row in rows]
                for row in self.rows:
                    row |= {"pass": int(row["pass"]), "asked": float(row["asked"])}
            except (csv.Error, ValueError):
                headings = []
            if headings != [spreadsheet_safe(name) for name in self._columns]:
                raise InputError(
                    f"{path}: is not as a campaign through {plan.step_name} left it, so it cannot be "
                    "resumed. Name a new file: `compare` takes several."
                )

    def has(self, repeat: int, label: str, step: float) -> bool:
        wanted = repeat, spreadsheet_safe(label).casefold(), round(step, 4), ""
        return any(
            (row["pass"], spreadsheet_safe(row["mirror"]).casefold(), row["asked"], row["flags"]) == wanted
            for row in self.rows
        )

    def save(self) -> None:
        text = io.StringIO()
        write_rows(
            text, [self._columns, *([_plain(row.get(name)) for name in self._columns] for row in self.rows)]
        )
        try:
            write_text(self._path, text.getvalue())
        except OSError as error:
            raise Interrupted(
                f"{self._path} cannot be written: {error.strerror}. The history has the readings."
            ) from None


def _plain(value: Any) -> Any:
    """A negative number that was read back must not be written as text."""
    if isinstance(value, str) and value.startswith("-"):
        return float(value)
    return round(value, 4) if isinstance(value, float) else value


def to_do(plan: Plan, book: Logbook) -> list[tuple[int, str, list[float]]]:
    passes = [
        (n, label, [s for s in steps if not book.has(n, label, s)]) for n, label, steps in plan.passes()
    ]
    return [each for each in passes if each[2]]


class Campaign:
    def __init__(self, plan: Plan, book: Logbook, live: LiveSweep, ask: Callable[[str], object]) -> None:
        self._plan, self._book, self._live, self._ask = plan, book, live, ask

    def run(self) -> None:
        """Raises `Interrupted` or `NoAnswer`. Every reading until then is in the file."""
        with self._live.session(moves=self._plan.axis is not None):
            for repeat, label, steps in to_do(self._plan, self._book):
                self._live.expect_changes()
                self._ask(self._fitting(repeat, label))
                for step in steps:
                    row = self._take(repeat, label, step)
                    print(f"{label}, {self._plan.step_name} {step:g}°: {row['power']:.1f} W", file=sys.stderr)

    def _fitting(self, repeat: int, label: str) -> str:
        request = f'Repeat {repeat} of {self._plan.repeats}: fit the set-up "{label}"'
        if not self._plan.site.motorised:
            return request
        return f"{request}. Before you touch the rig, run `heliotilt stop`; once clear, `heliotilt unlock`"

    def _take(self, repeat: int, label: str, step: float) -> Row:
        """Measure until two readings in a row are sunny and agree."""
        plan, live, rows = self._plan, self._live, list[Row]()
        self._go_to(label, step)
        began = aimed = live.now()
        while True:
            status = live.measure(label, manual=plan.axis is not None)
            rows.append(row := self._row(status, repeat, label, step))
            self._book.rows.append(row)
            agreed = len(rows) > 1 and self._judge(*rows[-2:])
            self._book.save()
            if agreed:
                return row
            sky = row["flags"] in (CLOUD, UNCONFIRMED)
            cause = "the sky is not steady and clear" if sky else f"the readings are flagged {row['flags']}"
            if len(rows) == 2:
                print(f"Waiting: {cause}.", file=sys.stderr)
            if len(rows) > 1 and clock_of(status) - began > plan.patience:
                raise Interrupted(f"Gave up after {plan.patience / 60:g} minutes: {cause}.")
            live.pause(plan.steady)
            # After a long cloud, once the sun is back.
            if (
                len(rows) > 1
                and clock_of(status) - aimed > _AIM_LASTS
                and (plan.axis or row["flags"] == UNCONFIRMED)
            ):
                row["flags"] = row["flags"].replace(UNCONFIRMED, CLOUD)
                self._go_to(label, step)
                aimed = live.now()

    def _go_to(self, label: str, step: float) -> None:
        if self._plan.axis:
            self._live.move(self._plan.axis, step, label)
        else:
            self._live.lean(step, label, self._ask)

    def _judge(self, earlier: Row, later: Row) -> bool:
        """Settle the earlier reading's flag, and tell whether both stand."""
        if earlier["flags"] == later["flags"] == UNCONFIRMED and self._agree(earlier, later):
            earlier["flags"] = later["flags"] = ""
            return True
        earlier["flags"] = earlier["flags"].replace(UNCONFIRMED, CLOUD)
        return False

    def _row(self, status: Status, repeat: int, label: str, step: float) -> Row:
        reading = status["lines"][self._plan.array]
        row = conditions_of(reading) | {"mirror": label, "source": "measured", "power": reading["power"]}
        for quantity in ("voc", "isc"):
            row |= zip(line_columns(quantity, len(reading[quantity])), reading[quantity], strict=True)
        flags = " ".join(reading["flags"]) or (UNCONFIRMED if self._is_sunny(row) else CLOUD)
        return row | {"flags": flags, "pass": repeat, "asked": round(step, 4)}

    def _is_sunny(self, row: Row) -> bool:
        table = pd.DataFrame([row | {"time": datetime.fromisoformat(row["time"])}])
        return (
            not clearness(self._plan.site, self._plan.array, completed(table), self._plan.step_name)
            < self._plan.least_sun
        )

    def _agree(self, one: Row, other: Row) -> bool:
        """In the reference's light. With none, in the lines' own."""
        if one["irradiance"] is not None and other["irradiance"] is not None:
            first, second, full = one["irradiance"], other["irradiance"], 1000.0
        else:
            panel = self._plan.site.arrays[self._plan.array].panel
            assert panel.cell is not None
            first, second = (
                sum(row[name] for name in line_columns("isc", panel.lines)) for row in (one, other)
            )
            full = panel.cell.isc * panel.lines
        return bool(abs(first - second) <= _STEADY * max(first, second) + _NOISE * full)
