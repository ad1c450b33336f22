"""Counting the frames that are decoded, and reading a file at random places."""

import random
from contextlib import contextmanager
from unittest.mock import patch

from sparsecodec.pipeline import record_decoder


@contextmanager
def decoded_frames():
    """The first row of each frame that is decoded inside the block."""
    firsts = []
    decode = record_decoder.decode_frame_bytes

    def counted(frame, budget):
        firsts.append(frame.first)
        return decode(frame, budget)

    with patch.object(record_decoder, "decode_frame_bytes", counted):
        yield firsts


def assert_reads_as(file, expected, reads=25):
    """Out of order first, so that no read finds its bytes made already."""
    rng = random.Random(len(expected))
    assert file.seek(0, 2) == len(expected)
    for _ in range(reads):
        offset = rng.randrange(len(expected) + 10)
        size = rng.choice([1, 7, 900, len(expected) // 5])
        file.seek(offset)
        assert file.read(size) == expected[offset : offset + size], (offset, size)
    file.seek(0)
    assert file.read() == expected
