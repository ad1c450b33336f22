from dataclasses import replace

import numpy as np
import pytest

from bitstream.stream.fields import FieldReader, FieldWriter
from sparsecodec.analysis.repeats import find_repeats
from sparsecodec.codec.backward.far_taps import GAIN_UNIT, read_far_taps, subtract_echo, write_far_taps
from sparsecodec.codec.presets import PRESETS
from tests.tools.payloads import coloured_noise, size_of

ONCE = coloured_noise(20011)
LOOP = np.tile(ONCE, (5, 1))


def without_far_taps(preset):
    return replace(PRESETS[preset], model=replace(PRESETS[preset].model, far_taps=0))


@pytest.mark.parametrize("preset", ["normal", "high", "max"])
def test_a_loop_costs_little_more_than_one_turn(preset):
    assert size_of(LOOP, preset) < 1.3 * size_of(ONCE, preset)


@pytest.mark.parametrize("preset", ["normal", "max"])
def test_a_loop_under_other_sound(preset):
    mixed = LOOP[:60000] + coloured_noise(60000, level=150, seed=1)
    assert size_of(mixed, preset) < 0.88 * size_of(mixed, without_far_taps("normal"))


@pytest.mark.parametrize("preset", ["normal", "high"])
def test_a_faint_repeat_pays(preset):
    mixed = coloured_noise(60000, seed=2) + LOOP[:60000]
    assert size_of(mixed, preset) < size_of(mixed, without_far_taps(preset)) - 1500


@pytest.mark.parametrize("scale", [1, 1 / 32768])
def test_find_repeats_names_the_lag(scale):
    samples = np.concatenate([ONCE[:, 0], coloured_noise(9000, 1, seed=4)[:, 0], ONCE[:, 0] // -2])
    best = max(find_repeats(samples * scale, 44100), key=lambda repeat: repeat.bits_saved)
    assert (best.channel, best.lag) == (0, 29011)
    assert best.gain == pytest.approx(-0.5, abs=0.03)
    assert best.start == pytest.approx(29011, abs=2048)
    assert best.length == pytest.approx(20011, abs=2048)


def test_find_repeats_finds_none_in_noise():
    assert sum(repeat.bits_saved for repeat in find_repeats(ONCE, 44100)) < 100
    assert find_repeats(np.zeros((0, 2)), 44100) == []
    with pytest.raises(ValueError, match="samples"):
        find_repeats(np.zeros((2, 2, 2)), 44100)


def test_a_lag_that_does_not_fit_its_field_is_not_written():
    with pytest.raises(OverflowError):
        write_far_taps(FieldWriter(), [{1024: 1}], PRESETS["high"].model, 1000)


@pytest.mark.parametrize("most", [1, 7])
def test_taps_come_back_from_their_bits(most):
    model = replace(PRESETS["high"].model, far_taps=most)
    blocks = [{16: -128}, {}, {16: 127}, {7000: -1}]
    writer = FieldWriter()
    write_far_taps(writer, blocks, model, 7000)
    assert read_far_taps(FieldReader(bytes(writer.data)), model, 7000) == blocks


@pytest.mark.parametrize("length", [3072, 3061])
def test_an_echo_is_subtracted_as_the_format_says(length):
    source = ONCE[:length, 0].astype(np.int32)
    blocks = [{16: 64, 21: -7}, {}, {17: 3, 2100: -128, 3050: 99}]
    expected = source.astype(np.float64)
    for at in range(length):
        for lag, gain in blocks[at // 1024].items():
            if lag <= at - at % 16:
                expected[at] -= gain / GAIN_UNIT * source[at - lag]
    result = np.empty(length)
    subtract_echo(source, blocks, 1024, result)
    assert np.array_equal(result, expected)
