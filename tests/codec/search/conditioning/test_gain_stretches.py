import numpy as np

from sparsecodec.codec.search.conditioning.gain_stretches import StretchSearch
from tests.tools.payloads import coloured_noise


def test_a_gain_is_found_that_fills_none_of_a_long_frames_quarters():
    values = coloured_noise(200_000, 1, level=300)[:, 0].astype(np.int32)
    values[5_000:45_000] = np.rint(values[5_000:45_000] * 2.7)
    search = StretchSearch(values)
    search.look_into(range(len(values)))
    (layer,) = search.layers
    assert abs(layer.gain.start - 5_000) < 300 and abs(layer.gain.stop - 45_000) < 300
