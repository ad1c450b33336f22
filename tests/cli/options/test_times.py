import click
import pytest
from spcodec.options.times import position, signed_position

from bitstream.errors import UnsupportedInputError


@pytest.mark.parametrize(
    ("text", "frames"),
    [
        ("0", 0),
        ("30", 30),
        ("30.", 30 * 44100),
        ("0:30", 30 * 44100),
        (".5", 22050),
        ("0,5", 22050),
        ("0.7", 30870),  # 0.7 * 44100 is 30869.999… in floating point
        ("1:02.25", 62 * 44100 + 11025),
        ("90:00", 5400 * 44100),
        ("1:30:00", 5400 * 44100),
    ],
)
def test_a_position_is_a_sample_number_or_a_time(text, frames):
    assert position(text).row(44100, 0, None) == frames


@pytest.mark.parametrize("text", ["", "abc", "-1", "+1", "1e3", "nan", "1:", ":1", "1.5:00", "9" * 5000])
def test_anything_else_is_wrong_usage(text):
    with pytest.raises(click.BadParameter, match="neither a sample number nor a time"):
        position(text)


@pytest.mark.parametrize(("text", "row"), [("0:01", 8000), ("+0:01", 8005), ("-0:01", 12000), ("-0:03", 0)])
def test_a_sign_counts_from_the_origin_or_the_end(text, row):
    assert signed_position(text).row(8000, 5, lambda: 20000) == row


def test_a_time_needs_a_sample_rate():
    with pytest.raises(UnsupportedInputError, match="no sample rate"):
        position("1.0").row(0, 0, None)
