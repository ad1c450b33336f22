import numpy as np
import pytest

from bitstream.stream.fields import FieldWriter
from sparsecodec.analysis.repeats import find_repeats
from sparsecodec.codec.backward.far_taps import write_far_taps
from sparsecodec.codec.presets import PRESETS
from tests.tools.payloads import coloured_noise, size_of

ONCE = coloured_noise(20011)
LOOP = np.tile(ONCE, (5, 1))


@pytest.mark.parametrize("preset", ["high", "max"])
def test_a_loop_costs_little_more_than_one_turn(preset):
    assert size_of(LOOP, preset) < 1.3 * size_of(ONCE, preset)


def test_a_loop_under_other_sound():
    mixed = LOOP[:60000] + coloured_noise(60000, level=150, seed=1)
    assert size_of(mixed, "max") < 0.87 * size_of(mixed, "normal")


def test_a_faint_repeat_pays():
    fresh = coloured_noise(60000, seed=2)
    assert (
        size_of(fresh + LOOP[:60000], "high") < size_of(fresh + coloured_noise(60000, seed=3), "high") - 1500
    )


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
