import io

import numpy as np
import pytest

import sparsecodec
from tests import plain_decoder
from tests.tools.streams import RATE, decoded, encoded, take

MUSIC = take(400).astype("i8")


def extremes(dtype):
    limits = np.iinfo(dtype)
    return np.array([[limits.min, limits.max - 5, 0], [limits.max, limits.max, 2**32 - 1]] * 20, dtype)


@pytest.mark.parametrize(
    "samples",
    [
        MUSIC,
        MUSIC - 10**18,
        (MUSIC + 2**15).astype("u8") + np.uint64(2**63),
        MUSIC << 33,
        MUSIC.astype(">i8"),
        extremes("i8"),
        extremes("u8"),
        MUSIC[:0],
    ],
)
def test_any_values_come_back(samples):
    stream = sparsecodec.compress(samples, RATE, "fast", frame_seconds=0.03)
    back = sparsecodec.decompress(stream)[0]
    assert (stream[4], back.dtype.name, back.tolist()) == (2, samples.dtype.name, samples.tolist())
    assert plain_decoder.decode(stream) == samples.astype(samples.dtype.newbyteorder("<")).tobytes()
    assert sparsecodec.check_file(io.BytesIO(stream)).frames == len(samples)


def test_they_cost_what_32_bits_do():
    samples = take(4000).astype("i4")
    narrow = len(sparsecodec.compress(samples, RATE, "fast"))
    assert len(sparsecodec.compress(samples.astype("i8"), RATE, "fast")) <= narrow + 12
    assert len(sparsecodec.compress(samples + np.int64(10**18), RATE, "fast")) <= narrow * 1.02


def test_a_writer_takes_values_that_drift_far():
    file = io.BytesIO()
    with sparsecodec.Writer(file, RATE, 2, "int64", "fast", frame_seconds=0.05) as writer:
        writer.write(MUSIC)
        writer.write(MUSIC + 2**50)
    assert np.array_equal(sparsecodec.decompress(file.getvalue())[0], np.vstack([MUSIC, MUSIC + 2**50]))


def test_files_hold_them_or_say_that_they_cannot():
    data = (MUSIC << 20).astype(">i8").tobytes()
    stream = encoded(data, raw=sparsecodec.AudioFormat(RATE, 2, "signed", 8, 64, big_endian=True))
    assert decoded(stream) == data
    assert decoded(stream, format="wav").endswith((MUSIC << 20).astype("<i8").tobytes())
    for format in "flac", "aiff":
        with pytest.raises(sparsecodec.UnsupportedInputError, match="cannot hold 64-bit integers"):
            decoded(stream, format=format)
