"""pytest fixtures that give the bench to a user's own tests. The bench is imported when one is used."""

import csv
import itertools
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from heliotilt_guest.imports import give_way, ours
from heliotilt_guest.judged import Judged

if TYPE_CHECKING:
    from firmware_sim.bench import Summary
    from firmware_sim.rig import Plant, Twins
    from firmware_sim.rig.sources import ScenarioSource, SiteSource
    from firmware_sim.scenario import Scenario
    from heliotilt.site import Site

REAL = "--heliotilt-real"
_JUDGED = pytest.StashKey[Judged]()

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


def _rows(trace: Path) -> list[dict[str, Any]]:
    readers: dict[str, Callable[[str], Any]] = {"time": datetime.fromisoformat, "mode": str}
    with trace.open(encoding="utf-8", newline="") as file:
        rows = [
            {name: readers.get(name, float)(text) for name, text in row.items()}
            for row in csv.DictReader(file)
        ]
    return [{**row, "seconds": (row["time"] - rows[0]["time"]).total_seconds()} for row in rows]


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("heliotilt").addoption(
        REAL,
        metavar="NAME,...",
        default="",
        help="Devices that stay real under heliotilt_bench and heliotilt_wire, in real time. "
        "--real is the same, unless your project has an option of that name.",
    )


def pytest_configure(config: pytest.Config) -> None:
    # Our clear sky makes pvlib warn, which would fail a project that takes warnings for errors.
    config.addinivalue_line("filterwarnings", "ignore:DatetimeIndex.dayofyear is deprecated::pvlib.clearsky")


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(parser: pytest.Parser, args: list[str]) -> Generator[None, object, object]:
    result = yield
    if any(word.partition("=")[0] == "--real" for word in args):
        _, unclaimed = parser.parse_known_and_unknown_args(args)
        args[:] = [
            word.replace("--real", REAL, 1)
            if word in unclaimed and word.partition("=")[0] == "--real"
            else word
            for word in args
        ]
    return result


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, object, object]:
    """A violation fails the test itself, where a fixture's end could only add an error to a pass."""
    try:
        result = yield
    except (Exception, pytest.fail.Exception) as error:
        __tracebackhide__ = True
        if _JUDGED in item.stash and (verdict := item.stash[_JUDGED].verdict(whole=False)):
            error.add_note(verdict)
        raise
    if _JUDGED in item.stash and (verdict := item.stash[_JUDGED].verdict(whole=True)):
        pytest.fail(verdict, pytrace=False)
    return result


def _judged(request: pytest.FixtureRequest, folder: Path) -> Judged:
    stash = request.node.stash
    if _JUDGED not in stash:
        stash[_JUDGED] = Judged(folder)
        request.addfinalizer(stash[_JUDGED].close)
    judged: Judged = stash[_JUDGED]
    return judged


def _real(request: pytest.FixtureRequest, given: Iterable[str] | None) -> list[str]:
    names = request.config.getoption(REAL, "") if given is None else given
    return [name.strip() for name in (names.split(",") if isinstance(names, str) else names) if name.strip()]


def _site(source: "SiteSource", *, hardware: bool = True) -> "Site":
    from firmware_sim.rig.sources import as_site

    if isinstance(source, Path | str):
        site: Site = ours("controller.site_checks").checked_site(Path(source), hardware=hardware)[0]
        return site
    return as_site(source)


def _scenario(source: "ScenarioSource", site: "Site", twins: Mapping[str, Any] | None) -> "Scenario":
    """A plug-in's twins are loaded here, since their package may import our `drivers`."""
    from importlib.metadata import entry_points
    from operator import attrgetter

    from firmware_sim.own_twins import ENTRY_POINT_GROUP, with_twins
    from firmware_sim.rig.sources import as_scenario

    used = {device.driver for device in site.devices.values()}
    entries = (entry for entry in entry_points(group=ENTRY_POINT_GROUP) if entry.name in used)
    offered = {entry.name: attrgetter(entry.attr)(ours(entry.module)) for entry in entries}
    scenario = as_scenario(source, site)
    return with_twins(scenario, site, {**offered, **scenario.own_twins, **(twins or {})})


