"""The best dates on which to set an axis a few times a year."""

from dataclasses import replace

import numpy as np

from heliotilt.planning.calendar import Calendar, Level, Seasons, given_seasons, levels
from heliotilt.planning.mechanism import Mechanism
from heliotilt.planning.optimise import HASTY, Optimiser, level_job
from heliotilt.planning.progress import OnWork
from heliotilt.planning.samples import Samples, brightest_guards, number
from heliotilt.planning.search import Floats, rate

_BLOCK = 5  # days; a date this far out costs nothing that can be measured
_BLOCKS = 73
_SAMPLES_IN_A_BLOCK = 8
_BETWEEN_MONTHS = 2


def find_seasons(
    mechanism: Mechanism, samples: Samples, calendar: Calendar, on_work: OnWork = lambda pairs: None
) -> dict[str, Seasons]:
    """The first days of every seasonal axis: as given, or the best for the number that is asked for."""
    axes = {name: mechanism.site.axes[name] for name in mechanism.axes}
    wanted = {name: axis.seasons for name, axis in axes.items() if axis.adjust == "seasonal"}
    seasons = {name: given_seasons(dates) for name, dates in wanted.items() if not isinstance(dates, int)}
    counts = {name: count for name, count in wanted.items() if isinstance(count, int)}
    if not counts:
        return seasons
    # A plan with these axes set monthly places the slower axes, and shows which poses are worth trying.
    monthly = levels(mechanism, calendar, seasons)
    free = np.isin(mechanism.axes, list(counts))
    place = next(index for index, level in enumerate(monthly) if (level.free & free).any())
    poses = np.tile(mechanism.park, (len(calendar.day), 1))
    Optimiser(mechanism.rough, poses, on_work, replace(HASTY, for_tops=30)).settle(
        samples, monthly, depth=place + 1
    )
    block = calendar.day // _BLOCK
    faster = [
        replace(level, free=level.free & ~free, step=number(block, level.step)) for level in monthly[place:]
    ]
    inner = [level for level in faster if level.free.any()]
    job, blocks = level_job(
        mechanism.rough,
        samples[samples.weight > 0] + brightest_guards(samples, block),
        poses,
        [Level("seasonal", free, block), *inner],
        _SAMPLES_IN_A_BLOCK,
    )
    job.on_work = on_work
    trials = job.box.snap(
        _poses_round_the_year(poses[np.unique(calendar.month, return_index=True)[1]][:, free])
    )
    table = np.zeros((_BLOCKS, len(trials)))
    table[blocks] = rate(job.surface, job.steps, np.broadcast_to(trials, (len(blocks), *trials.shape))).scores
    return seasons | {name: best_cuts(table, count) for name, count in counts.items()}


def _poses_round_the_year(monthly: Floats) -> Floats:
    """The months' best poses, and those between each and the next."""
    between = np.linspace(monthly, np.roll(monthly, -1, axis=0), _BETWEEN_MONTHS, endpoint=False)
    distinct: Floats = np.unique(np.round(between.reshape(-1, monthly.shape[1]) / 2) * 2, axis=0)
    return distinct


def best_cuts(table: Floats, count: int) -> Seasons:
    """Cut a circular year of blocks into ``count`` runs, each at its best column of ``table``."""
    blocks = len(table)
    running = np.vstack([np.zeros(table.shape[1]), np.cumsum(np.vstack([table, table]), axis=0)])
    run = (running[None] - running[:, None]).max(axis=2)
    run[np.tril_indices(len(run))] = -np.inf
    # total[first, last]: the most that the runs so far can collect from block `first` up to `last`.
    total, cuts = run[:blocks], []
    for _ in range(count - 1):
        options = total[:, :, None] + run[None]
        cuts.append(options.argmax(axis=1))
        total = options.max(axis=1)
    first = int(np.argmax(total[np.arange(blocks), np.arange(blocks) + blocks]))
    starts = [first + blocks]
    for cut in reversed(cuts):
        starts.append(int(cut[first, starts[-1]]))
    return tuple(sorted(start % blocks * _BLOCK for start in starts))
