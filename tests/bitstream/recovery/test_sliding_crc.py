import random
import zlib

import pytest

from bitstream.recovery.sliding_crc import window_checksums


@pytest.mark.parametrize(("length", "size"), [(1, 1), (128, 64), (129, 128), (1000, 1), (5000, 4097), (9, 9)])
def test_every_window_has_the_checksum_of_zlib(length, size):
    data = random.Random(length).randbytes(length)
    expected = [zlib.crc32(data[start : start + size]) for start in range(length - size + 1)]
    assert window_checksums(data, size).tolist() == expected
