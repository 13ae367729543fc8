"""What `heliotilt check` says of devices and how they are used."""

import pytest

from controller.hardware import hardware_problems
from tests.support import SITES, example_data, example_site, heliotilt, write_toml

ROTATOR = {"driver": "gs232", "bus": "rotator"}


@pytest.mark.parametrize("path", sorted(SITES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_examples_are_sound(path):
    assert hardware_problems(example_site(path.stem)) == []


@pytest.mark.parametrize(
    ("site", "changes", "told"),
    [
        (
            "rig",
            {"device__wind__driver": "renke_wind"},
            'device.wind.driver is "renke_wind", but there is no such driver. Did you mean "renke-wind"?',
        ),
        ("rig", {"axis__flap__motor__up": 9}, "axis.flap.motor.up is 9, but the device has 1 to 8."),
        ("rig", {"axis__flap__motor__down": 1}, 'axis.flap.motor.down uses relay 1 of "relays"'),
        ("rig", {"array__main__meter__isolate__channel": 2}, "which axis.flap.motor.down already has"),
        ("rig", {"safety__master_relay": {"device": "shorts", "channel": 8}}, 'uses relay 8 of "shorts"'),
        ("rig", {"array__main__meter__short__channel": 2}, "array.main.meter.short.channel is 9"),
        ("rig", {"array__main__meter__voltage__channel": 2}, "too few for 8 lines from channel 2"),
        ("rig", {"axis__flap__sensor__channel": "w"}, 'channel is "w", but the device has "x", "y", "z".'),
        ("rig", {"axis__flap__sensor": {"device": "volts", "channel": 1}}, "needs `at_min` and `at_max`"),
        ("rig", {"axis__flap__motor": {"device": "relays"}}, "give `up` and `down`"),
        ("rig", {"safety__wind__device": "level"}, 'safety.wind.device is "level", which reads angles'),
        ("rig", {"device__wind__unit": None}, "device.wind.unit is 1 as shipped, which device.relays"),
        ("rig", {"device__wind__unit": 0}, "between 1 and 247"),
        ("rig", {"device__wind__shunt": 50}, "device.wind.shunt means nothing to the renke-wind driver."),
        ("rig", {"device__level__version": "b"}, 'device.level.version is "b"'),
        ("rig", {"device__wind__driver": "modbus"}, "device.wind.registers is missing"),
        ("rig", {"bus__yard__port": "http://box"}, "must begin with tcp:// or rtu+tcp://"),
        ("rig", {"bus__yard__port": "tcp://box:99999"}, "bus.yard.port"),
        ("rig", {"bus__yard__port": "tcp://"}, "must look like tcp://host:502"),
        ("rig", {"bus__yard__port": ""}, "bus.yard.port must be"),
        ("roof", {"bus__usb__port": "/dev/ttyUSB0"}, "bus.mast.port is also bus.usb's"),
        ("roof", {"device__wind__bus": "usb"}, "device.wind.bus cannot be shared with actuator"),
        ("roof", {"axis__sail__motor__offset": 100}, "but the drive takes 0 to 4095"),
        (
            "eight-mirrors",
            {"axis__swing__motor__channel": "elevation", "axis__swing__max": 180},
            "already drives axis.lift",
        ),
        ("eight-mirrors", {"device__rotator": ROTATOR, "axis__swing__min": -40}, "targets from -40 to 320"),
        ("eight-mirrors", {"device__rotator__unit": 3}, "device.rotator.unit means nothing"),
    ],
)
def test_each_mistake_is_told_once_with_its_key(site, changes, told):
    (problem,) = hardware_problems(example_site(site, **changes))
    assert told in str(problem)


def test_an_inclinometer_is_refused_for_azimuth():
    changes = {"bus__mast": {"port": "/dev/ttyUSB0"}, "device__level": {"driver": "witmotion", "bus": "mast"}}
    (problem,) = hardware_problems(
        example_site("eight-mirrors", axis__swing__sensor={"device": "level"}, **changes)
    )
    assert "cannot see a turn in azimuth" in str(problem)


def test_check_tells_these_beside_other_mistakes(tmp_path):
    changes = {"device__wind__driver": "renke", "axis__flap__motor__up": 9, "bus__yard__baudrate": 1}
    result = heliotilt("check", write_toml(tmp_path / "site.toml", example_data("rig", **changes)))
    assert result.code == 2
    for key in ("device.wind.driver", "axis.flap.motor.up", "bus.yard.baudrate"):
        assert key in result.err
