"""The Modbus drivers send and accept the frames of their makers' documents and of public captures."""

import pytest

from drivers.bus.modbus import INPUT_REGISTERS, Refused
from drivers.bus.modbus import read_request as request_for
from drivers.bus.modbus_framing import TcpFraming
from drivers.capabilities import DeviceError
from drivers.device import Address
from tests.drivers.desk import Script, in_virtual_time, registers, with_crc

RELAYS_OFF = {"01 01 00 00 00 08 3D CC": with_crc(b"\1\1\1\0").hex()}
NORMAL_MODES = {"01 03 10 00 00 08 40 CC": registers(b"\1\3", *[0] * 8).hex()}
CURRENT_MODES = {"01 03 10 00 00 08 40 CC": "01 03 10 00 02 00 02 00 02 00 02 00 02 00 02 00 02 00 02 09 C3"}
READ_EIGHT = "01 04 00 00 00 08 F1 CC"
PZEM_CAPTURE = {READ_EIGHT: "01 04 10 05 40 00 0A 00 0D 00 00 00 02 00 00 00 00 00 00 D6 29"}
PZEM_LARGE = {READ_EIGHT: "01 04 10 61 A8 0B B8 24 F8 00 01 11 70 00 01 00 00 00 00 67 1C"}
ANALOG = {READ_EIGHT: "01 04 10 2E E0 0F A0 00 00 00 00 00 00 00 00 00 00 00 00 A7 76", **CURRENT_MODES}
IMT = {"01 04 00 00 00 09 30 0C": "01 04 12 21 34 02 BC 00 00 00 00 00 00 05 AA 00 00 01 C2 00 00 1C E8"}
ATTITUDE = {"50 03 00 3D 00 03 99 86": "50 03 06 15 55 E0 00 00 00 E9 EF"}
PYRANOMETER = {"01 03 00 00 00 01 84 0A": "01 03 02 03 52 39 49"}


def scripted(tmp_path, frames):
    """Answers only these frames, and acknowledges single writes."""
    table = {bytes.fromhex(request): bytes.fromhex(reply) for request, reply in frames.items()}
    return Script(tmp_path / "port", lambda request: request if request[1] in (5, 6) else table.get(request))


def heard(script):
    return [frame.hex(" ").upper() for frame in script.heard]


@pytest.mark.parametrize(
    ("driver", "quantity", "channel", "frames", "expected"),
    [
        ("renke-wind", "wind", None, {"01 03 00 00 00 01 84 0A": "01 03 02 00 56 38 7A"}, 8.6),
        ("dfrobot-wind", "wind", None, {"02 03 00 00 00 01 84 39": "02 03 02 00 25 3D 9F"}, 3.7),
        ("jxct-wind", "wind", None, {"01 03 00 16 00 01 65 CE": "01 03 02 00 17 F8 4A"}, 2.3),
        ("jxct-rain", "rain", None, {"01 03 00 03 00 01 74 0A": "01 03 02 00 03 F8 45"}, 0.3),
        ("jxct-pyranometer", "irradiance", None, PYRANOMETER, 850),
        ("renke-pyranometer", "irradiance", None, PYRANOMETER, 850),
        ("imt-irradiance", "irradiance", None, IMT, 850),
        ("imt-irradiance", "temperature", None, IMT, 45),
        ("pzem-017", "voltage", None, PZEM_CAPTURE, 13.44),
        ("pzem-017", "current", None, PZEM_CAPTURE, 0.1),
        ("pzem-017", "power", None, PZEM_LARGE, 7500),
        ("pzem-017", "power", "energy", PZEM_LARGE, 70000),
        ("waveshare-analog", "current", 1, ANALOG, 12),
        ("waveshare-analog", "current", 2, ANALOG, 4),
        ("waveshare-relay", "input", 1, {"01 02 00 00 00 08 79 CC": "01 02 01 01 60 48"}, 1),
        ("waveshare-relay", "input", 2, {"01 02 00 00 00 08 79 CC": "01 02 01 01 60 48"}, 0),
        ("witmotion", "angle", "x", ATTITUDE, 29.998),
        # The same attitude as accelerations is (1448, 724, 1254): atan2(-1448, 1254) and atan2(1448, 724).
        ("witmotion", "angle", "y", ATTITUDE, -49.107),
        ("witmotion", "angle", "z", ATTITUDE, 63.435),
    ],
)
@in_virtual_time
async def test_documented_answers_decode(tmp_path, driver, quantity, channel, frames, expected):
    with scripted(tmp_path, frames) as script:
        reading = await script.device(driver).sensor(Address(channel), quantity).read()
        assert reading.value == pytest.approx(expected, abs=0.003)
        assert sorted(heard(script)) == sorted(frames)


@in_virtual_time
async def test_relays_are_closed_only_by_timed_pulses(tmp_path):
    with scripted(tmp_path, RELAYS_OFF | NORMAL_MODES) as script:
        board = script.device("waveshare-relay")
        await board.switch(1).close_for(0.7)
        await board.switch(2).close_for(2.0)
        await board.switch(1).open()
        writes = [frame for frame in heard(script) if frame.startswith("01 05")]
        assert writes[:2] == ["01 05 02 00 00 07 8D B0", "01 05 02 01 00 14 9D BD"]
        assert writes[-1] == "01 05 00 00 00 00 CD CA"


