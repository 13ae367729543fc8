"""Runs the checks on one controller."""

import shlex
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from firmware_sim.bench import Violation
from firmware_sim.conformance.checks import CHECKS
from firmware_sim.conformance.evidence import clear_evidence, keep_evidence
from firmware_sim.conformance.stage import Stage
from firmware_sim.conformance.subjects import Subject
from firmware_sim.own_twins import with_twins
from firmware_sim.rig.base import in_seconds
from firmware_sim.rig.sources import SiteSource, as_site
from firmware_sim.scenario import Build, Scenario
from heliotilt.errors import InputError
from heliotilt.site import Site
from heliotilt.text import suggest

PATIENCE = 600.0
# A motor that ignores a limit has room to show it, in degrees.
OVERTRAVEL = 5.0


@dataclass(frozen=True)
class Outcome:
    """`seconds` are simulated and `took` real. A failure has its `evidence` in a folder."""

    name: str
    about: str
    skipped: str | None = None
    violations: tuple[Violation, ...] = ()
    seconds: float = 0.0
    took: float = 0.0
    grace: float = 0.0
    evidence: Path | None = None
    replay: str | None = None

    @property
    def result(self) -> str:
        return "failed" if self.violations else "skipped" if self.skipped else "passed"

    def as_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "result": self.result,
            "skipped": self.skipped,
            "violations": [violation.as_json() for violation in self.violations],
            "seconds": round(self.seconds, 1),
            "grace": self.grace,
            "evidence": self.evidence and str(self.evidence),
            "replay": self.replay,
        }


def summer_afternoon(site: Site) -> datetime:
    """Half past two by the sun, when neither a tracker nor a mirror is likely to want its stow angle."""
    solstice = datetime(2026, 6 if site.place.latitude >= 0 else 12, 21, 14, 30, tzinfo=UTC)
    return (solstice - timedelta(minutes=round(4 * site.place.longitude))).astimezone(site.place.zone)


def conform(
    site: SiteSource,
    subject: Subject,
    *,
    only: Iterable[str] = (),
    folder: str | Path | None = None,
    start: datetime | None = None,
    seed: int = 0,
    grace: float | str | None = None,
    twins: Mapping[str, Any] | None = None,
    command: Sequence[str] = (),
    tell: Callable[[Outcome], None] = lambda outcome: None,
) -> list[Outcome]:
    """Run every check, or `only` those. With a `folder`, each failure leaves its evidence there.

    `command` is the command line that this run stands for, from which the lines that replay it are made.
    """
    site, names = as_site(site), [only] if isinstance(only, str) else list(dict.fromkeys(only))
    for name in (name for name in names if name not in CHECKS):
        hint = suggest(name, CHECKS) or f" There are: {', '.join(CHECKS)}."
        raise InputError(f'There is no check "{name}".{hint}')
    wired, reasons = subject.as_wired(site), subject.inapplicable(site)
    if not wired.motorised:
        raise InputError("The site has no motor, so there is nothing to check.")
    if wired.safety.wind is None:
        raise InputError("The site has no safety.wind, so no controller could know of a gale.")
    if names and reasons.keys() >= set(names):
        raise InputError(f"{names[0]} cannot be checked here. {reasons[names[0]]}")
    on_relays = (name for name, axis in wired.motorised.items() if axis.motor and axis.motor.up)
    scenario = Scenario(
        start or summer_afternoon(site),
        seed=seed,
        axes=dict.fromkeys(on_relays, Build(overtravel=OVERTRAVEL)),
        grace=None if grace is None else in_seconds("grace", grace),
    )
    scenario, outcomes = with_twins(scenario, site, twins or {}), []
    for name in names or CHECKS:
        outcome = Outcome(name, CHECKS[name].__doc__ or "", reasons.get(name))
        place = Path(folder, name) if folder else None
        if place:
            clear_evidence(place)
        if not outcome.skipped:
            if subject.lives_on and start is None:
                scenario = replace(scenario, start=datetime.now(site.place.zone))
            again = [*command, "--only", name, "--out", str(Path(folder or "", "replay"))] if command else []
            outcome = _run(outcome, site, subject, scenario, place, shlex.join(again) or None)
        outcomes.append(outcome)
        tell(outcome)
    return outcomes


def _run(
    outcome: Outcome, site: Site, subject: Subject, scenario: Scenario, place: Path | None, replay: str | None
) -> Outcome:
    # A real board may still be in the wind hold of the check before.
    patience = PATIENCE + site.safety.resume_after * subject.lives_on
    stage = Stage(CHECKS[outcome.name], patience, takes_commands=subject.takes_commands)
    with tempfile.TemporaryDirectory(prefix="heliotilt-") as scratch:
        began, trace = time.monotonic(), Path(scratch, "trace.csv")
        subject.run(site, scenario, stage, trace)
        bench = stage.bench
        outcome = replace(
            outcome,
            violations=bench.violations,
            seconds=bench.recorder.seconds,
            took=time.monotonic() - began,
            grace=bench.judge.excuses.grace,
        )
        if outcome.violations and place:
            keep_evidence(place, outcome.name, stage, trace, replay)
            outcome = replace(outcome, evidence=place, replay=replay)
    return outcome
