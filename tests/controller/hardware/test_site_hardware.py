"""The daemon's way to its devices: topics, other packages' drivers, news and the frame log."""

import asyncio
from contextlib import suppress

import pytest

from controller.hardware import Hardware, full_scale, hardware_problems
from controller.hub import Hub
from drivers.capabilities import DeviceError
from heliotilt.site import SensorRef
from tests.controller.control.episodes import gale, play
from tests.drivers.desk import Script, desk_site, in_virtual_time, registers, twins
from tests.support import ROOT, example_site

PLUG_IN = """
from drivers.device import Driver, FunctionSensor, ModbusDevice
from drivers.registers import Register

class Gusty(ModbusDevice):
    def sensor(self, address, quantity):
        return FunctionSensor(lambda: Register(4, scale=self.settings["step"]).read(self.wire))

DRIVER = Driver(Gusty, unit=7)
"""


@pytest.fixture
def other_package(tmp_path, monkeypatch):
    (tmp_path / "gusty.py").write_text(PLUG_IN)
    info = tmp_path / "gusty-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: gusty\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[heliotilt.drivers]\ngusty = gusty:DRIVER\nbent = gusty:NOTHING\n"
    )
    monkeypatch.syspath_prepend(tmp_path)


@in_virtual_time
async def test_another_package_can_add_a_driver(tmp_path, other_package):
    site = desk_site({"it": {"driver": "gusty", "options": {"step": 0.5}}}, str(tmp_path / "port"))
    with Script(tmp_path / "port", lambda request: request[0] == 7 and registers(request, 9)):
        async with Hardware(site) as hardware:
            assert (await hardware.sensor(SensorRef(device="it"), "wind").read()).value == 4.5


def test_a_broken_plug_in_is_a_mistake_in_the_site(other_package):
    (problem,) = hardware_problems(desk_site({"it": {"driver": "bent"}}))
    assert "gusty:NOTHING does not load" in str(problem)


async def test_a_reading_can_come_from_a_topic():
    hub = Hub()
    async with Hardware(example_site("booster"), hub) as hardware:
        wind = hardware.sensor(SensorRef(topic="weather", channel="gust", scale=1 / 3.6), "wind")
        with pytest.raises(DeviceError):
            await wind.read()
        hub.set_external("weather#gust", 54)
        assert (await wind.read()).value == pytest.approx(15)


@in_virtual_time
async def test_an_absent_port_is_told_once_and_so_is_its_return(tmp_path):
    site, hub = desk_site({"wind": {"driver": "renke-wind"}}, str(tmp_path / "port")), Hub()
    async with Hardware(site, hub) as hardware:
        wind = hardware.sensor(SensorRef(device="wind"), "wind")
        for _ in range(50):
            with suppress(DeviceError):
                await wind.read()
            await asyncio.sleep(1)
        with Script(tmp_path / "port", lambda request: registers(request, 86)):
            await wind.read()
    assert [(event.kind, event.details["ok"]) for event in hub.events] == [
        ("device", False),
        ("device", True),
    ]
    assert "No such file" in hub.events[0].message


@in_virtual_time
async def test_the_frame_log_shows_both_directions(tmp_path):
    site = example_site("polar-trough", bus__mast__log=str(tmp_path / "frames.log"))
    async with twins(site) as (_, hardware):
        await hardware.sensor(site.safety.wind, "wind").read()
    sent, received = (tmp_path / "frames.log").read_text().splitlines()
    assert sent.endswith("mast > 01 03 00 00 00 01 84 0A")
    assert "mast < 01 03 02" in received


def test_full_scale_is_in_the_lines_own_volts():
    site = example_site("rig")
    assert full_scale(site, site.arrays["main"].meter.voltage, "voltage") == 40


def test_the_manuals_drive_and_its_twin_track_and_stow(tmp_path, monkeypatch):
    manual = (ROOT / "docs/plug-ins.md").read_text(encoding="utf-8")
    (tmp_path / "slew.py").write_text(manual.split("```python")[1].split("```")[0])
    (info := tmp_path / "slew-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: slew\nVersion: 1\n")
    points = "[heliotilt.drivers]\nslew = slew:DRIVER\n[heliotilt.twins]\nslew = slew:SlewTwin\n"
    (info / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    drive = {"driver": "slew", "bus": "usb", "unit": 7}
    site = example_site("tracker", axis__roll__motor={"device": "slew"}, device__slew=drive)
    run = play(tmp_path, site, 90, gale(50), start="2026-06-21T14:30:00")
    assert (run.row(49)["roll"], run.row(90)["roll"]) == pytest.approx((17.3, 0), abs=0.5)
