import numpy as np
import pytest

from sparsecodec.codec.backward.far_taps import GAIN_UNIT, tap_bits
from sparsecodec.codec.presets import PRESETS
from sparsecodec.codec.search.backward.far_fit import choose_taps, levels_of

MODEL = PRESETS["high"].model
START = 3 * MODEL.far_block


def echoed(size, gains):
    signal = np.random.default_rng(1).normal(0, 100, START + size)
    for lag, gain in gains.items():
        signal[START:] += gain * signal[START - lag :][:size]
    return signal.astype(np.float32)


def fit_last_block(signal, lags):
    proposals = np.zeros((4, 5), np.int64)
    proposals[3, : len(lags)] = lags
    blocks, savings = choose_taps(signal, proposals, MODEL)
    assert blocks[:3] == [{}, {}, {}]
    return blocks[3], savings[3]


@pytest.mark.parametrize("size", [MODEL.far_block, 777])
@pytest.mark.parametrize("decoys", [[], [2500], [2500, 3000, 3001]])
def test_gains_and_saving_are_those_of_weighted_least_squares(size, decoys):
    planted = {3000: 0.75, 4500: -0.5}
    signal = echoed(size, planted)
    levels = np.repeat(levels_of(signal), 64)[: len(signal)]
    taps, saving = fit_last_block(signal, [*planted, *decoys])

    columns = np.column_stack([signal[START - lag :][:size] / levels[START:] for lag in planted])
    target = signal[START:] / levels[START:]
    gains = np.rint(GAIN_UNIT * np.linalg.lstsq(columns, target)[0])
    assert taps == dict(zip(planted, gains, strict=True))
    left = target - columns @ gains / GAIN_UNIT
    cost = 2 * tap_bits(False, MODEL.far_taps, len(signal))
    assert saving == pytest.approx(size / 2 * np.log2(target @ target / (left @ left)) - cost, rel=1e-3)


@pytest.mark.parametrize("lags", [[], [1, 10**6], [3000, START + 100]])
@pytest.mark.parametrize("scale", [0, 1])
def test_no_taps_where_nothing_repeats(lags, scale):
    signal = scale * echoed(MODEL.far_block, {})
    assert fit_last_block(signal, lags) == ({}, 0)


def test_a_gain_is_clipped_to_its_byte():
    signal = echoed(MODEL.far_block, {3000: 5.0})
    assert fit_last_block(signal, [3000])[0] == {3000: 127}


def test_a_block_tries_the_lags_of_the_one_before():
    signal = np.resize(echoed(0, {})[:3000], START + MODEL.far_block)
    proposals = np.array([[0], [0], [3000], [1234]])
    assert choose_taps(signal, proposals, MODEL)[0] == [{}, {}, {3000: GAIN_UNIT}, {3000: GAIN_UNIT}]
