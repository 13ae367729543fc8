"""The tracker example with 1% of its pulses lost: python -m benchmarks.lost_pulses [DAYS] [SEED]

The power is cut once a week, in mid-move, and a gale blows every third day and after every other cut. The
angle that the jack truly holds is set against pvlib's, once the axis has had time to get there. To make a
month affordable, the daemon polls five times less often at rest; the board itself still watches the wind.
"""

import asyncio
import random
import sys
from dataclasses import replace

import pandas as pd

from controller import input_table
from controller.cli.simulation import run_bench
from controller.control import loop, polling
from controller.hardware import guarding
from controller.messages import Event
from firmware_sim.scenario import scenario_from_dict
from tests.diagnosis import skewed
from tests.support import example_site

SITE, DAY = example_site("tracker"), 86400
# The longest way is to the near end and from there to the far limit.
TO_GET_THERE = pd.Timedelta(seconds=330)


def poll_less_often():
    input_table._ROWS = tuple(replace(row, period=5 * row.period) for row in input_table._ROWS)
    polling._IDLE, guarding._EVERY, loop._TICK_AT_REST = 25.0, 20.0, 4.5


def run(days, seed):
    chance, drifts, rows = random.Random(seed), [], []
    events = [{"kind": "miscount", "axis": "roll", "rate": 0.01}]
    for day in range(1, days, 3):
        at = f"{(day + chance.uniform(0.4, 0.8)) * DAY:.0f}s"
        events.append({"kind": "wind", "speed": 24, "at": at, "for": "30min"})

    async def watch(simulation):
        world = simulation.world
        while True:
            await asyncio.sleep(13)
            snapshot = simulation.hub.snapshot
            rows.append(
                (
                    world.time().timestamp(),
                    snapshot and snapshot.mode,
                    world.sky.wind(),
                    world.axes["roll"].rest,
                )
            )

    async def beside(simulation):
        await asyncio.gather(watch(simulation), cut_the_power(simulation))

    async def cut_the_power(simulation):
        def hear(message):
            if isinstance(message, Event) and message.kind == "homed":
                drifts.append(message.details["degrees"])

        simulation.listen(hear)
        for week, day in enumerate(range(min(2, days - 1), days, 7)):
            await asyncio.sleep((day + chance.uniform(0.47, 0.62)) * DAY - simulation.world.timeline.now())
            while not simulation.world.axes["roll"].direction:  # noqa: ASYNC110
                await asyncio.sleep(0.3)
            simulation.bench.inject({"kind": "power-cut", "for": "5min"})
            if week % 2 == 0:
                simulation.bench.inject({"kind": "wind", "speed": 24, "at": "4min", "for": "30min"})

    month = {"start": "2026-04-01T00:00", "duration": f"{days}d", "seed": seed, "event": events}
    summary = run_bench(SITE, scenario_from_dict(month, SITE), beside=beside, energy=False)
    table = pd.DataFrame(rows, columns=["time", "mode", "wind", "roll"])
    return summary, drifts, table.set_index(pd.to_datetime(table.time, unit="s", utc=True))


def settled(rows, holds):
    """The rows at which this has held for long enough."""
    began = rows.index.to_series().where(holds & ~holds.shift(fill_value=False)).ffill()
    return rows[holds & (rows.index.to_series() - began >= TO_GET_THERE)]


def main(days=30, seed=0):
    poll_less_often()
    summary, drifts, rows = run(days, seed)
    tracking, gale = settled(rows, rows["mode"] == "tracking"), settled(rows, rows.wind >= 15)
    sun = skewed.location(SITE.place).get_solarposition(tracking.index)
    error = (tracking.roll - skewed.facing(sun, 180, SITE.place.latitude, 45).tracker_theta).abs()
    error = error[sun.apparent_elevation > 10]
    daily = error.groupby(error.index.tz_convert(SITE.place.zone).date).max()
    print(
        f"Tracking, with the sun over 10° high: within {error.max():.2f}°; each day {daily.round(2).tolist()}"
    )
    print(f"In gales: within {gale.roll.abs().max():.2f}° of stow")
    print(f"{len(drifts)} homings, with drifts of {drifts}")
    print(f"Findings {[finding['kind'] for finding in summary.findings]}; violations {summary.violations}")
    return error.max() <= 1.5 and gale.roll.abs().max() <= 2 and not summary.violations


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
