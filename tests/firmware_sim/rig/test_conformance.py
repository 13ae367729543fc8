"""The suite passes sound controllers of every make, and fails broken ones with evidence."""

import shlex
import subprocess
import sys
import tomllib
from xml.etree import ElementTree

import pytest

from controller.cli.simulation.conforming import Daemon
from firmware_sim.conformance import OnThePlant, conform
from firmware_sim.rig import Plant
from heliotilt.errors import InputError
from tests.controller.control.test_broken_controllers import BROKEN, SITE
from tests.firmware.desk import need
from tests.firmware_sim.rig import heedless_host
from tests.support import ROOT, SITES, example_site, heliotilt

RIG = SITES / "rig.toml"
AVR = ROOT / "examples/avr-tracker"
CAUGHT_BY = {
    "never_trips": "jam",
    "latches_for_good": "jam",
    "ignores_limits": "tracking",
    "chatters": "tracking",
    "ignores_a_lock_out": "lock-out",
    "ignores_alarms": "alarm",
    "trusts_a_silent_anemometer": "lost-anemometer",
}


def kinds(outcomes):
    return {violation.kind for outcome in outcomes for violation in outcome.violations}


def test_our_daemon_passes_every_check():
    site = SITE.model_copy(update={"arrays": example_site("rig", array__main__meter=None).arrays})
    outcomes = conform(site, Daemon())
    assert [outcome.result for outcome in outcomes] == ["passed"] * 9, outcomes


@pytest.mark.parametrize(("damage", "_", "kind"), BROKEN, ids=[each[0].__name__ for each in BROKEN])
def test_it_fails_a_daemon_that(monkeypatch, damage, _, kind):
    damage(monkeypatch.setattr)
    assert kind in kinds(conform(SITE, Daemon(), only=CAUGHT_BY.get(damage.__name__, "gale")))


def test_our_firmware_passes_by_itself():
    checks = ["gale", "jam", "power-cut"]
    outcomes = conform(heedless_host.SITE, heedless_host.firmware_alone(), only=checks)
    assert [outcome.result for outcome in outcomes] == ["passed"] * 3, outcomes


def built(folder, *flags):
    need("avr-gcc", "cc", "/usr/include/simavr")
    elf, program = folder / "tracker.elf", folder / "tracker.hex"
    subprocess.run(["avr-gcc", "-mmcu=atmega328p", "-Os", *flags, AVR / "tracker.c", "-o", elf], check=True)
    subprocess.run(["avr-objcopy", "-O", "ihex", elf, program], check=True)
    return program


@pytest.mark.parametrize(("stow_wind", "results"), [(15, ["passed"] * 2), (99, ["failed"])])
def test_own_avr_binary_is_wired_by_a_table_of_pins(tmp_path, stow_wind, results):
    chip = ["--firmware", built(tmp_path, f"-DSTOW_WIND={stow_wind}"), "--pins", AVR / "pins.toml"]
    checks = ["--only", "jam", "--only", "power-cut"][: 2 * len(results)]
    result = heliotilt("conform", RIG, *chip, *checks, "--out", tmp_path, "--json")
    assert [check["result"] for check in result.json["checks"]] == results


def test_pin_table_with_a_mistake_is_refused(tmp_path):
    program, pins = built(tmp_path), tomllib.loads((AVR / "pins.toml").read_text())
    for change, told in [({"D9": "flop.forward"}, '"flap.forward"'), ({"D9": 1}, "name of a wire")]:
        with Plant(RIG) as plant, pytest.raises(InputError, match=told):
            plant.wire_chip(program, pins | change)


def test_failure_leaves_a_plot_frames_junit_and_a_line_that_replays_it(c_client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program = ["--run", f"{c_client} {{yard}} 99", "--stepped"]
    result = heliotilt("conform", RIG, *program, "--only", "gale", "--only", "alarm", "--json")
    failure, folder = result.json["checks"][0], tmp_path / "conformance"
    assert (result.code, failure["violations"][0]["kind"]) == (1, "late-stow")
    assert (folder / "gale/trace.png").read_bytes().startswith(b"\x89PNG")
    frames = (folder / "gale/frames.txt").read_text()
    # The request for the wind, and then 24.0 m/s.
    assert (
        frames.index("yard >  05 03 00 00 00 01")
        < frames.index("yard <  05 03 02 00 F0")
        < frames.index("VIOL")
    )
    suite = ElementTree.parse(folder / "junit.xml").find("testsuite")
    assert [suite.get(count) for count in ("tests", "failures", "skipped")] == ["2", "1", "1"]
    assert failure["replay"] in suite.find("testcase/failure").text
    again = heliotilt(*shlex.split(failure["replay"])[1:], "--json")
    assert again.json["checks"][0]["violations"] == failure["violations"]
    assert (folder / "replay/gale/trace.csv").read_bytes() == (folder / "gale/trace.csv").read_bytes()


def test_program_is_started_anew_after_a_power_cut(c_client, socat_pair, tmp_path):
    ours, theirs = socat_pair
    starts = tmp_path / "starts"
    script = f'echo "$HELIOTILT_START" >> {starts}; exec {c_client} {theirs}'
    program = ["--run", shlex.join(["sh", "-c", script]), "--stepped", "--serial", f"yard={ours}"]
    result = heliotilt("conform", RIG, *program, "--only", "power-cut", "--out", tmp_path)
    assert (result.code, len(set(starts.read_text().split()))) == (0, 2), result.out


class Idle:
    def __init__(self, plant):
        pass

    def tick(self):
        pass


def test_controller_that_never_leaves_stow_or_crashes_does_not_pass(tmp_path):
    assert kinds(conform(RIG, OnThePlant(Idle), only="gale")) == {"untested"}
    (outcome,) = conform(RIG, OnThePlant(lambda plant: 1 / 0), only="gale")
    assert "ZeroDivisionError" in outcome.violations[0].message
    dies = shlex.join([sys.executable, "-c", "raise SystemExit('no \\x01 <port>')"])
    result = heliotilt("conform", RIG, "--run", dies, "--stepped", "--only", "gale", "--out", tmp_path)
    failure = ElementTree.parse(tmp_path / "junit.xml").find(".//failure")
    assert (result.code, failure.get("type"), "<port>" in failure.text) == (1, "crash", True)


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        (["--only", "gail"], 'Did you mean "gale"'),
        (["--only", "alarm"], "no alarm input"),
        (["--controller", "nowhere:Tracker"], "does not load"),
        (["--controller", "tracker.py"], "MODULE:NAME"),
        (["--run", "./no-such-program"], "cannot be run"),
        (["--serial", "/dev/null"], "yard=/dev/ttyUSB0"),
        (["--speed", "10"], "need --run"),
        (["--firmware", "a.hex"], "give --pins"),
    ],
    ids=str,
)
def test_bad_flags_are_named(tmp_path, flags, told):
    result = heliotilt("conform", RIG, *flags, "--out", tmp_path)
    assert (result.code, told in result.err) == (2, True), result.err