@pytest.fixture
def heliotilt_bench(request: pytest.FixtureRequest, tmp_path: Path) -> Callable[..., BenchRun]:
    """Run heliotilt's daemon through a scenario: heliotilt_bench(site, scenario, allow_violations=False).

    Each is a file, its tables as a dict, or the loaded object. A violation fails the test.
    `real` names devices that are not simulated, and `twins` gives your own.
    """
    numbers = itertools.count(1)

    def run(
        site: "SiteSource",
        scenario: "ScenarioSource",
        *,
        allow_violations: bool = False,
        real: Iterable[str] | None = None,
        twins: Mapping[str, Any] | None = None,
    ) -> BenchRun:
        __tracebackhide__ = True
        simulation = ours("controller.cli.simulation")
        loaded, trace = _site(site), tmp_path / f"trace-{next(numbers)}.csv"
        plot = _scenario(scenario, loaded, twins)
        for text in plot.warnings:
            warnings.warn(text, stacklevel=2)
        if plot.duration is not None and (names := _real(request, real)):
            summary = simulation.simulate(loaded, plot, trace=trace, real=names, outward=False)
            if summary.seconds < plot.duration - 0.1:
                # The daemon took the signal, and has stowed.
                raise KeyboardInterrupt
        else:
            summary = simulation.run_bench(loaded, plot, trace=trace)
        if summary.violations and not allow_violations:
            lines = [f"{each.time:%H:%M:%S} {each.kind}: {each.message}" for each in summary.violations]
            pytest.fail("\n".join([*lines, f"The trace is {trace}"]))
        return BenchRun(summary, trace, _rows(trace))

    return run


@pytest.fixture
def heliotilt_plant(request: pytest.FixtureRequest, tmp_path: Path) -> Callable[..., "Plant"]:
    """The world and its judge, on a clock that the test steps: heliotilt_plant(site, scenario).

    A violation fails the test, unless `allow_violations`. See `firmware_sim.rig.Plant`.
    """
    judged = _judged(request, tmp_path)

    def make(
        site: "SiteSource",
        scenario: "ScenarioSource" = None,
        *,
        allow_violations: bool = False,
        **options: Any,
    ) -> "Plant":
        from firmware_sim.rig import Plant

        options.setdefault("trace", judged.next_trace())
        return judged.keep(Plant(site, scenario, allow_violations=True, **options), not allow_violations)

    return make


@pytest.fixture
def heliotilt_wire(request: pytest.FixtureRequest, tmp_path: Path) -> Callable[..., "Twins"]:
    """The twins for your own client, on a clock that the test steps: heliotilt_wire(site, scenario).

    A violation fails the test, unless `allow_violations`. See `firmware_sim.rig.Twins`.
    """
    judged = _judged(request, tmp_path)

    def serve(
        site: "SiteSource",
        scenario: "ScenarioSource" = None,
        *,
        allow_violations: bool = False,
        real: Iterable[str] | None = None,
        twins: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> "Twins":
        from firmware_sim.rig import Twins
        from firmware_sim.rig.sources import as_site

        known = set(ours("drivers.registry").driver_names())
        all_known = all(device.driver in known for device in as_site(site).devices.values())
        loaded, names = _site(site, hardware=all_known and not twins), _real(request, real)
        options = {"trace": judged.next_trace(), "speed": 1 if names else None, **options}
        served = Twins(
            loaded, _scenario(scenario, loaded, twins), allow_violations=True, real=names, **options
        )
        return judged.keep(served, not allow_violations)

    return serve


@pytest.fixture
def heliotilt_twins(request: pytest.FixtureRequest, tmp_path: Path) -> Callable[..., "Twins"]:
    """Serve a site's twins in real time until the test ends: heliotilt_twins(site, scenario=None).

    Only with `strict=True` does a violation fail the test, or is an event with no effect refused.
    """
    judged = _judged(request, tmp_path)

    def serve(site: "SiteSource", scenario: "ScenarioSource" = None, *, strict: bool = False) -> "Twins":
        from firmware_sim.background import BackgroundBench
        from firmware_sim.rig import Twins

        loaded, trace = _site(site), judged.next_trace()
        plot = _scenario(scenario, loaded, None)
        if strict:
            return judged.keep(Twins(loaded, plot, speed=1, allow_violations=True, trace=trace), True)
        return judged.keep(BackgroundBench(loaded, plot, trace=trace), False)

    return serve