@in_virtual_time
async def test_relay_states_are_read_from_the_lowest_bit_up(tmp_path):
    with scripted(tmp_path, {"01 01 00 00 00 08 3D CC": "01 01 01 41 91 B8"}) as script:
        board = script.device("waveshare-relay")
        assert [n for n in range(1, 9) if await board.switch(n).is_closed()] == [1, 7]
        assert await board.motor(up=2, down=7).energised() == -1


@in_virtual_time
async def test_a_refusal_is_an_error_that_says_why(tmp_path):
    with scripted(tmp_path, {"01 04 00 00 00 09 30 0C": "01 84 02 C2 C1"}) as script:
        with pytest.raises(Refused, match="no such address"):
            await script.device("pzem-017").wire.read(INPUT_REGISTERS, range(9))
        assert len(script.heard) == 1


@in_virtual_time
async def test_an_inclinometer_is_unlocked_before_a_change_and_saved_after(tmp_path):
    with scripted(tmp_path, {}) as script:
        await script.device("witmotion", line=script.line(echo=False)).set_baud(19200)
        assert heard(script)[::2] == ["50 06 00 69 B5 88 22 A1", "50 06 00 00 00 00 84 4B"]
        assert script.heard[1] == with_crc(bytes.fromhex("50 06 00 04 00 03"))


@in_virtual_time
async def test_a_sunspec_tracker_is_found_read_and_aimed(tmp_path):
    memory = dict.fromkeys(range(40000, 40122), 0)
    memory |= {40000: 0x5375, 40001: 0x6E53, 40002: 1, 40003: 66, 40070: 601, 40071: 48, 40120: 0xFFFF}
    memory |= {40094: 0xFFFF, 40096: 0xFFFE, 40097: 1, 40110: 0xFFFF, 40111: 0xFB50, 40112: 0x8000}

    def controller(request):
        address, count = int.from_bytes(request[2:4]), int.from_bytes(request[4:6])
        if request[1] == 3:
            return registers(request, *(memory[address + index] for index in range(count)))
        data = request[4:6] if request[1] == 6 else request[7:-2]
        memory.update({address + i: int.from_bytes(data[2 * i : 2 * i + 2]) for i in range(len(data) // 2)})
        return with_crc(request[:6])

    with Script(tmp_path / "port", controller) as script:
        tracker = script.device("sunspec-tracker")
        assert (await tracker.sensor(Address(), "angle").read()).value == pytest.approx(-12)
        assert (heard(script)[0], heard(script)[-1]) == ("01 03 9C 40 00 03 2A 4F", "01 03 9C AE 00 02 8B BA")
        await tracker.drive(Address(), 1).move_to(-30.5)
        writes = [frame for frame in heard(script) if not frame.startswith("01 03")]
        assert writes == ["01 10 9C B2 00 02 04 FF FF F4 16 47 2E", "01 06 9C B6 00 01 87 BC"]
        with pytest.raises(DeviceError, match="no azimuth"):
            await tracker.sensor(Address("azimuth"), "angle").read()
        with pytest.raises(DeviceError, match="no tracker 2"):
            await tracker.sensor(Address(tracker=2), "angle").read()


def test_a_tcp_frame_has_a_header_and_no_crc():
    frame, _ = TcpFraming().wrap(request_for(1, 3, range(40000, 40003)))
    assert frame == bytes.fromhex("00 01 00 00 00 06 01 03 9C 40 00 03")


@in_virtual_time
async def test_a_rain_total_carries_on_after_a_power_cut_clears_the_gauge(tmp_path):
    counts = iter([120, 125, 0, 3])
    with Script(tmp_path / "port", lambda request: registers(request, next(counts))) as script:
        gauge = script.device("jxct-rain").sensor(Address(), "rain")
        assert [(await gauge.read()).value for _ in range(4)] == [12.0, 12.5, 12.5, 12.8]


@pytest.mark.parametrize(
    ("driver", "quantity", "settings", "words", "complaint"),
    [
        ("renke-wind", "wind", {}, {3: [0xFFFF]}, "cannot be true"),
        ("waveshare-analog", "current", {}, {3: [3] * 8, 4: [0] * 8}, "wire broken"),
        ("pzem-017", "current", {"shunt": 50}, {3: [0]}, "100 A shunt, not 50 A"),
        ("witmotion", "angle", {"version": "hwt9073"}, {3: [0x1555, 0xE000, 0, 2189]}, "check `version`"),
        ("witmotion", "angle", {}, {3: [0, 0x4000, 0]}, "upright"),
        (
            "modbus",
            "wind",
            {"registers": {"a": {"address": 0, "type": "float32"}}},
            {3: [0x7FC0, 0]},
            "no number",
        ),
    ],
)
@in_virtual_time
async def test_a_sound_frame_with_an_unsound_value_is_an_error(
    tmp_path, driver, quantity, settings, words, complaint
):
    with Script(tmp_path / "port", lambda request: registers(request, *words[request[1]])) as script:
        channel = 1 if driver == "waveshare-analog" else None
        with pytest.raises(DeviceError, match=complaint):
            await script.device(driver, **settings).sensor(Address(channel), quantity).read()
