"""Fields of up to 56 bits at any bit position. Bits fill each byte from the top."""

from typing import TypeVar

import numpy as np

from bitstream.array_types import Bytes, Integers
from bitstream.errors import DamagedStreamError
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, load_word, put, store_word

SLACK_BYTES = 8  # A field is reached through the 8 bytes that start with its first.

_Whole = TypeVar("_Whole", int, Integers)


@inlined
def zigzag(value: _Whole) -> _Whole:
    """0, -1, 1, -2, ... become 0, 1, 2, 3, ..."""
    return value << 1 ^ value >> 63


@inlined
def unzigzag(symbol: _Whole) -> _Whole:
    return symbol >> 1 ^ -(symbol & 1)


@inlined
def put_bits(data: Bytes, position: int, value: int, width: int) -> int:
    """Write a field of at least one bit where all is zero from `position` on. Return its end."""
    started = np.int64(item(data, position >> 3)) << 56
    store_word(data, position >> 3, started | value << 64 - (position & 7) - width)
    return position + width


@inlined
def peek_bits(data: Bytes, position: int, width: int) -> int:
    """Read a field of at least one bit."""
    word: int = load_word(data, position >> 3)
    return word >> 64 - (position & 7) - width & (1 << width) - 1


def pack_fields(values: Integers, widths: Integers) -> bytes:
    """One field after another; each value must fit its width."""
    size = -(-int(widths.sum()) // 8)
    data = np.zeros(size + SLACK_BYTES, np.uint8)
    _exchange_fields(data, values, widths, True)
    return data[:size].tobytes()


def unpack_fields(data: bytes | memoryview, widths: Integers) -> Integers:
    if len(data) != -(-int(widths.sum()) // 8):
        raise DamagedStreamError("the bit fields do not fit their bytes")
    values = np.zeros(len(widths), np.int64)
    _exchange_fields(np.frombuffer(bytearray(data) + bytes(SLACK_BYTES), np.uint8), values, widths, False)
    return values


@kernel
def _exchange_fields(data: Bytes, values: Integers, widths: Integers, writing: bool) -> None:
    position = 0
    for at in range(len(widths)):
        width = item(widths, at)
        if width and writing:
            put_bits(data, position, item(values, at), width)
        elif width:
            put(values, at, peek_bits(data, position, width))
        position += width
