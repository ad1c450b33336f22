import numpy as np
import pytest

from bitstream.errors import DamagedStreamError, LimitExceededError
from bitstream.stream.fields import FieldReader, FieldWriter
from sparsecodec.codec.conditioning.affine import AT_THE_END, NEVER, Affine
from sparsecodec.codec.conditioning.gains import DOWN, TO_NEAREST, TOWARDS_ZERO, Gain, write_gains
from sparsecodec.codec.conditioning.value_tables import read_tables
from sparsecodec.codec.model import AMPLIFIED, EXTENDED, FORWARD, FORWARD_AMPLIFIED, describe_model
from sparsecodec.codec.work import frame_work
from tests.plain_decoder.fields import Fields
from tests.plain_decoder.payload import apply_tables
from tests.tools.payloads import audio_of, coloured_noise, payload_of


def times(factor, rounds=NEVER, **corrections):
    return Affine(
        False, rounds, 0.0, factor, 0.0, **{name: np.array(each) for name, each in corrections.items()}
    )


def applied(gains, ranks):
    writer = FieldWriter()
    write_gains(writer, gains)
    values = read_tables(FieldReader(writer.data), np.array(ranks, np.int32)).tolist()
    assert apply_tables(Fields(bytes(writer.data)), list(ranks)) == values
    return values


@pytest.mark.parametrize(
    ("rounding", "base", "formula", "ranks", "values"),
    [
        (TO_NEAREST, 0, times(1.5), [1, 2, 3], [2, 3, 4]),
        (DOWN, 10, times(1.5), [-1, 0, 1], [8, 10, 11]),
        (TOWARDS_ZERO, 0, times(65537.3, AT_THE_END), [-1, 1000, 1001], [-65537, 65537300, 65602836]),
        (TO_NEAREST, 0, times(2.0**50), [-9, 0, 9], [-(2**31), 0, 2**31 - 1]),
        (
            DOWN,
            0,
            times(2.0**31, corrected=[0, 1], corrections=[-5, 1]),
            [0, 1, 2],
            [-5, -(2**31), 2**31 - 1],
        ),
        (
            DOWN,
            0,
            times(1.0, corrected=[-(2**31), 7], corrections=[1, 2]),
            [-(2**31), 7, 8],
            [1 - 2**31, 9, 8],
        ),
    ],
)
def test_arithmetic(rounding, base, formula, ranks, values):
    assert applied([Gain(0, 3, rounding, base, formula)], ranks) == values


def test_gains_apply_in_their_order():
    gains = [Gain(0, 2, DOWN, 1, times(1.0)), Gain(1, 3, DOWN, 0, times(10.0))]
    assert applied(gains, [1, 1, 1]) == [2, 20, 10]


@pytest.mark.parametrize(
    ("gains", "error", "message"),
    [
        ([Gain(0, 100, DOWN, 0, times(2.0))] * 4, DamagedStreamError, "more than 3 times"),
        ([Gain(0, 1, DOWN, 0, times(2.0))] * 65, LimitExceededError, "number of gains"),
        ([Gain(99, 101, DOWN, 0, times(2.0))], DamagedStreamError, "span of a gain"),
        ([Gain(0, 1, 3, 0, times(2.0))], DamagedStreamError, "rounding"),
        ([Gain(0, 1, DOWN, 2**31, times(2.0))], DamagedStreamError, "base"),
        ([Gain(0, 1, DOWN, 0, times(2.0**70))], DamagedStreamError, "out of range"),
    ],
)
def test_impossible_gains_are_refused(gains, error, message):
    with pytest.raises(error, match=message):
        applied(gains, [0] * 100)


@pytest.mark.parametrize(
    ("preset", "old", "new"), [("fast", EXTENDED, AMPLIFIED), ("light", FORWARD, FORWARD_AMPLIFIED)]
)
def test_only_a_frame_that_needs_a_gain_has_a_new_kind(preset, old, new):
    amplified = coloured_noise(4000, 1, level=200) * np.pi
    on_ladder, cut_off = (payload_of(each(amplified).astype("i2"), preset) for each in (np.rint, np.trunc))
    assert (on_ladder[0], cut_off[0]) == (old, new)
    assert describe_model(cut_off) == describe_model(on_ladder)
    audio = audio_of(amplified.astype("i2"))
    assert frame_work(cut_off, audio, 4000) > frame_work(on_ladder, audio, 4000)
