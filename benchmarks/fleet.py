"""How soon a field begins to stow after one gust message: `python -m benchmarks.fleet [CONTROLLERS]`.

Each controller is the whole daemon in real time, with its own broker connection, serial bus and simulated
relay board. The clock stops when the simulated motor runs towards stow, not when the daemon says so.
"""

import asyncio
import multiprocessing
import statistics
import sys
import tempfile
import threading
import time
from datetime import datetime
from pathlib import Path

import paho.mqtt.client as paho

from controller.cli.simulation import simulate
from firmware_sim.scenario import Scenario
from tests.mosquitto import Mosquitto
from tests.support import example_site

LIMIT_SECONDS = 2.0
CONTROLLERS_IN_A_PROCESS = 10
# A real field has a processor for each; here their first plans would all want the same two.
START_GAP = 0.25
STOW = 35
WIND_TOPIC = "field/wind"
START = datetime.fromisoformat("2026-06-21T12:00:00-04:00")


def field_site(number, url):
    """The rig on the field's anemometer, with a short travel so that it is soon in place."""
    unused = {f"device__{name}": None for name in ("wind", "shorts", "volts", "amps")}
    return example_site(
        "rig",
        site__name=f"row-{number:03}",
        mqtt__url=url,
        safety__wind={"topic": WIND_TOPIC},
        array__main__meter=None,
        axis__flap__min=STOW,
        axis__flap__stow=STOW,
        axis__flap__max=STOW + 8,
        **unused,
    )


def run_controllers(numbers, url, folder, in_place, stowing_at):
    mirrors = {}

    def run(number):
        async def watch(simulation):
            mirror = mirrors[number] = simulation.world.axes["flap"]
            while True:
                snapshot = simulation.hub.snapshot
                tracking = snapshot is not None and snapshot.mode == "tracking"
                in_place[number] = tracking and mirror.angle > STOW + 5 and mirror.direction == 0
                await asyncio.sleep(1)

        time.sleep(number * START_GAP)
        site, state_dir = field_site(number, url), folder / str(number)
        simulate(site, Scenario(START), state_dir=state_dir, speed=1, beside=watch, energy=False)

    for number in numbers:
        threading.Thread(target=run, args=[number], daemon=True).start()
    while multiprocessing.parent_process().is_alive():
        for number, mirror in list(mirrors.items()):
            if mirror.direction < 0 and not stowing_at[number]:
                stowing_at[number] = time.monotonic()
        time.sleep(0.02)


def gust_delays(broker, in_place, stowing_at):
    mast = paho.Client(paho.CallbackAPIVersion.VERSION2)
    mast.connect("127.0.0.1", broker.port)
    mast.loop_start()
    deadline, steady = time.monotonic() + 600, 0
    while steady < 5:
        if time.monotonic() > deadline:
            sys.exit(f"Only {sum(in_place)} controllers got their mirror into place.")
        mast.publish(WIND_TOPIC, "2.0")
        time.sleep(1)
        steady = steady + 1 if all(in_place) else 0
    stowing_at[:] = [0] * len(stowing_at)
    sent = time.monotonic()
    mast.publish(WIND_TOPIC, "24.0")
    # Well short of the time at which a silent feed would stow them anyway.
    while not all(stowing_at) and time.monotonic() < sent + 15:
        time.sleep(0.2)
    mast.disconnect()
    return sorted(moment - sent if moment else float("inf") for moment in stowing_at)


def main(count):
    in_place, stowing_at = multiprocessing.RawArray("b", count), multiprocessing.RawArray("d", count)
    with tempfile.TemporaryDirectory() as scratch, Mosquitto(Path(scratch) / "broker") as broker:
        common = (broker.url, Path(scratch), in_place, stowing_at)
        processes = [
            multiprocessing.Process(
                target=run_controllers, args=(range(count)[first : first + CONTROLLERS_IN_A_PROCESS], *common)
            )
            for first in range(0, count, CONTROLLERS_IN_A_PROCESS)
        ]
        try:
            for process in processes:
                process.start()
            delays = gust_delays(broker, in_place, stowing_at)
        finally:
            for process in multiprocessing.active_children():
                process.kill()
                process.join()
    print(
        f"{count} controllers began to stow after {delays[0]:.2f} s (first), "
        f"{statistics.median(delays):.2f} s (median), {delays[-1]:.2f} s (last); limit {LIMIT_SECONDS:g} s"
    )
    return delays[-1] <= LIMIT_SECONDS


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 200))
