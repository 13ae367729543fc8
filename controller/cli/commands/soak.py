"""Run many seeded episodes of random faults on the bench."""

import os
import shlex
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli.options import JsonFlag, duration_option, open_site, print_json, warn
from heliotilt.errors import InputError

if TYPE_CHECKING:
    from controller.cli.simulation.soak import Episode

LONGEST_EPISODE = 30 * 86400


def command(
    site_files: Annotated[list[Path], typer.Argument(metavar="SITE...", help="The sites, taken in turn.")],
    episodes: Annotated[int, typer.Option(min=1, max=100_000, help="How many.")] = 500,
    seed: Annotated[
        int, typer.Option(min=0, help="The first episode's seed; each next one has one more.")
    ] = 0,
    duration: Annotated[str, typer.Option("--for", metavar="DURATION", help="Each episode's length.")] = "2h",
    jobs: Annotated[int | None, typer.Option(min=1, max=256, help="Processes. Default: one a core.")] = None,
    keep: Annotated[Path, typer.Option(metavar="DIR", help="Where failed episodes go.")] = Path(
        "soak-failures"
    ),
    as_json: JsonFlag = False,
) -> None:
    """Run the daemon through random gales and faults. Exits 1 on any violation.

    Each failed episode is saved as a scenario file, which `heliotilt bench` replays exactly.
    Sites with no motor are passed over.

    Example: heliotilt soak examples/sites/*.toml --episodes 20
    """
    from controller.cli.simulation.soak import run_episodes

    seconds = duration_option("--for", duration)
    if not 1 <= seconds <= LONGEST_EPISODE:
        raise InputError("--for: an episode lasts from 1s to 30d.")
    motorised = [path for path in site_files if open_site(path).motorised]
    if not motorised:
        raise InputError("None of these sites has a motor, so there is nothing to soak.")
    jobs = min(jobs or os.cpu_count() or 1, episodes)
    sites: Counter[str] = Counter()
    events: Counter[str] = Counter()
    moves, failures = 0, []
    try:
        for episode in run_episodes(motorised, range(seed, seed + episodes), seconds, jobs):
            sites[str(episode.site)] += 1
            events.update(event["kind"] for event in episode.tables["event"])
            moves += episode.moves
            if episode.violations:
                failures.append(_keep(episode, keep))
            if sys.stderr.isatty():
                print(f"{sites.total()} of {episodes}, {len(failures)} failed", end="\r", file=sys.stderr)
    except KeyboardInterrupt:
        warn(f"stopped after {sites.total()} of {episodes} episodes.")
    if as_json:
        print_json(
            {
                "episodes": sites.total(),
                "sites": sites,
                "events": events,
                "moves": moves,
                "failures": failures,
            }
        )
    else:
        print(f"{sites.total()} episodes, {events.total()} events, {moves} moves: {len(failures)} failed")
    raise typer.Exit(1 if failures else 0 if sites.total() == episodes else 130)


def _keep(episode: "Episode", folder: Path) -> dict[str, Any]:
    from controller.cli.simulation.toml_text import toml_text

    path = folder / f"{episode.site.stem}-{episode.seed}.toml"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(toml_text(episode.tables), encoding="utf-8")
    except OSError as error:
        warn(f"{path}: cannot be written: {error.strerror}.")
    print(shlex.join(["heliotilt", "bench", str(episode.site), str(path)]), file=sys.stderr)
    for violation in episode.violations:
        print(f"  {violation.get('time', '')} {violation['kind']}: {violation['message']}", file=sys.stderr)
    return {
        "site": str(episode.site),
        "seed": episode.seed,
        "scenario": str(path),
        "violations": episode.violations,
    }
