"""Golomb-Rice coding of unsigned integers under 2**34, in blocks. Bits fill each byte from the top.

block    its length in units, as an Elias gamma code; the change of its mode, folded, in unary; its symbols
mode     0: every symbol is zero and takes no bits. Otherwise the Rice parameter k is the mode less 1.
symbol   q = symbol >> k in unary, then the low k bits; from q = 24 on, 24 zeros, then the symbol in 34 bits
unary    that many zeros, then a one

The mode before the first block is 0. The last unit may be short.
"""

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Bytes
from bitstream.entropy.bit_packing import SLACK_BYTES, peek_bits, put_bits, unzigzag, zigzag
from bitstream.errors import DamagedStreamError
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, leading_zeros, put

Symbols = npt.NDArray[np.int64]

SYMBOL_BITS = 34
ESCAPE_QUOTIENT = 24
MODES = SYMBOL_BITS + 1
_HEADER_BITS = 10  # what a block's length and mode cost, on average
_LONGEST_HEADER_BYTES = 16


def rice_encode(symbols: Symbols, unit: int) -> bytes:
    """Code `symbols` in the blocks of whole `unit`s that make them about the shortest."""
    units = -(-len(symbols) // unit)
    modes = np.empty(units, np.int64)
    _choose_modes(symbols, unit, modes, np.empty(units, np.int64), np.zeros(MODES, np.int64))
    data = np.zeros(8 * len(symbols) + _LONGEST_HEADER_BYTES * units + SLACK_BYTES, np.uint8)
    return data[: -(-_write(symbols, unit, modes, data) // 8)].tobytes()


def rice_decode(data: bytes | memoryview, count: int, unit: int) -> Symbols:
    padded = np.zeros(len(data) + _LONGEST_HEADER_BYTES + SLACK_BYTES, np.uint8)
    padded[: len(data)] = np.frombuffer(data, np.uint8)
    symbols = np.zeros(count, np.int64)
    if -(-_read(padded, 8 * len(data), unit, symbols) // 8) != len(data):
        raise DamagedStreamError("the Rice codes do not fit their bytes")
    return symbols


@inlined
def _cost(symbols: Symbols, start: int, stop: int, k: int) -> int:
    bits = (stop - start) * (k + 1)
    at = start
    while at < stop:
        quotient = item(symbols, at) >> k
        bits += quotient if quotient < ESCAPE_QUOTIENT else ESCAPE_QUOTIENT + SYMBOL_BITS - k - 1
        at += 1
    return bits


@kernel
def _choose_modes(symbols: Symbols, unit: int, modes: Symbols, stays: Symbols, totals: Symbols) -> None:
    """Viterbi's search, over the modes next to each unit's own best."""
    best = cheapest = were_open = 0
    for index in range(len(modes)):
        start, stop = index * unit, min(index * unit + unit, len(symbols))
        size = 0
        for at in range(start, stop):
            size += item(symbols, at)
        centre = 64 - leading_zeros(size // (stop - start))
        # The last unit's best stays in the race, for an outlier spoils the mean.
        are_open = (7 << centre >> 1 | 1 << best) & (1 << MODES) - (2 if size else 1)
        best_total = 1 << 62
        staying = 0
        waiting = are_open
        while waiting:
            mode = 63 - leading_zeros(waiting)
            waiting ^= 1 << mode
            before = cheapest + _HEADER_BITS
            if were_open >> mode & 1 and item(totals, mode) < before:
                before = item(totals, mode)
                staying |= 1 << mode
            total = before + (_cost(symbols, start, stop, mode - 1) if mode else 0)
            put(totals, mode, total)
            if total < best_total:
                best, best_total = mode, total
        put(modes, index, best)
        put(stays, index, staying)
        cheapest, were_open = best_total, are_open
    for index in range(len(modes) - 1, 0, -1):
        if item(stays, index) >> item(modes, index) & 1:
            put(modes, index - 1, item(modes, index))


@kernel
def _write(symbols: Symbols, unit: int, modes: Symbols, data: Bytes) -> int:
    position, mode, first = 0, 0, 0
    while first < len(modes):
        change = item(modes, first) - mode
        mode = item(modes, first)
        units = 1
        while first + units < len(modes) and item(modes, first + units) == mode:
            units += 1
        position = put_bits(data, position, units, 127 - 2 * leading_zeros(units))
        position = put_bits(data, position + zigzag(change), 1, 1)
        if mode:
            k = mode - 1
            for at in range(first * unit, min((first + units) * unit, len(symbols))):
                symbol = item(symbols, at)
                if symbol >> k < ESCAPE_QUOTIENT:
                    position = put_bits(data, position + (symbol >> k), symbol & (1 << k) - 1 | 1 << k, mode)
                else:
                    position = put_bits(data, position + ESCAPE_QUOTIENT, symbol, SYMBOL_BITS)
        first += units
    return position


@kernel
def _read(data: Bytes, end: int, unit: int, symbols: Symbols) -> int:
    """Return the position after the last code, or -8 for codes that no encoder writes."""
    position, mode, at = 0, 0, 0
    while at < len(symbols):
        zeros = leading_zeros(peek_bits(data, position, 32)) - 32
        if zeros > 25 or position > end:
            return -8
        stop = min(at + unit * peek_bits(data, position, 2 * zeros + 1), len(symbols))
        position = position + 2 * zeros + 1
        folded = 0
        while not peek_bits(data, position + folded, 1):
            folded += 1
            if folded > 2 * MODES:
                return -8
        position = position + folded + 1
        mode += unzigzag(folded)
        if not 0 <= mode < MODES:
            return -8
        while mode and at < stop:
            if position > end:
                return -8
            quotient = leading_zeros(peek_bits(data, position, ESCAPE_QUOTIENT)) - 64 + ESCAPE_QUOTIENT
            if quotient < ESCAPE_QUOTIENT:
                put(symbols, at, (quotient - 1 << mode - 1) + peek_bits(data, position + quotient, mode))
                position += quotient + mode
            else:
                put(symbols, at, peek_bits(data, position + ESCAPE_QUOTIENT, SYMBOL_BITS))
                position += ESCAPE_QUOTIENT + SYMBOL_BITS
            at += 1
        at = stop
    return position
