import numpy as np
import pytest

from sparsecodec.codec.payload_decoder import decode_channels
from sparsecodec.codec.search.reference_search import independent_groups
from tests.tools.payloads import audio_of, coloured_noise, payload_of, size_of


@pytest.mark.parametrize("count", [1, 160, 161, 167, 384, 1024])
def test_groups_cover_the_channels_and_hold_at_most_an_eighth_of_many(count):
    groups = independent_groups(count)
    assert [channel for group in groups for channel in group] == list(range(count))
    assert max(map(len, groups)) <= (count if count <= 160 else count / 8)


def test_one_of_many_channels_needs_only_its_group():
    samples = coloured_noise(200, 192, level=30) + coloured_noise(200, 1, seed=1)
    decoded, _ = decode_channels(payload_of(samples, "fast"), audio_of(samples), 200, [191])
    assert 1 < len(decoded) <= 24


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_equal_and_opposite_float_channels_are_nearly_free(dtype):
    left = np.sin(np.arange(3000) / 9 + np.random.default_rng(0).normal(0, 0.01, 3000)).astype(dtype)
    left[:50] = 0
    assert size_of(np.stack([left, left, -left], axis=1), "fast") < size_of(left, "fast") + 10
