"""The history under SIGKILL, its size after a year, and a year's chart: `python -m benchmarks.history`."""

import tempfile
import time
from contextlib import closing
from pathlib import Path
from random import Random

from controller.telemetry.history import HistoryReader, HistoryWriter
from tests.controller.telemetry.history.kills import BATCH, kill_writers
from tests.controller.telemetry.history.records import ZONE, day

KILLS = 100


def write_year(folder, every):
    # With no limit, so that the size is the year's own.
    with closing(HistoryWriter(folder, ZONE, float("inf"))) as writer:
        for number in range(365):
            writer.write(day(number, every))


def chart_milliseconds(folder, span):
    with HistoryReader(folder) as history:
        began = time.process_time()
        history.chart("wind", span)
        return (time.process_time() - began) * 1000


def main(scratch):
    batches = kill_writers(scratch, KILLS, Random(1))
    print(f"{KILLS} kills: sound each time, with all {batches} confirmed batches of {2 * BATCH} rows whole")
    years = {every: scratch / f"every-{every}" for every in (20, 1)}
    for every, folder in years.items():
        write_year(folder, every)
    for every, folder in years.items():
        megabytes = sum(file.stat().st_size for file in folder.iterdir()) / 1e6
        days, hours = (min(chart_milliseconds(folder, span) for _ in range(20)) for span in ("day", "hour"))
        print(
            f"A year of {525600 // every:,} states: {megabytes:.0f} MB; "
            f"its chart by days {days:.2f} ms, by hours {hours:.1f} ms"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
