"""Sweeps and trials by the whole daemon, in virtual time."""

import asyncio
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from controller.cli.simulation import run_bench
from controller.messages import LOCAL, Command, LineReading
from firmware_sim import virtual_time
from firmware_sim.scenario import scenario_from_dict
from firmware_sim.world import World
from heliotilt.diagnosis.trial import SAMPLE_EVERY, Trial
from heliotilt.planning.live import LivePlanner
from tests.diagnosis.field import POWER_ONLY
from tests.experiment.campaigns import readings
from tests.support import example_site

WEEK = 7 * 86400
GREENSBORO = str(Path(pvlib.__file__).parent / "data/723170TYA.CSV")
METERED = example_site("rig", **POWER_ONLY)
CELL = {"device__light": {"driver": "imt-irradiance", "bus": "yard", "unit": 6}}
THERMOMETER = {"array__main__meter__cell_temperature": {"device": "light", "channel": "external"}}
WITH_PYRANOMETER = example_site("rig", planning__ghi={"device": "light"}, **CELL, **THERMOMETER)


def sweep(site, label, angles, *events, start="2026-06-21T12:00:00", seed=1):
    """Step the flap as `sweep --live` does, and return the readings that bear the label."""
    heard = []

    async def experimenter(simulation):
        simulation.listen(lambda message: isinstance(message, LineReading) and heard.append(message))
        await asyncio.sleep(20)
        await simulation.hub.submit(Command("set-up", LOCAL, array="main", label=label))
        for angle in angles:
            if angle is not None:
                await simulation.hub.submit(Command("move", LOCAL, "flap", angle))
                await asyncio.sleep(5)
                while simulation.hub.snapshot.axes["flap"].motor:  # noqa: ASYNC110
                    await asyncio.sleep(2)
            await simulation.hub.submit(Command("measure", LOCAL))
            await asyncio.sleep(20)
        simulation.end()

    scenario = scenario_from_dict(
        {"start": start, "duration": "1h", "seed": seed, "event": list(events)}, site
    )
    run_bench(site, scenario, beside=experimenter, energy=False)
    ours = [each for each in heard if each.circumstances.label == label]
    beside = pd.DataFrame(
        {"time": each.time, "flags": " ".join(each.flags), **vars(each.circumstances)}
        | {f"{axis}.angle": angle for axis, angle in each.angles.items()}
        for each in ours
    )
    voc, isc = np.array([[each.voc, each.isc] for each in ours]).transpose(1, 0, 2)
    return readings(voc, isc, **beside)


def week(seed, *events):
    """A week of Greensboro's typical year. Its hours are too smooth, so 250 clouds pass as well."""
    chance = np.random.default_rng(seed)
    begins = np.sort(chance.uniform(0, WEEK, 250))
    clouds = [
        {
            "kind": "cloud",
            "at": f"{at:.0f}s",
            "for": f"{30 + chance.exponential(400):.0f}s",
            "cover": chance.uniform(0.3, 1),
        }
        for at in begins
    ]
    start = pd.Timestamp("2026-01-01") + pd.Timedelta(days=int(chance.integers(355)))
    tables = {"start": start.isoformat(), "duration": f"{WEEK + 600}s", "weather": GREENSBORO, "seed": seed}
    return scenario_from_dict(tables | {"event": [*clouds, *events]}, METERED)


@cache
def true_watts(seed):
    """The minutes of daylight, and the world's watts then: with the flap as planned, and stowed."""

    async def evaluate():
        world = World(METERED, week(seed))
        times = np.arange(30.0, WEEK, 60)
        sky = world.sky.conditions(times)
        times, sky = times[sky.altitude > 0], sky[sky.altitude > 0]
        planner, targets, flap = LivePlanner(METERED), None, []
        for time in world.sky.climate.start + times:
            if targets is None or time >= targets.until:
                targets = planner.targets(time, {"flap": flap[-1] if flap else 0.0})
            flap.append(targets.angles["flap"])
        panel = world.panels["main"]
        return times, *(panel.evaluate(sky, {"flap": at}, panel.damage).power for at in (flap, 0.0))

    return virtual_time.run(evaluate())


def trial_without_the_daemon(seed, times, working, stowed):
    """The daemon's scheduler and estimator, on a meter with 1% of noise. The flap moves in no time."""
    chance, trial = np.random.default_rng(seed), Trial(0.0, WEEK, 1200.0, seed)
    for minute, at_work, at_stow in zip(times, working, stowed, strict=True):
        for time in minute + np.arange(-30, 30, SAMPLE_EVERY):
            watts = at_stow if trial.wants_stow(time) else at_work
            trial.note("main", time, watts * chance.normal(1, 0.01), in_place=True)
    return trial
