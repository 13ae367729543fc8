from dataclasses import replace

import pytest

from controller.measurement.instrument import RawLines
from controller.measurement.quality import Scales, assess
from heliotilt.site.meter import Meter
from tests.support import example_data, heliotilt, write_toml

SCALES = Scales(rated_volts=28.8, rated_amps=0.628, full_volts=40.0, full_amps=5.0)
SOUND = RawLines(voc=(28.0, 27.0), isc=(1.0, 0.6), isc_again=(1.0, 0.6), volts_in_short=(0.1, 0.1))
UNTRIMMED = Meter.model_construct()


def test_zero_is_taken_off_before_the_gain():
    meter = Meter.model_construct(current_zero=(0.2, 0.7), current_gain=(1.5, 1.0), voltage_gain=(0.5, 1.0))
    voc, isc, flags = assess(SOUND, meter, SCALES)
    assert (voc, isc, flags) == ((14.0, 27.0), pytest.approx((1.2, 0.0)), ())


@pytest.mark.parametrize(
    ("change", "flag"),
    [
        ({"voc": (40.0, 27.0)}, "saturated"),
        ({"isc": (5.0, 0.6), "isc_again": (5.0, 0.6)}, "saturated"),
        ({"isc_again": (0.9, 0.54)}, "cloud"),
        ({"volts_in_short": (0.1, 26.0)}, "not-shorted"),
        ({"isc": (0.0, 0.0), "isc_again": (0.0, 0.0)}, "no-current"),
    ],
)
def test_a_reading_that_cannot_be_trusted_says_why(change, flag):
    assert assess(replace(SOUND, **change), UNTRIMMED, SCALES)[2] == (flag,)


# A line is 48 cells of 0.6 V and 0.628 A: 28.8 V when warm, more in frost, and two suns with the mirror.
@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("max_volts", 30, "Voc can reach 3"),
        ("max_amps", 1, "Isc can reach 1."),
        ("voltage", {"device": "volts", "scale": 3.0}, "reads up to 30 V"),
        ("current", {"device": "amps", "scale": 0.1}, "reads up to 1 A"),
    ],
)
def test_a_rig_that_can_pass_a_rating_or_a_range_is_refused(tmp_path, key, value, cause):
    site = write_toml(tmp_path / "site.toml", example_data("rig", **{f"array__main__meter__{key}": value}))
    result = heliotilt("check", site)
    assert result.code == 2 and f"array.main.meter.{key}" in result.err and cause in result.err


def test_an_arcs_hot_line_counts_against_the_rating(tmp_path):
    flat = example_data("rig", array__main__meter__max_amps=2.5)
    curved = example_data("rig", array__main__meter__max_amps=2.5, array__main__mirror__front__sag=0.0453)
    assert [heliotilt("check", write_toml(tmp_path / "s.toml", data)).code for data in (flat, curved)] == [
        0,
        2,
    ]
