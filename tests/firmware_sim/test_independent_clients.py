"""Programs that know nothing of this project read and drive the twins, in real time."""

import re
import subprocess

import pytest
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

from firmware_sim.background import BackgroundBench
from tests.firmware_sim.kit import rig_with, rotator_site, scenario
from tests.support import example_site, wait_until

GUST = {"kind": "wind", "speed": 8.6}
POWER_METER = {"array__main__meter": {"power": {"device": "extra"}}}


def serve(site, *events, **keys):
    return BackgroundBench(site, scenario(site, *events, **keys))


@pytest.fixture
def mbpoll(program):
    def poll(port, unit, kind, address, *values, count=1, baud=9600):
        link = ["-m", "rtu", "-b", str(baud), "-P", "none"]
        if port.startswith("tcp://"):
            port, number = port.removeprefix("tcp://").split(":")
            link = ["-m", "tcp", "-p", number]
        what = ["-a", str(unit), "-t", kind, "-r", str(address), *([] if values else ["-c", str(count)])]
        line = [program("mbpoll"), *link, *what, "-0", "-1", "-o", "10", port, *map(str, values)]
        done = subprocess.run(line, capture_output=True, text=True, check=True)
        return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)]

    return poll


def test_mbpoll_reads_the_rig_and_measures_a_line(mbpoll):
    with serve(example_site("rig"), GUST) as twins:
        port = twins.ports["yard"]
        twins.call(lambda bench: bench.world.axes["flap"].place(30))
        voc, isc = twins.call(lambda bench: bench.world.panels["main"].present_lines())
        assert mbpoll(port, 5, "4", 0) == [86]
        assert mbpoll(port, 80, "4", 0x3D) == [round(30 / 180 * 32768)]
        mbpoll(port, 1, "0", 2, 1)
        assert mbpoll(port, 1, "0", 0, count=8) == [0, 0, 1, 0, 0, 0, 0, 0]
        wait_until(
            lambda: mbpoll(port, 3, "3", 0, count=8) == pytest.approx([v * 250 for v in voc], rel=0.02)
        )
        mbpoll(port, 2, "0", 0, *[1] * 8)
        wait_until(
            lambda: mbpoll(port, 4, "3", 0, count=8) == pytest.approx([a * 2000 for a in isc], rel=0.02)
        )
        assert twins.violations() == ()


@pytest.mark.parametrize(
    ("driver", "unit", "kind", "address", "quantity", "per_unit"),
    [
        ("dfrobot-wind", 2, "4", 0, "wind", 10),
        ("jxct-wind", 1, "4", 0x16, "wind", 10),
        ("jxct-pyranometer", 1, "4", 0, "ghi", 1),
        ("renke-pyranometer", 1, "4", 0, "ghi", 1),
        ("imt-irradiance", 1, "3", 0, "ghi", 10),
    ],
)
def test_mbpoll_reads_the_weather(mbpoll, driver, unit, kind, address, quantity, per_unit):
    with serve(rig_with(driver), GUST) as twins:
        truth = twins.call(lambda bench: getattr(bench.world.sky, quantity)())
        assert mbpoll(twins.ports["extra"], unit, kind, address) == pytest.approx(
            [truth * per_unit], rel=0.01
        )


def test_mbpoll_reads_and_sets_the_rain_gauge(mbpoll):
    with serve(rig_with("jxct-rain"), {"kind": "rain", "millimetres": 500}) as twins:
        wait_until(lambda: mbpoll(twins.ports["extra"], 1, "4", 3)[0] >= 1)
        mbpoll(twins.ports["extra"], 1, "4", 0x0100, 9)
        assert mbpoll(twins.ports["extra"], 9, "4", 0x0100) == [9]


def true_watts(twins):
    return twins.call(lambda bench: bench.world.panels["main"].string_power())


def test_mbpoll_reads_the_dc_meters_watts_low_word_first(mbpoll):
    with serve(rig_with("pzem-017", **POWER_METER)) as twins:
        assert mbpoll(twins.ports["extra"], 1, "3:int", 2) == pytest.approx(
            [true_watts(twins) * 10], rel=0.01
        )


def test_mbpoll_reads_a_float_from_a_register_map(mbpoll):
    registers = {"wind": {"address": 7, "type": "float32", "word_order": "little", "table": "input"}}
    with serve(rig_with("modbus", registers=registers, safety__wind={"device": "extra"}), GUST) as twins:
        assert mbpoll(twins.ports["extra"], 1, "3:float", 7) == pytest.approx([8.6], abs=0.05)


