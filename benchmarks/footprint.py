"""What the daemon costs on the rig.

python benchmarks/footprint.py            CPU and memory in real time, against `heliotilt sim`
python benchmarks/footprint.py --days 30  its memory day by day on the fast clock, the simulator's included

Both run MQTT (with Mosquitto, if it is installed), the dashboard and the history.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from controller.telemetry.local import NoAnswer, fetch_status
from tests.support import HELIOTILT, SITES, free_port, wait_until

START = datetime.fromisoformat("2026-06-01T11:50:00-04:00")
WARM_UP, WATCH = 60, 660
MOST_CPU, MOST_MB, MOST_MB_SIMULATED, MOST_GROWTH = 0.02, 120, 200, 1.05


@contextmanager
def running(*command: object) -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def megabytes(pid: int, which: str = "VmRSS") -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(which)) * 1024 / 1e6


def with_outputs(stack: ExitStack, text: str, path: Path) -> Path:
    text += f'\n[web]\nlisten = "127.0.0.1:{free_port()}"\n'
    if mosquitto := shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin"):
        port = free_port()
        stack.enter_context(running(mosquitto, "-p", port))
        text += f'[mqtt]\nurl = "mqtt://127.0.0.1:{port}"\n'
    path.write_text(text)
    return path


def in_real_time(stack: ExitStack, folder: Path) -> bool:
    """Eleven minutes that hold an hourly plan and move, and two measurements of the lines."""
    (folder / "day.toml").write_text(f'start = {START.isoformat()}\nduration = "1h"\n')
    stack.enter_context(running(*HELIOTILT, "sim", SITES / "rig.toml", folder / "day.toml", "--dir", folder))
    copy = folder / "simulated-site.toml"
    wait_until(copy.exists)
    site = with_outputs(stack, copy.read_text(), folder / "site.toml")
    daemon = stack.enter_context(
        running(*HELIOTILT, "run", site, "--start", START, "--state-dir", folder / "state")
    )
    time.sleep(WARM_UP)
    before = cpu_seconds(daemon.pid)
    time.sleep(WATCH)
    share, peak = (cpu_seconds(daemon.pid) - before) / WATCH, megabytes(daemon.pid, "VmHWM")
    mode = fetch_status(folder / "state")["mode"]
    print(f"{mode}: {share:.2%} of one core over {WATCH} s; peak memory {peak:.0f} MB")
    return mode == "tracking" and share < MOST_CPU and peak < MOST_MB


def day_by_day(stack: ExitStack, folder: Path, days: int) -> bool:
    site = with_outputs(stack, (SITES / "rig.toml").read_text(), folder / "site.toml")
    flags = ("--simulate", "--speed", 1e6, "--start", START, "--state-dir", folder / "state")
    daemon = stack.enter_context(running(*HELIOTILT, "run", site, *flags))
    memory: list[float] = []
    while len(memory) < days:
        time.sleep(2)
        if daemon.poll() is not None:
            sys.exit("The daemon ended early.")
        with suppress(NoAnswer, KeyError):
            if (datetime.fromisoformat(fetch_status(folder / "state")["time"]) - START).days > len(memory):
                memory.append(megabytes(daemon.pid))
                peak = megabytes(daemon.pid, "VmHWM")
                print(f"day {len(memory)}: {memory[-1]:.1f} MB; peak so far {peak:.1f} MB", flush=True)
    growth = memory[-1] / memory[min(2, days - 1)]
    print(f"last day over third day: {growth:.3f}")
    return growth < MOST_GROWTH and peak < MOST_MB_SIMULATED


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--days", type=int)
    days = parser.parse_args().days
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        holds = day_by_day(stack, folder, days) if days else in_real_time(stack, folder)
    sys.exit(not holds)
