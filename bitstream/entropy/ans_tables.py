"""The tables of the table-driven ANS coder (Duda, "Asymmetric numeral systems", 2013).

There is a table for each of four bell *shapes* and each *scale*. A scale stands for the mean of the zigzagged
residuals, in steps of a quarter octave. From a mean of 16 on, low bits are stored plainly and four tables
serve every octave. docs/format/light.md gives every operation.
"""

import functools
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Integers
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, leading_zeros, put

STATE_BITS = 11
STATES = 1 << STATE_BITS
SYMBOLS = 128
SHAPES = 4
EXACT_SCALES = 32  # those without plain bits
TABLES = EXACT_SCALES + 4  # of one shape
LARGEST_SCALE = 147
LEAST_LEVEL = 16  # A level is a mean in 256ths.

_SPREAD = 1283  # odd, so that its multiples visit every state
# Student's t with 3, 7, 15 and 63 degrees of freedom: the factor on (size ÷ mean size)², and the squarings.
_BELLS = ((0.4053, 1), (0.1153, 2), (0.0472, 3), (0.01035, 5))


class Tables(NamedTuple):
    # By table and state: the next state's base << 16 | symbol << 8 | bits to read.
    entries: npt.NDArray[np.int32]
    escapes: Integers  # by table: its last symbol, which stands for itself and all larger ones


@inlined
def scale_of(level: int) -> int:
    octave = 61 - leading_zeros(level + LEAST_LEVEL)
    return int(4 * octave + (level + LEAST_LEVEL >> octave) - 12)


@inlined
def level_of(scale: int) -> int:
    """The middle of a scale's levels."""
    return (2 * (scale & 3) + 9 << (scale >> 2) + 1) - LEAST_LEVEL


@inlined
def plain_bits(scale: int) -> int:
    return max(scale - (EXACT_SCALES - 4), 0) >> 2


@inlined
def table_of(shape: int, scale: int) -> int:
    return shape * TABLES + min(scale, EXACT_SCALES + (scale & 3))


@kernel
def _fill_shape(
    tables: Tables, shape: int, factor: float, squarings: int, chances: np.ndarray, counts: Integers
) -> None:
    for scale in range(TABLES):
        table = table_of(shape, scale)
        whole = 0.0
        mean = level_of(scale) / 256 + 0.5 if scale < EXACT_SCALES else (level_of(scale) + LEAST_LEVEL) / 512
        for symbol in range(SYMBOLS):
            size = (symbol + 1 & -2 if scale < EXACT_SCALES else symbol + 0.5) / mean
            fall = 1.0 + factor * (size * size)
            for _ in range(squarings):
                fall *= fall
            put(chances, symbol, 1.0 / fall)
            whole += 1.0 / fall
        entries = tables.entries[table * STATES :]
        given = 0  # states, to the symbols so far
        wanted = 0.0
        symbol = 0
        while given < STATES:
            share = item(chances, symbol) * ((STATES - 2) / whole)
            wanted += share
            count = max(int(wanted) - given, 1) if share >= 1.0 and symbol < SYMBOLS - 1 else STATES - given
            for number in range(given, given + count):
                put(entries, number * _SPREAD & STATES - 1, symbol)
            put(counts, symbol, count)
            given += count
            symbol += 1
        put(tables.escapes, table, symbol - 1)
        for state in range(STATES):
            symbol = item(entries, state)
            rank = item(counts, symbol)
            width = leading_zeros(rank) - (63 - STATE_BITS)
            put(counts, symbol, rank + 1)
            put(entries, state, (rank << width) - STATES << 16 | symbol << 8 | width)


@functools.cache
def decoding_tables() -> Tables:
    tables = Tables(np.empty(SHAPES * TABLES * STATES, np.int32), np.empty(SHAPES * TABLES, np.int64))
    for shape, bell in enumerate(_BELLS):
        _fill_shape(tables, shape, *bell, np.empty(SYMBOLS), np.empty(SYMBOLS, np.int64))
    return tables
