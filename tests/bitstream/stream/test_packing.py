import random
import zlib

import pytest

from bitstream.errors import DamagedStreamError
from bitstream.stream.packing import Method, Packed

NOISE = random.Random(0).randbytes(50_000)


@pytest.mark.parametrize(
    ("data", "method"),
    [(NOISE, Method.STORED), (bytes(600), Method.DEFLATE), (NOISE.hex().encode() * 2, Method.LZMA2)],
    ids=["noise", "padding", "far repeat"],
)
def test_the_smallest_form_is_chosen_and_unpacks(data, method):
    packed = Packed.pack(data)
    assert (packed.method, packed.unpack()) == (method, data)
    assert len(packed.data) <= len(data)
    for wrong in (packed.data[:-1], packed.data + b"\0"):
        with pytest.raises(DamagedStreamError):
            Packed(method, len(data), wrong).unpack()


def test_data_that_unpacks_to_more_than_it_states_is_refused():
    with pytest.raises(DamagedStreamError, match="stated size"):
        Packed(Method.DEFLATE, 10, zlib.compress(bytes(1 << 22), 1, -15)).unpack()
