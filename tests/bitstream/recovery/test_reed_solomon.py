import random
from itertools import combinations

from bitstream.recovery.reed_solomon import parity_of, rebuild


def product(a, b):
    """As docs/format/stream.md defines it, bit by bit."""
    total = 0
    for bit in range(8):
        total ^= a * (b >> bit & 1)
        a = a << 1 ^ (0x11D if a & 0x80 else 0)
    return total


def test_parity_is_the_documented_sum():
    data = [random.Random(column).randbytes(3) for column in range(5)]
    for number, shard in enumerate(parity_of(enumerate(data), range(3), 3)):
        expected = [0, 0, 0]
        for column, values in enumerate(data):
            factor = next(x for x in range(256) if product(x, column ^ (255 - number)) == 1)
            expected = [total ^ product(factor, value) for total, value in zip(expected, values, strict=True)]
        assert shard.tolist() == expected


def test_any_parity_shards_give_back_as_many_data_shards():
    data = [random.Random(column).randbytes(9) for column in range(252)]
    parity = [shard.tobytes() for shard in parity_of(enumerate(data), range(4), 9)]
    for count in range(1, 5):
        for lost in combinations([0, 1, 128, 251], count):
            for used in combinations(range(4), count):
                intact = [(column, shard) for column, shard in enumerate(data) if column not in lost]
                assert rebuild(intact, lost, {n: parity[n] for n in used}) == [data[n] for n in lost]
