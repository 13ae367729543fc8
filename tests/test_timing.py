import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliotilt.errors import InputError
from heliotilt.timing import format_duration, parse_duration


@pytest.mark.parametrize(
    ("text", "seconds"), [("90s", 90), ("20min", 1200), ("24h", 86400), ("1H 30 Min", 5400), ("0.5d", 43200)]
)
def test_durations_are_read_as_typed(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "20", "-5s", "5 parsecs", "1,5h", "h", "5s5", "1s" * 60])
def test_other_text_is_no_duration(text):
    with pytest.raises(InputError, match="not a duration"):
        parse_duration(text)


def test_a_signed_duration_may_be_negative():
    assert parse_duration("-6h", signed=True) == -21600


@given(st.integers(0, 10**9))
def test_a_written_duration_reads_back(milliseconds):
    assert parse_duration(format_duration(milliseconds / 1000)) == pytest.approx(milliseconds / 1000)
