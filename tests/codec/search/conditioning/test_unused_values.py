import numpy as np
import pytest

from tests.tools.payloads import coloured_noise, size_of

QUIET = coloured_noise(120000, 1, level=900)


@pytest.fixture(scope="module")
def quiet_size():
    return size_of(QUIET, "high")


@pytest.mark.parametrize(
    ("gain", "rounding"), [(1.06, np.rint), (1.5, np.rint), (1.9, np.trunc), (2.7, np.floor), (7.3, np.trunc)]
)
def test_amplified_audio_costs_what_it_did_before(gain, rounding, quiet_size):
    assert size_of(rounding(QUIET * gain).astype(np.int16), "high") < 1.01 * quiet_size


def test_16_bits_amplified_into_24(quiet_size):
    assert size_of(np.rint(QUIET * 311.77).astype(np.int32), "high", width=3) < 1.01 * quiet_size


def test_clipping_does_not_hide_the_gain(quiet_size):
    assert size_of(np.rint(QUIET * 1.5).clip(-3002, 3002).astype(np.int16), "high") < 1.01 * quiet_size


@pytest.mark.parametrize("gains", [(1, 1.5), (1.5, 1), (1.3, 1.8)])
def test_the_gain_may_change_inside_a_frame(gains, quiet_size):
    gain = np.where(np.arange(len(QUIET)) < 53211, *gains)[:, None]
    assert size_of(np.rint(QUIET * gain).astype(np.int16), "high") < 1.01 * quiet_size


def test_audio_that_was_amplified_twice(quiet_size):
    assert size_of(np.rint(np.rint(QUIET * 1.37) * 1.21).astype(np.int16), "high") < 1.02 * quiet_size
