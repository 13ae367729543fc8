"""Many episodes of random faults, on all cores."""

import logging
import multiprocessing
import signal
import traceback
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from controller.cli.simulation.report import only_errors_logged
from controller.cli.simulation.running import run_bench
from firmware_sim.episodes import random_episode
from firmware_sim.scenario import scenario_from_dict
from heliotilt.site import load_site


@dataclass(frozen=True)
class Episode:
    """`tables` are its scenario's. A crash, or an error that is only logged, counts as a violation."""

    site: Path
    seed: int
    tables: dict[str, Any]
    moves: int
    violations: list[dict[str, Any]]


class _Errors(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.texts.append(self.format(record))


def run_episode(site_file: Path, seed: int, seconds: float) -> Episode:
    site = load_site(site_file)
    tables = random_episode(site, seed, seconds)
    scenario = scenario_from_dict(tables, site)
    errors, moves, violations = _Errors(), 0, []
    logging.root.addHandler(errors)
    try:
        with only_errors_logged():
            summary = run_bench(site, scenario, energy=False)
        moves, violations = summary.moves, summary.as_json()["violations"]
    except Exception:
        errors.texts.append(traceback.format_exc())
    finally:
        logging.root.removeHandler(errors)
    violations += [{"kind": "crash", "message": text} for text in errors.texts[:3]]
    return Episode(site_file, seed, tables, moves, violations)


def run_episodes(site_files: Sequence[Path], seeds: range, seconds: float, jobs: int) -> Iterator[Episode]:
    """In the order of their seeds. The seed also picks the site."""
    arguments = ([site_files[seed % len(site_files)] for seed in seeds], seeds, [seconds] * len(seeds))
    if jobs == 1:
        yield from map(run_episode, *arguments)
        return
    # Ctrl-C is this process's to handle.
    deaf = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), **deaf)  # type: ignore[call-overload]
    try:
        yield from pool.map(run_episode, *arguments)
    finally:
        pool.shutdown(cancel_futures=True)
