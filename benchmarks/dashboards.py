"""Do 50 open dashboards delay the control loop? `python -m benchmarks.dashboards [SITE_NAME]`

The daemon has a process of its own and runs in real time, with its mirror moving throughout. A task on its
control loop asks to be woken every 10 ms, and notes how late each waking is. The dashboards open all at once
on a daemon that has drawn nothing yet, so planning the day is counted too.
"""

import asyncio
import multiprocessing
import re
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import aiohttp
import numpy as np

from controller.clock import PretendClock
from controller.daemon import run_daemon
from controller.hub import Hub
from firmware_sim.background import BackgroundBench
from firmware_sim.scenario import Scenario
from tests.support import example_site, free_port

DASHBOARDS = 50
SECONDS = 30.0
LIMIT = 0.1
_WAKE_EVERY = 0.01


def daemon(site, start, pipe):
    """Each time the pipe asks, answer with the delays and the CPU time since it last did."""

    async def probe():
        delays, cpu = [], time.process_time()
        while True:
            began = time.perf_counter()
            await asyncio.sleep(_WAKE_EVERY)
            delays.append(time.perf_counter() - began - _WAKE_EVERY)
            if pipe.poll() and pipe.recv():
                pipe.send((delays, time.process_time() - cpu))
                delays, cpu = [], time.process_time()

    async def run(folder):
        life = run_daemon(site, state_dir=folder, clock=PretendClock(start), hub=Hub(), stop=asyncio.Event())
        await asyncio.gather(life, probe())

    asyncio.run(run(Path(pipe.recv())))


async def dashboard(address, received):
    """Load the page and all that it refers to, then follow the stream, as a browser does."""
    async with aiohttp.ClientSession(address, raise_for_status=True) as http:
        paths = ["/"]
        for path in paths:
            names = re.findall(r'"(?:static|\.)/([\w.]+)"', await (await http.get(path)).text())
            paths += {f"/static/{name}" for name in names} - set(paths)
        async for part in (await http.get("/api/stream")).content.iter_any():
            received += part


async def measure(site, pipe):
    address, (name, axis) = f"http://{site.web.listen}", next(iter(site.motorised.items()))

    async def ask():
        pipe.send(True)
        return await asyncio.to_thread(pipe.recv)

    async def phase(http, count):
        received = [bytearray() for _ in range(count)]
        await ask()
        viewers = [asyncio.create_task(dashboard(address, each)) for each in received]
        for angle in (axis.max, axis.min):
            answer = await http.post("/api/command", json={"action": "move", "axis": name, "angle": angle})
            assert (await answer.json())["accepted"]
            await asyncio.sleep(SECONDS / 2)
        delays, cpu = await ask()
        for viewer, stream in zip(viewers, received, strict=True):
            assert viewer.cancel(), viewer.exception()
            assert stream.count(b"event: state") > SECONDS / 3 and b"event: plan" in stream
        median, rare, worst = np.percentile(delays, [50, 99, 100]) * 1000
        rate = f", {len(received[0]) / SECONDS / 1000:.1f} kB/s each" if count else ""
        print(
            f"{count:>2} dashboards: delay median {median:.1f} ms, 99% {rare:.1f} ms, worst {worst:.1f} ms; "
            f"daemon's CPU {cpu / SECONDS:.0%} of a core{rate}"
        )
        return max(delays)

    async with aiohttp.ClientSession(address) as http, asyncio.timeout(10 * SECONDS):
        while not await is_tracking(http):  # noqa: ASYNC110 (another process has no event to wait on)
            await asyncio.sleep(0.5)
        await phase(http, 0)
        return await phase(http, DASHBOARDS)


async def is_tracking(http):
    try:
        return (await (await http.get("/api/state")).json()).get("mode") == "tracking"
    except aiohttp.ClientConnectionError:
        return False


def main(name="rig"):
    site = example_site(name, web={"listen": f"127.0.0.1:{free_port()}"})
    start, spawning = (
        datetime(2026, 6, 21, 11, 10, tzinfo=site.place.zone),
        multiprocessing.get_context("spawn"),
    )
    ours, theirs = spawning.Pipe()
    with BackgroundBench(site, Scenario(start)) as bench, tempfile.TemporaryDirectory() as folder:
        process = spawning.Process(target=daemon, args=(bench.site, start.timestamp(), theirs))
        process.start()
        try:
            ours.send(folder)
            return asyncio.run(measure(site, ours)) <= LIMIT
        finally:
            process.kill()
            process.join()


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
