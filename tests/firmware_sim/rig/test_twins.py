"""The twins on a stepped or faster clock, with clients that we did not write."""

import os
import subprocess
import time

import pytest
import serial
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from firmware_sim.rig import OwnModbusTwin, OwnTextTwin, Twins, ViolationError
from heliotilt.errors import InputError
from tests.controller.control.episodes import at, gale
from tests.firmware_sim.kit import EXACT, NOON, framed
from tests.support import SITES, example_site, heliotilt, wait_until, write_toml

RIG = example_site("rig")
PATIENT = 60


def tables(*events, **keys):
    return {"start": NOON, "duration": "1h", "world": EXACT, "event": list(events), **keys}


def client_of(twins):
    port = twins.ports["yard"]
    if port.startswith("tcp://"):
        return ModbusTcpClient("127.0.0.1", port=int(port.rpartition(":")[2]), timeout=PATIENT)
    return ModbusSerialClient(port, baudrate=9600, timeout=PATIENT)


@pytest.mark.parametrize("port", ["/dev/ttyUSB0", "tcp://127.0.0.1:502"])
def test_stepped_clock_moves_only_by_steps_and_by_time_on_the_wire(heliotilt_wire, port):
    twins = heliotilt_wire(example_site("rig", bus__yard__port=port), tables(at(0, "wind", speed=9)))
    with client_of(twins) as client:
        assert client.read_holding_registers(0, device_id=5).registers == [90]
        assert 0.005 < twins.seconds < 0.1
        client.write_coil(0, True, device_id=1)
        twins.step(40)
        client.write_coil(0, False, device_id=1)
    twins.step("10min")
    assert twins.angles()["flap"] == pytest.approx(20, abs=0.2)
    assert twins.trace().loc[1:39, "flap.motor"].eq(1).all()
    assert 0.5 < twins.energy()["share_of_ideal"].item() < 1


def test_late_answer_is_really_late_on_a_stepped_clock(heliotilt_wire):
    twins = heliotilt_wire(RIG, tables(at(0, "late", device="wind", delay="0.3s")))
    with client_of(twins) as client:
        began = time.monotonic()
        client.read_holding_registers(0, device_id=5)
        assert time.monotonic() - began > 0.2 and 0.3 < twins.seconds < 0.35


def test_faster_clock_runs_by_itself_and_is_judged():
    scenario = tables(at(1, "push", axis="flap", degrees=30), gale(100))
    with pytest.raises(ViolationError, match="late-stow"), Twins(RIG, scenario, speed=500) as twins:
        wait_until(twins.violations)


def test_event_with_no_effect_is_refused_but_the_released_fixture_only_warns(heliotilt_twins, tmp_path):
    for event in (
        {"kind": "kill"},
        {"kind": "clock", "offset": "1h"},
        {"kind": "freeze", "device": "shorts"},
    ):
        with pytest.raises(InputError, match="no effect"):
            Twins(RIG, tables(event))
    with pytest.raises(InputError, match="no effect"):
        heliotilt_twins(RIG, strict=True).inject({"kind": "kill"})
    with pytest.warns(UserWarning, match="no effect"):
        heliotilt_twins(RIG).inject({"kind": "kill"})
    sim = ("sim", SITES / "rig.toml", write_toml(tmp_path / "s.toml", tables({"kind": "kill"})))
    for flags, code in ((["--strict"], 2), (["--for", "1s", "--speed", "100"], 0)):
        result = heliotilt(*sim, *flags)
        assert (result.code, "no daemon to kill" in result.err) == (code, True)


@pytest.mark.parametrize(("stow_wind", "found"), [(15, []), (99, ["late-stow"])])
def test_c_client_is_judged_over_a_serial_device_that_it_was_given(socat_pair, c_client, stow_wind, found):
    ours, theirs = socat_pair
    pipes = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "env": os.environ | {"HELIOTILT_SPEED": "0"},
    }
    with (
        Twins(RIG, tables(gale(40)), serial={"yard": ours}, allow_violations=True) as twins,
        subprocess.Popen([c_client, theirs, str(stow_wind)], text=True, **pipes) as client,
    ):
        while twins.seconds < 100:
            print(twins.seconds, file=client.stdin, flush=True)
            client.stdout.readline()
            twins.step(0.5)
        assert [violation.kind for violation in twins.violations()] == found
        assert twins.trace()["flap"].max() > 15 and (abs(twins.angles()["flap"]) < 1) == (not found)


def test_adapter_that_hears_itself_does_not_answer_its_own_answers(socat_pair):
    ours, theirs = socat_pair
    write = framed("01 05 00 07 FF 00")
    scenario = tables(bus={"yard": {"echo": True}})
    with Twins(RIG, scenario, serial={"yard": ours}) as twins, serial.Serial(theirs, timeout=PATIENT) as wire:
        wire.write(write)
        wire.write(wire.read(len(write)) + framed("01 01 00 00 00 08"))
        assert wire.read(6) == framed("01 01 01 80") and twins.summary().requests == 2


