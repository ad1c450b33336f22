import random
import zlib

import pytest

from bitstream.recovery.flipped_bits import by_checksum
from tests.tools.streams import flipped


def sealed(size):
    data = random.Random(size).randbytes(size)
    return data + zlib.crc32(data).to_bytes(4, "little")


@pytest.mark.parametrize("size", [1, 2, 7, 8, 9, 100])
def test_every_bit_is_located(size):
    data = sealed(size)
    for place in range(8 * len(data)):
        assert by_checksum(flipped(data, place // 8, 1 << place % 8)) == data


def test_bits_of_a_long_packet_are_located_and_two_are_refused():
    data = sealed(3_000_000)
    for position in (0, 1_234_567, 2_999_999):
        assert by_checksum(flipped(data, position)) == data
    assert by_checksum(flipped(data, 5, 0x11)) is None
