"""Where `plan` puts its results: the terminal, and the files that were asked for."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from rich import box
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar
from rich.table import Table

from controller.cli.options import console
from heliotilt.errors import InputError
from heliotilt.planning.progress import OnProgress, Progress
from heliotilt.planning.reports.reminders import hand_axes, reminders
from heliotilt.planning.reports.spreadsheet import plan_csv
from heliotilt.planning.reports.summary import Summary
from heliotilt.planning.reports.tables import TextTable, weather_line
from heliotilt.site import Site

_LINE_EVERY = 5.0
_PICTURES = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class PlanFiles:
    plot: Path | None
    html: Path | None
    csv: Path | None
    ics: Path | None

    def check(self, site: Site, inputs: list[Path]) -> None:
        """Refuse before the long work what would fail, or do harm, after it."""
        for flag, path in vars(self).items():
            if path is not None and (path.is_dir() or not path.parent.is_dir()):
                raise InputError(f"--{flag}: {path} is not a file in a folder that exists.")
            if path is not None and path.resolve() in map(Path.resolve, inputs):
                raise InputError(f"--{flag}: {path} is what the plan is made from; choose another name.")
        paths = [path.resolve() for path in vars(self).values() if path is not None]
        if twice := [path for path in paths if paths.count(path) > 1]:
            raise InputError(f"{twice[0]} is named for two outputs; give each a file of its own.")
        if self.plot and self.plot.suffix.lower() not in _PICTURES:
            raise InputError(f"--plot: {self.plot} must end in {', '.join(_PICTURES)}.")
        if self.ics and not hand_axes(site):
            raise InputError(f"--ics: {site.path} has no axis that is set by hand each season, month or day.")

    def write(self, summary: Summary, progress: Progress) -> None:
        plan = summary.plan
        if self.csv:
            _write(self.csv, plan_csv(plan))
        if self.ics:
            _write(self.ics, reminders(plan, datetime.now(plan.site.place.zone).date()))
        if self.plot or self.html:
            from heliotilt.charts.plans import plan_figure
            from heliotilt.charts.report import summary_report
            from heliotilt.charts.style import save
            from heliotilt.planning.landscape import landscape

            lands = {name: landscape(plan, name, progress) for name in plan.arrays}
            if self.plot:
                save(plan_figure(plan, summary.comparison, lands), self.plot)
            if self.html:
                _write(self.html, summary_report(summary, lands))


def _write(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


class Shown:
    """Progress on standard error: a live bar on a terminal, and elsewhere a line every few seconds."""

    def __init__(self, bar: Bar) -> None:
        self._bar, self._task = bar, bar.add_task("Planning", total=1, judged=0)
        self._judged, self._done, self._printed = 0, 0.0, time.monotonic()

    def __call__(self, stage: str, poses: int) -> None:
        self._judged += poses
        self._bar.update(self._task, description=stage, completed=self._done, judged=self._judged)
        if self._bar.disable and time.monotonic() - self._printed > _LINE_EVERY:
            print(f"{self._done:.0%} {stage}: {self._judged:,} poses judged", file=sys.stderr)
            self._printed = time.monotonic()

    def next_part(self, share: float) -> OnProgress:
        """An `on_progress` for work that is about this `share` of what is left."""
        before = self._done

        def on_progress(done: float) -> None:
            self._done = before + (1 - before) * share * done

        return on_progress


@contextmanager
def showing_progress() -> Iterator[Shown]:
    screen = console(stderr=True)
    words = TextColumn("{task.description}: {task.fields[judged]:,} poses judged", markup=False)
    columns = BarColumn(12), TaskProgressColumn(), TimeElapsedColumn(), words
    with Bar(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bar:
        yield Shown(bar)


def print_plan(summary: Summary) -> None:
    screen = console()
    screen.print(weather_line(summary.plan), soft_wrap=True)
    for section in [*map(summary.array_section, summary.plan.arrays), *summary.site_sections()]:
        screen.print(f"\n{section.title}", style="bold underline")
        for item in section.items:
            if isinstance(item, str):
                screen.print(item, soft_wrap=True)
            else:
                screen.print(f"\n{item.title}", style="bold", soft_wrap=True)
                screen.print(_drawn(item))
    screen.print(f"\n{summary.recommendation}", style="bold", soft_wrap=True)


def _drawn(text: TextTable) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
    for index, heading in enumerate(text.headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    for row in text.rows:
        table.add_row(*row)
    if text.footer:
        table.add_row(*text.footer, style="bold")
    return table