def test_serial_port_that_cannot_be_used_is_named(tmp_path):
    (tmp_path / "plain").touch()
    for ports, told in [
        ({"yard": tmp_path / "none"}, "No such file"),
        ({"yard": tmp_path / "plain"}, "not a serial port"),
        ({"yrd": tmp_path / "none"}, 'Did you mean "yard"'),
    ]:
        with pytest.raises(InputError, match=told):
            Twins(RIG, tables(), serial=ports)
    master, slave = os.openpty()
    twins = Twins(RIG, tables(), serial={"yard": os.ttyname(slave)})
    os.close(master)
    with pytest.raises(InputError, match="has gone"):
        wait_until(lambda: twins.step(0))
    twins.close()
    os.close(slave)


class Box(OwnModbusTwin):
    """The wind in cm/s in register 4, and a relay in each of 1 to 3."""

    def register(self, address):
        return self.wires.read("wind") * 100 if address == 4 else super().register(address)

    def set_register(self, address, value):
        self.wires.switch(address, value != 0)


BOX_MAP = {"wind": {"address": 4, "scale": 0.01}, "relay1": 1, "relay2": 2, "relay3": 3}
BOXED = example_site("rig", device__relays__driver="box", safety__wind={"device": "relays"})


@pytest.mark.parametrize("twin", [Box, BOX_MAP], ids=["class", "register map"])
def test_own_twin_senses_switches_and_loses_power(heliotilt_wire, twin):
    twins = heliotilt_wire(BOXED, tables(at(0, "wind", speed=9), at(10, "power-cut", 1)), twins={"box": twin})
    with client_of(twins) as client:
        assert client.read_holding_registers(4, device_id=1).registers[0] == pytest.approx(900, abs=5)
        assert client.read_holding_registers(9, device_id=1).exception_code == 2
        client.write_register(1, 1, device_id=1)
    twins.step(30)
    assert twins.angles()["flap"] == pytest.approx(5, abs=0.2)


def test_own_text_twin_drives_an_axis(heliotilt_wire):
    class Rotor(OwnTextTwin):
        def obey(self, line):
            self.wires.drive("elevation").seek(float(line.removeprefix("GO")))
            return "OK\n"

    site = example_site("eight-mirrors", bus__rotator__baud=9600)
    twins = heliotilt_wire(site, tables(), twins={"rotator": Rotor})
    with serial.Serial(twins.ports["rotator"], timeout=PATIENT) as wire:
        wire.write(b"go 70\n")
        assert wire.readline() == b"OK\n"
        twins.step(60)
        assert twins.angles()["lift"] == pytest.approx(70, abs=0.2)


def test_twin_from_an_entry_point_serves_our_own_daemon(heliotilt_bench, tmp_path, monkeypatch):
    (tmp_path / "cups-1.dist-info").mkdir()
    (tmp_path / "cups-1.dist-info/METADATA").write_text("Name: cups\nVersion: 1\n")
    entries = "[heliotilt.drivers]\ncups = own_cups:DRIVER\n[heliotilt.twins]\ncups = own_cups:TWIN\n"
    (tmp_path / "cups-1.dist-info/entry_points.txt").write_text(entries)
    (tmp_path / "own_cups.py").write_text(
        "from drivers.registry import find_driver\n"
        "DRIVER, TWIN = find_driver('renke-wind'), {'wind': {'address': 0, 'scale': 0.1}}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    run = heliotilt_bench(example_site("rig", device__wind__driver="cups"), tables(gale(15), duration="25s"))
    assert (run.at("14s")["mode"], run.at("25s")["mode"]) == ("tracking", "stow")


@pytest.mark.parametrize(
    ("twins", "told"),
    [
        ({}, "has no twin"),
        ({"bax": Box}, 'Did you mean "box"'),
        ({"box": {"wind": 4, "relay1": 1}}, "lacks relay2, relay3"),
        ({"box": {"wind": {"adress": 4}}}, "adress"),
        ({"box": print}, "neither a register map"),
    ],
)
def test_own_twin_that_does_not_fit_is_refused(twins, told):
    with pytest.raises(InputError, match=told):
        Twins(BOXED, tables(), twins=twins)


def test_real_devices_under_the_daemon_in_pytest(heliotilt_bench, heliotilt_twins):
    # A second bench stands in for the anemometer on the desk.
    desk = heliotilt_twins(example_site("rig", array__main__meter=None), tables())
    heliotilt_bench(desk.site, tables(duration="2s"), real=["wind"])
    assert desk.summary().requests > 0