def test_mbpoll_finds_the_sunspec_marker_over_tcp(mbpoll):
    with serve(example_site("polar-trough")) as twins:
        assert mbpoll(twins.ports["lan"], 1, "4", 40000, count=3) == [0x5375, 0x6E53, 1]


@pytest.mark.parametrize(
    ("driver", "keys", "model", "reached"),
    [
        ("easycomm", {}, 202, [123.5, 45.5]),
        ("gs232", {}, 601, [123, 46]),
        ("gs232", {"version": "b"}, 603, [123, 46]),
    ],
)
def test_rotctl_sets_reads_and_stops_a_rotator(program, driver, keys, model, reached):
    def rotctl(*words):
        line = [program("rotctl"), "-m", str(model), "-r", twins.ports["rotator"], "-s", "9600"]
        done = subprocess.run([*line, "-C", "timeout=10000", *words], capture_output=True, check=True)
        return [float(word) for word in done.stdout.split()]

    quick = {"swing": {"speed": 100}, "lift": {"speed": 100}}
    with serve(rotator_site(driver, **keys), axis=quick) as twins:
        assert rotctl("p") == [180, 0]
        rotctl("P", "123.46", "45.5")
        wait_until(lambda: twins.angles() == pytest.approx({"swing": reached[0], "lift": reached[1]}))
        assert rotctl("p") == reached
        twins.inject({"kind": "jam", "axis": "swing"})
        rotctl("P", "300", "46")
        wait_until(lambda: twins.call(lambda bench: bench.world.axes["swing"].direction) == 1)
        rotctl("S")
        wait_until(lambda: twins.call(lambda bench: bench.world.axes["swing"].direction) == 0)


@pytest.fixture
def scan():
    devices = []

    def scanned(port):
        number = int(port.rpartition(":")[2])
        devices.append(
            SunSpecModbusClientDeviceTCP(slave_id=1, ipaddr="127.0.0.1", ipport=number, timeout=10)
        )
        devices[-1].scan()
        return devices[-1].models

    yield scanned
    for device in devices:
        device.close()


def test_pysunspec2_drives_the_sixth_tracker_and_reads_where_it_went(scan):
    sixth = {"device": "tracker", "tracker": 6}
    site = example_site("polar-trough", axis__roll__motor=sixth, axis__roll__sensor=sixth)
    with serve(site, axis={"roll": {"speed": 100}}) as twins:
        model = scan(twins.ports["lan"])[601][0]
        model.tracker[5].ElCtl.cvalue, model.tracker[5].Ctl.value = -30.5, 1
        model.write()
        wait_until(lambda: twins.angles()["roll"] == pytest.approx(-30.5))
        model.read()
        assert [tracker.ElPos.cvalue for tracker in model.tracker] == [None] * 5 + [-30.5]
        assert model.tracker[5].AzPos.cvalue is None


def test_pysunspec2_reads_the_inverters_dc_side(scan):
    site = rig_with("sunspec-inverter", bus__extra__port="tcp://inverter.invalid:502", **POWER_METER)
    with serve(site) as twins:
        model = scan(twins.ports["extra"])[101][0]
        assert model.DCW.cvalue == pytest.approx(true_watts(twins), rel=0.01)
        assert model.DCV.cvalue * model.DCA.cvalue == pytest.approx(model.DCW.cvalue, rel=0.01)
        assert (model.St.value, model.Hz.cvalue, model.VA.value) == (4, 50, None)


@pytest.mark.parametrize(("number", "voltages"), [(403, False), (404, True)])
def test_pysunspec2_reads_a_combiners_second_string(scan, number, voltages):
    meter = {"array__main__meter": {"power": {"device": "extra", "channel": 2}}}
    site = rig_with("sunspec-combiner", bus__extra__port="tcp://combiner.invalid:502", **meter)
    with serve(site, twin={"extra": {"string_voltages": voltages}}) as twins:
        model = scan(twins.ports["extra"])[number][0]
        watts = [string.InDCA.cvalue * model.DCV.cvalue for string in model.string]
        assert watts == pytest.approx([0, true_watts(twins)], rel=0.01)
        assert not voltages or model.string[1].InDCW.cvalue == pytest.approx(watts[1], rel=0.01)
