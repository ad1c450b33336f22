import numpy as np
import pytest
from bitarray import bitarray
from bitarray.util import ba2int, int2ba

from bitstream.entropy.rice import rice_decode, rice_encode
from bitstream.errors import DamagedStreamError


def plain_code(symbol, k):
    if symbol >> k >= 24:
        return bitarray(24) + int2ba(symbol, 34)
    return bitarray(symbol >> k) + int2ba(symbol % (1 << k) + (1 << k), k + 1)


def blocks_of(data, symbols, unit):
    """Walk the block headers, and check each block against the plain coder."""
    bits, at, mode, done, blocks = bitarray(buffer=data, endian="big"), 0, 0, 0, []
    while done < len(symbols):
        zeros = bits.index(1, at) - at
        count = unit * ba2int(bits[at : at + 2 * zeros + 1])
        at += 2 * zeros + 1
        folded = bits.index(1, at) - at
        at, mode = at + folded + 1, mode + (-(folded + 1) // 2 if folded % 2 else folded // 2)
        block = symbols[done : done + count].tolist()
        assert mode or not any(block)
        expected = sum((plain_code(symbol, mode - 1) for symbol in block if mode), bitarray())
        assert bits[at : at + len(expected)] == expected
        at, done = at + len(expected), done + count
        blocks.append((len(block), mode))
    assert len(bits) - at < 8
    return blocks


def geometric(scale, count, seed=0):
    return np.random.default_rng(seed).exponential(scale, count).astype(np.int64)


@pytest.mark.parametrize("unit", [16, 32, 900])
@pytest.mark.parametrize("count", [0, 1, 33, 2000])
def test_bits_are_those_of_the_plain_coder(unit, count):
    scales = np.repeat([0.01, 3, 1e5, 0.7, 2e8, 40, 0.01, 900], 250)[:count]
    symbols = geometric(scales, count)
    symbols[5::397] = 2**34 - 1
    data = rice_encode(symbols, unit)
    assert sum(size for size, _ in blocks_of(data, symbols, unit)) == count
    assert np.array_equal(rice_decode(data, count, unit), symbols)


def test_blocks_follow_the_level():
    symbols = np.concatenate([geometric(20, 3200), np.zeros(6400, np.int64), geometric(5000, 3200)])
    assert (6400, 0) in blocks_of(rice_encode(symbols, 32), symbols, 32)
    parts = symbols[:3200], symbols[-3200:]
    best = sum(min(int((part >> k).sum()) + (k + 1) * len(part) for k in range(20)) for part in parts)
    assert 8 * len(rice_encode(symbols, 32)) <= best + 120


def test_an_outlier_costs_a_bounded_number_of_bits():
    symbols = geometric(4, 3200)
    size = len(rice_encode(symbols, 32))
    symbols[1000] = 2**34 - 1
    assert len(rice_encode(symbols, 32)) <= size + 12


@pytest.mark.parametrize(
    "change", [lambda data: data[:-3], lambda data: data + b"\1", lambda data: bytes(99)]
)
def test_codes_that_do_not_fit_are_refused(change):
    with pytest.raises(DamagedStreamError):
        rice_decode(change(rice_encode(geometric(50, 500), 32)), 500, 32)
