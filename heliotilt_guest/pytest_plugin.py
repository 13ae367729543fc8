"""pytest fixtures that give the bench to a user's own tests. The bench is imported when one is used."""

import csv
import itertools
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pytest

from heliotilt_guest.imports import give_way, ours

if TYPE_CHECKING:
    from firmware_sim.background import BackgroundBench
    from firmware_sim.bench import Summary
    from firmware_sim.scenario import Scenario
    from heliotilt.site import Site

SiteSource: TypeAlias = "Site | Mapping[str, Any] | Path | str"
ScenarioSource: TypeAlias = "Scenario | Mapping[str, Any] | Path | str"

give_way()


@dataclass(frozen=True)
class BenchRun:
    """`rows` are the trace's, with numbers as numbers, and with `seconds` since the start."""

    summary: "Summary"
    trace: Path
    rows: list[dict[str, Any]]

    def at(self, when: str) -> dict[str, Any]:
        """The last row up to this long after the start, such as "2h 5min"."""
        from heliotilt.timing import parse_duration

        seconds = parse_duration(when)
        return [row for row in self.rows if row["seconds"] <= seconds][-1]


def _site(source: SiteSource) -> "Site":
    from heliotilt.site import site_from_dict

    if isinstance(source, Path | str):
        site: Site = ours("controller.site_checks").checked_site(Path(source))[0]
        return site
    return site_from_dict(source) if isinstance(source, Mapping) else source


def _scenario(source: ScenarioSource, site: "Site") -> "Scenario":
    from firmware_sim.scenario import load_scenario, scenario_from_dict

    if isinstance(source, Path | str):
        return load_scenario(source, site)
    return scenario_from_dict(source, site) if isinstance(source, Mapping) else source


def _rows(trace: Path) -> list[dict[str, Any]]:
    readers: dict[str, Callable[[str], Any]] = {"time": datetime.fromisoformat, "mode": str}
    with trace.open(encoding="utf-8", newline="") as file:
        rows = [
            {name: readers.get(name, float)(text) for name, text in row.items()}
            for row in csv.DictReader(file)
        ]
    return [{**row, "seconds": (row["time"] - rows[0]["time"]).total_seconds()} for row in rows]


@pytest.fixture
def heliotilt_bench(tmp_path: Path) -> Callable[..., BenchRun]:
    """Run the daemon through a scenario: heliotilt_bench(site, scenario, allow_violations=False).

    Each is a file, its tables as a dict, or the loaded object. A violation fails the test.
    """
    numbers = itertools.count(1)

    def run(site: SiteSource, scenario: ScenarioSource, *, allow_violations: bool = False) -> BenchRun:
        __tracebackhide__ = True
        run_bench = ours("controller.cli.simulation").run_bench
        loaded, trace = _site(site), tmp_path / f"trace-{next(numbers)}.csv"
        summary = run_bench(loaded, _scenario(scenario, loaded), trace=trace)
        if summary.violations and not allow_violations:
            lines = [f"{each.time:%H:%M:%S} {each.kind}: {each.message}" for each in summary.violations]
            pytest.fail("\n".join([*lines, f"The trace is {trace}"]))
        return BenchRun(summary, trace, _rows(trace))

    return run


@pytest.fixture
def heliotilt_twins() -> Iterator[Callable[..., "BackgroundBench"]]:
    """Serve a site's twins in real time until the test ends: heliotilt_twins(site, scenario=None)."""
    with ExitStack() as stack:

        def serve(site: SiteSource, scenario: "ScenarioSource | None" = None) -> "BackgroundBench":
            from firmware_sim.background import BackgroundBench
            from firmware_sim.scenario import Scenario

            loaded = _site(site)
            now = Scenario(datetime.now(loaded.place.zone))
            return stack.enter_context(BackgroundBench(loaded, _scenario(scenario or now, loaded)))

        yield serve
