"""Small fields inside a kernel's bit stream. One function serves both directions.

bits(n)   n bits, the highest first
code(k)   Exp-Golomb: for u = value + 2**k with b binary digits, b - k - 1 zeros and then those digits

A reader that meets nonsense marks its cursor as failed, and goes on with values that are in range.
"""

from typing import NamedTuple

from bitstream.array_types import Bytes, Integers
from bitstream.entropy.bit_packing import peek_bits, put_bits
from bitstream.native.jit import kernel
from bitstream.native.lanes import item, leading_zeros, put

POSITION, END = range(2)  # of a cursor's `places`, in bits
MARGIN_BYTES = 256  # after END: a reader may pass it by this much before it notices
_MOST_DIGITS = 40


class Cursor(NamedTuple):
    writing: bool
    data: Bytes
    places: Integers


@kernel
def fail(cursor: Cursor) -> None:
    put(cursor.places, POSITION, item(cursor.places, END) + 1)


@kernel
def exchange_bits(cursor: Cursor, value: int, width: int) -> int:
    """Write `value` as bits(`width`), or read it. `width` is 1 to 56."""
    position = item(cursor.places, POSITION)
    if position > item(cursor.places, END):
        return 0
    put(cursor.places, POSITION, position + width)
    if not cursor.writing:
        return peek_bits(cursor.data, position, width)
    put_bits(cursor.data, position, value, width)
    return value


@kernel
def exchange_code(cursor: Cursor, value: int, k: int, most: int) -> int:
    """Write `value` as code(`k`), or read it. It lies from 0 to `most`, and `k` is at most 36."""
    position = item(cursor.places, POSITION)
    if position > item(cursor.places, END):
        return 0
    if cursor.writing:
        zeros = 63 - leading_zeros(value + (1 << k)) - k
    else:
        zeros = leading_zeros(peek_bits(cursor.data, position, _MOST_DIGITS)) - (64 - _MOST_DIGITS)
    put(cursor.places, POSITION, position + zeros)
    value = exchange_bits(cursor, value + (1 << k), min(zeros + k + 1, _MOST_DIGITS)) - (1 << k)
    if zeros + k < _MOST_DIGITS and 0 <= value <= most:
        return value
    fail(cursor)
    return 0
