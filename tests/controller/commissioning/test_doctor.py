"""What `heliotilt doctor` finds, and what it says to do."""

import errno

import pytest

from controller.commissioning.doctor import examine
from controller.commissioning.port_advice import remedy
from drivers.bus.port import Port, PortError
from tests.drivers.desk import in_virtual_time, twins
from tests.support import example_data, example_site, heliotilt, write_toml


def complaints(verdicts):
    return {v.subject: f"{v.status} {v.message} {v.remedy}" for v in verdicts if v.status != "ok"}


@pytest.mark.parametrize("name", ["rig", "roof", "polar-trough", "eight-mirrors"])
@in_virtual_time
async def test_a_sound_site_passes_and_nothing_moves(tmp_path, name):
    async with twins(example_site(name)) as (bench, _):
        verdicts = await examine(bench.site, tmp_path)
        assert sum(bench.summary().moves_by_axis.values()) == 0
    assert complaints(verdicts) == {}
    assert {f"device.{device}" for device in bench.site.devices} <= {v.subject for v in verdicts}


@pytest.mark.parametrize(
    ("name", "tables", "subject", "told"),
    [
        ("rig", {"event": [{"kind": "silence", "device": "amps"}]}, "device.amps", "swapping A and B"),
        ("rig", {"twin": {"wind": {"unit": 1, "baud": 4800}}}, "device.wind", "--set-unit 5 --set-baud 9600"),
        ("rig", {"twin": {"shorts": {"linkage_mode": True}}}, "device.shorts", "follows its input"),
        ("rig", {"twin": {"volts": {"input_mode": 2}}}, "device.volts", "read mA, not volts"),
        ("rig", {"twin": {"wind": {"latency": 0.35}}}, "device.wind", "Give it timeout"),
        ("rig", {"event": [{"kind": "offset", "axis": "flap", "degrees": -40}]}, "axis.flap", "calibrate"),
        ("rig", {"event": [{"kind": "unplug", "bus": "yard"}]}, "bus.yard", "No such file"),
        ("roof", {"twin": {"actuator": {"serial_timeout": 0}}}, "device.actuator", "serial timeout"),
    ],
)
@in_virtual_time
async def test_a_fault_is_pinned_on_its_own_part(tmp_path, name, tables, subject, told):
    async with twins(example_site(name), **tables) as (bench, _):
        found = complaints(await examine(bench.site, tmp_path))
    assert list(found) == [subject]
    assert told in found[subject]


@in_virtual_time
async def test_a_noisy_line_and_an_echo_that_the_file_denies_are_noticed(tmp_path):
    noise = [{"kind": "noise", "bus": "yard", "rate": 0.1}]
    async with twins(
        example_site("rig", bus__yard__echo=False), bus={"yard": {"echo": True}}, event=noise
    ) as (bench, _):
        found = complaints(await examine(bench.site, tmp_path))
    assert "echoes" in found["bus.yard"]
    assert any("120 Ω" in text for text in found.values())


@in_virtual_time
async def test_a_port_held_by_the_controller_is_named_as_such(tmp_path):
    async with twins(example_site("rig")) as (bench, running):
        await running.axis("flap").sensor.read()
        assert "systemctl stop heliotilt" in complaints(await examine(bench.site, tmp_path))["bus.yard"]


def test_a_port_that_may_not_be_opened_names_the_group_to_join(tmp_path):
    assert "usermod -aG dialout" in remedy(Port(str(tmp_path / "gone")), PortError("", errno.EACCES))


def test_the_command_exits_1_and_prints_json(tmp_path):
    site = write_toml(tmp_path / "site.toml", example_data("rig", bus__yard__port=str(tmp_path / "gone")))
    result = heliotilt("doctor", site, "--json")
    assert result.code == 1
    assert [(each["subject"], each["status"]) for each in result.json] == [
        ("bus.yard", "failed"),
        ("state", "ok"),
    ]
