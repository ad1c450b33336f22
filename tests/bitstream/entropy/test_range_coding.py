import numpy as np
import pytest
from scipy import stats

from bitstream.entropy import range_coder
from bitstream.entropy.residual_model import MOST_BITS_PER_SAMPLE, exchange_value, new_residual_model
from bitstream.errors import DamagedStreamError
from bitstream.native.jit import kernel

WIDEST = -(2**31), 2**31 - 1


@kernel
def exchange_all(model, coder, values, predictions, lowest, highest):
    for at in range(len(values)):
        values[at] = exchange_value(model, coder, values[at], predictions[at], lowest, highest)


def decoded(data, predictions, bounds):
    values, decoder = np.zeros(len(predictions), np.int64), range_coder.start_decoding(data)
    exchange_all(new_residual_model(), decoder, values, predictions, *bounds)
    range_coder.finish_decoding(decoder)
    return values


def coded(values, predictions, bounds=WIDEST):
    encoder = range_coder.start_encoding(len(values) * MOST_BITS_PER_SAMPLE)
    exchange_all(new_residual_model(), encoder, values.astype(np.int64), predictions, *bounds)
    data = range_coder.finish_encoding(encoder)
    assert np.array_equal(decoded(data, predictions, bounds), values)
    return data


@pytest.mark.parametrize("shape", [stats.norm(), stats.laplace(), stats.t(4)], ids=["normal", "laplace", "t"])
@pytest.mark.parametrize("scale", [0.2, 0.4, 3, 500, 1e6])
def test_size_is_near_the_entropy(shape, scale):
    rng = np.random.default_rng(1)
    predictions = rng.uniform(-100, 100, 60000)
    values = np.rint(predictions + scale * shape.rvs(len(predictions), random_state=rng))
    distance = np.abs(values - predictions)
    entropy = -np.log2(shape.sf((distance - 0.5) / scale) - shape.sf((distance + 0.5) / scale)).mean()
    assert 8 * len(coded(values, predictions)) / len(values) < entropy + 0.03


def test_exact_predictions_cost_almost_nothing():
    values = np.arange(50000)
    assert 8 * len(coded(values, values.astype(float))) < 0.01 * len(values)


def test_clipped_samples_are_cheap():
    rng = np.random.default_rng(2)
    predictions = rng.uniform(0, 2000, 20000)
    values = rng.normal(predictions, 50).round().clip(0, 1000)
    assert len(coded(values, predictions, (0, 1000))) < 0.7 * len(coded(values, predictions))


def test_any_value_survives_any_prediction():
    rng = np.random.default_rng(3)
    values = rng.choice([*WIDEST, 0, 0, 0, 0, 0, 1, -1023, 1024, 1025], 5000)
    values[1000:4000] *= rng.random(3000) < 0.005
    predictions = rng.choice([0.0, 0.5, -1e11, 1e11], 5000, p=[0.9, 0.08, 0.01, 0.01])
    predictions[1000:4000] = 0
    assert 8 * len(coded(values, predictions)) <= MOST_BITS_PER_SAMPLE * len(values)


@pytest.mark.parametrize("change", [lambda data: data[:-1], lambda data: data[:100], lambda data: data * 3])
def test_a_code_of_the_wrong_length_is_refused(change):
    predictions = np.zeros(500)
    data = coded(np.random.default_rng(4).integers(-99, 99, 500), predictions)
    with pytest.raises(DamagedStreamError):
        decoded(change(data), predictions, WIDEST)
