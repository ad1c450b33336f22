import numpy as np
import pytest

from sparsecodec.codec.backward.far_taps import GAIN_UNIT, tap_bits
from sparsecodec.codec.presets import PRESETS
from sparsecodec.codec.search.backward.far_fit import fit_block

MODEL = PRESETS["high"].model
START = 3 * MODEL.far_block


def echoed(size, gains):
    signal = np.random.default_rng(1).normal(0, 100, START + size)
    for lag, gain in gains.items():
        signal[START:] += gain * signal[START - lag :][:size]
    return signal.astype(np.float32)


@pytest.mark.parametrize("size", [MODEL.far_block, 777])
@pytest.mark.parametrize("decoys", [[], [2500], [2500, 3001, 5000]])
def test_gains_and_saving_are_those_of_weighted_least_squares(size, decoys):
    planted = {3000: 0.75, 4500: -0.5}
    signal = echoed(size, planted)
    levels = np.linspace(50, 150, len(signal), dtype=np.float32)
    taps, saving = fit_block(signal, levels, START, [*planted, *decoys], {3000: 1}, MODEL)

    columns = np.column_stack([signal[START - lag :][:size] / levels[START:] for lag in planted])
    target = signal[START:] / levels[START:]
    gains = np.rint(GAIN_UNIT * np.linalg.lstsq(columns, target)[0])
    assert taps == dict(zip(planted, gains, strict=True))
    left = target - columns @ gains / GAIN_UNIT
    cost = sum(tap_bits(is_repeated, MODEL.far_taps, len(signal)) for is_repeated in (True, False))
    assert saving == pytest.approx(size / 2 * np.log2(target @ target / (left @ left)) - cost, rel=1e-3)


@pytest.mark.parametrize("lags", [[], [1, 10**6], [3000, START + 100]])
@pytest.mark.parametrize("scale", [0, 1])
def test_no_taps_where_nothing_repeats(lags, scale):
    signal = scale * echoed(MODEL.far_block, {})
    assert fit_block(signal, np.ones_like(signal), START, lags, {}, MODEL) == ({}, 0)


def test_a_gain_is_clipped_to_its_byte():
    signal = echoed(MODEL.far_block, {3000: 5.0})
    assert fit_block(signal, np.ones_like(signal), START, [3000], {}, MODEL)[0] == {3000: 127}
