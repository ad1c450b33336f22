"""Reads residuals that are coded with the tables of ans_tables.py.

block      shape bits(2), pace bits(2), first scale bits(8), then each residual
residual   its state's next bits, its plain bits, and after an escape the rest of its symbol as code(2)

The scale follows the residuals: after each chunk of 16, the level moves towards their mean at the block's
*pace*. Two states take turns, so that one's table is looked up while the other's bits are read.
"""

from typing import Any

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Integers
from bitstream.entropy.ans_tables import (
    LARGEST_SCALE,
    STATES,
    Tables,
    level_of,
    plain_bits,
    scale_of,
    table_of,
)
from bitstream.entropy.bit_fields import END, POSITION, Cursor, exchange_bits, exchange_code
from bitstream.entropy.bit_packing import unzigzag
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, load_word, put

Residuals = npt.NDArray[np.int32]

CHUNK = 16
PACES = 4
ESCAPE_ORDER = 2
LARGEST_SYMBOL = (1 << 32) - 1


@inlined
def follow(level: int, total: int, pace: int) -> int:
    """Move the level 1, 1/2, 1/4 or 1/16 of the way to the mean of a chunk that adds up to `total`."""
    return level + (16 * total - level >> (1 << pace >> 1))


@kernel
def read_residuals(cursor: Cursor, tables: Tables, states: Integers, residuals: Residuals) -> None:
    """Read one block. `states` are the channel's two, the next to be used first."""
    shape = exchange_bits(cursor, 0, 2)
    pace = exchange_bits(cursor, 0, 2)
    level = level_of(min(exchange_bits(cursor, 0, 8), LARGEST_SCALE))
    position = item(cursor.places, POSITION)
    state, other = item(states, 0), item(states, 1)
    start = 0
    while start < len(residuals) and position <= item(cursor.places, END):
        scale = min(scale_of(level), LARGEST_SCALE)
        table = table_of(shape, scale)
        plain = plain_bits(scale)
        total = 0
        entries = tables.entries[table * STATES :]
        escape = item(tables.escapes, table)
        mask = (1 << plain) - 1
        for at in range(start, min(start + CHUNK, len(residuals))):
            entry = item(entries, state)
            width, symbol = (entry & 255) + plain, entry >> 8 & 255
            word = np.uint64(load_word(cursor.data, position >> 3) << (position & 7))
            bits: Any = np.int64(word >> np.uint64(1) >> np.uint64(63 - width))
            position += width
            state, other = other, (entry >> 16) + (bits >> plain)
            if symbol == escape:
                put(cursor.places, POSITION, position)
                symbol += exchange_code(cursor, 0, ESCAPE_ORDER, LARGEST_SYMBOL >> plain)
                position = item(cursor.places, POSITION)
            folded = symbol << plain | bits & mask
            total += folded
            put(residuals, at, folded)
        level = follow(level, total, pace)
        start += CHUNK
    for at in range(len(residuals)):  # Apart from the loop above, this takes vectors.
        put(residuals, at, unzigzag(item(residuals, at) & LARGEST_SYMBOL))
    put(cursor.places, POSITION, position)
    put(states, 0, state)
    put(states, 1, other)
