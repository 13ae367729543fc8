"""A run's trace and energy as pandas tables."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from firmware_sim.record.ideal import ideal_power
from firmware_sim.world import World
from heliotilt.site import Site


def trace_table(path: Path, site: Site) -> pd.DataFrame:
    """The trace's columns, indexed by the seconds since the start."""
    table = pd.read_csv(path, encoding="utf-8", dtype={"mode": str}, keep_default_na=False)
    table["time"] = pd.to_datetime(table["time"], utc=True).dt.tz_convert(site.place.zone)
    table.index = pd.Index((table["time"] - table["time"].iloc[0]).dt.total_seconds(), name="seconds")
    return table


def energy_table(trace: pd.DataFrame, world: World, every: float) -> pd.DataFrame:
    """A row for each `every` seconds from the start. Where the ideal is nothing, its share is NaN."""
    seconds = trace.index.to_numpy()
    end = float(seconds[-1])
    edges = np.append(np.arange(0, end - 0.01, every), end)
    watts = trace[[name for name in trace if str(name).endswith(".power")]].sum(axis=1)
    energy = np.diff(np.interp(edges, seconds, cumulative_trapezoid(watts, seconds, initial=0))) / 3600
    slices = ideal_power(world, end) if end else np.zeros(1)
    ideal_so_far = np.append(0, np.cumsum(slices)) * end / len(slices) / 3600
    ideal = np.diff(np.interp(edges, np.linspace(0, end, len(ideal_so_far)), ideal_so_far))
    starts = pd.DatetimeIndex([world.time(edge) for edge in edges[:-1].tolist()], name="start")
    table = pd.DataFrame({"energy_wh": energy, "ideal_wh": ideal}, index=starts)
    return table.assign(share_of_ideal=table["energy_wh"] / table["ideal_wh"].where(ideal > 0))
