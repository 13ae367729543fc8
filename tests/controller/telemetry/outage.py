"""A simulated rig on a Mosquitto with TLS and passwords, put through a restart and a long outage."""

import contextlib
import json
import subprocess
from dataclasses import dataclass
from datetime import datetime

from controller.telemetry.local import NoAnswer, fetch_status
from tests.mosquitto import PASSWORD, USER, Mosquitto
from tests.support import HELIOTILT, example_data, wait_until, write_toml

OUTAGE_SECONDS = 600
RETAINED_MOVE = '{"action": "move", "axis": "flap", "angle": -10}'


@dataclass
class Outcome:
    measured: set  # the times of the line readings that the daemon's status showed
    delivered: list  # the times of those that a subscriber got
    measured_in_outage: int
    modes: set
    angles_in_outage: set
    log: str


class Watch:
    """Follows the daemon over its local socket, which needs no broker."""

    def __init__(self, state_dir):
        self.state_dir, self.measured, self.modes, self.angles = state_dir, set(), set(), set()

    def look(self):
        """Return the daemon's time, or 0 while it is starting."""
        with contextlib.suppress(NoAnswer):
            status = fetch_status(self.state_dir)
            if "main" in status["lines"]:
                self.measured.add(status["lines"]["main"]["time"])
                self.modes.add(status["mode"])
                self.angles.add(status["axes"]["flap"]["target"])
                return datetime.fromisoformat(status["time"]).timestamp()
        return 0

    def let_pass(self, seconds):
        end = wait_until(self.look) + seconds
        wait_until(lambda: self.look() >= end, timeout=seconds + 60)


def run_outage(folder, speed):
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder / "broker", secure=True))
        address = ["-h", "127.0.0.1", "-p", str(broker.tls_port), "--cafile", broker.ca_file]
        client = [*address, "-u", USER, "-P", PASSWORD, "-q", "1"]
        retain = ["mosquitto_pub", *client, "-r", "-t", "heliotilt/rig/command", "-m", RETAINED_MOVE]
        subprocess.run(retain, check=True)
        # A lasting session, as Telegraf's: the broker keeps what comes while the subscriber is away.
        historian = ["mosquitto_sub", *client, "-c", "-i", "historian", "-t", "heliotilt/rig/lines/main"]
        subprocess.run([*historian, "-E"], check=True)

        files = {"password_file": str(broker.password_file), "ca_file": str(broker.ca_file)}
        mqtt = {"url": broker.tls_url, "username": USER, **files}
        tables = example_data("rig", mqtt=mqtt, array__main__meter__every="1min")
        site = write_toml(folder / "site.toml", tables)
        run = ["run", site, "--simulate", "--state-dir", folder / "state", "--speed", str(speed)]
        log = stack.enter_context(open(folder / "log", "w"))
        daemon = stack.enter_context(
            subprocess.Popen([*HELIOTILT, *run, "--start", "2026-06-21T10:50"], stderr=log)
        )
        stack.callback(daemon.kill)

        watch = Watch(folder / "state")
        wait_until(watch.look, timeout=300)
        broker.stop()
        broker.start()
        watch.let_pass(120)
        broker.stop()
        before, watch.angles = len(watch.measured), set()
        watch.let_pass(OUTAGE_SECONDS)
        in_outage, angles, measured = len(watch.measured) - before, set(watch.angles), set(watch.measured)
        broker.start()

        heard = stack.enter_context(open(folder / "heard", "w"))
        stack.callback(stack.enter_context(subprocess.Popen(historian, stdout=heard)).kill)

        def delivered():
            watch.look()
            *whole_lines, _ = (folder / "heard").read_text().split("\n")
            return [json.loads(line)["time"] for line in whole_lines]

        wait_until(lambda: max(measured) in delivered())
        return Outcome(measured, delivered(), in_outage, watch.modes, angles, (folder / "log").read_text())
