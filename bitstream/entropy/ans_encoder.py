"""Writes the residuals that ans_decoder.py reads.

ANS encodes backwards. So `plan_residuals` takes a channel's blocks from the last to the first and notes each
residual's bits, and `write_residuals` then writes them in the order in which they are read.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Integers
from bitstream.entropy.ans_decoder import CHUNK, ESCAPE_ORDER, LARGEST_SYMBOL, PACES, Residuals, follow
from bitstream.entropy.ans_tables import (
    LARGEST_SCALE,
    SHAPES,
    STATE_BITS,
    STATES,
    SYMBOLS,
    TABLES,
    Tables,
    decoding_tables,
    level_of,
    plain_bits,
    scale_of,
    table_of,
)
from bitstream.entropy.bit_fields import POSITION, Cursor, exchange_bits, exchange_code
from bitstream.entropy.bit_packing import zigzag
from bitstream.native.jit import encoder_kernel, inlined, kernel
from bitstream.native.lanes import item, leading_zeros, put, store_word

MOST_BITS_PER_RESIDUAL = 80
_COST_BITS = 16  # Each shape's cost of a symbol, in 32nds of a bit, has a field of this size in one word.
_CHUNKS_PER_LOG = 16  # Levels are under 2**41, so a product of this many is finite.
_ESCAPED = 1 << 6  # a flag beside a code's width


class Inverse(NamedTuple):
    """What the encoder needs of the tables."""

    escapes: Integers
    spans: npt.NDArray[np.int32]  # by table and symbol: its first place in `states` << 16 | its count
    states: npt.NDArray[np.int16]  # by table: those of each symbol in turn
    costs: Integers  # by a shape's table and symbol


class Plan(NamedTuple):
    states: Integers
    codes: Integers  # by residual: its bits << 8 | `_ESCAPED` | their number
    scales: Integers  # by chunk
    totals: Integers  # by chunk, of the zigzagged residuals


def new_plan(rows: int) -> Plan:
    scales, totals = np.empty((2, -(-rows // CHUNK)), np.int64)
    return Plan(np.zeros(2, np.int64), np.empty(rows, np.int64), scales, totals)


@encoder_kernel
def _invert(tables: Tables, inverse: Inverse, places: Integers) -> None:
    for table in range(SHAPES * TABLES):
        entries = tables.entries[table * STATES :]
        spans = inverse.spans[table * SYMBOLS :]
        for state in range(STATES):
            spans[item(entries, state) >> 8 & 255] += 1
        place = 0
        escape = item(tables.escapes, table)
        for symbol in range(SYMBOLS):
            count = item(spans, min(symbol, escape)) & 0xFFFF
            bits = STATE_BITS - math.log2(count)
            if symbol >= escape:
                bits += 2 * (63 - leading_zeros(symbol - escape + 4)) - 1
            inverse.costs[table % TABLES * SYMBOLS + symbol] |= (
                int(32 * bits + 0.5) << table // TABLES * _COST_BITS
            )
            put(spans, symbol, place << 16 | count)
            put(places, symbol, place)
            place += count if symbol < escape else 0
        for state in range(STATES):
            symbol = item(entries, state) >> 8 & 255
            put(inverse.states, table * STATES + item(places, symbol), state)
            places[symbol] += 1


@functools.cache
def encoding_tables() -> Inverse:
    tables = decoding_tables()
    inverse = Inverse(
        tables.escapes,
        np.zeros(SHAPES * TABLES * SYMBOLS, np.int32),
        np.empty(SHAPES * TABLES * STATES, np.int16),
        np.zeros(TABLES * SYMBOLS, np.int64),
    )
    _invert(tables, inverse, np.empty(SYMBOLS, np.int64))
    return inverse


@inlined
def _best_pace(totals: Integers, first_scale: int) -> int:
    """By the bits that the chunks would take under a Laplace distribution of each level."""
    best, least = 0, math.inf
    for pace in range(PACES):
        level = level_of(first_scale)
        bits = 0.0
        for start in range(0, len(totals), _CHUNKS_PER_LOG):
            product = 1.0
            for chunk in range(start, min(start + _CHUNKS_PER_LOG, len(totals))):
                bits += (16 * item(totals, chunk) + 64) / (level + 64)
                product *= level + 64
                level = follow(level, item(totals, chunk), pace)
            bits += math.log(product)
        if bits < least:
            best, least = pace, bits
    return best


@inlined
def _best_shape(inverse: Inverse, residuals: Residuals, scales: Integers) -> int:
    a = b = c = d = 0  # the cost with each of the four shapes
    for chunk in range(len(scales)):
        costs = inverse.costs[table_of(0, item(scales, chunk)) * SYMBOLS :]
        plain = plain_bits(item(scales, chunk))
        sums = 0
        for at in range(chunk * CHUNK, min(chunk * CHUNK + CHUNK, len(residuals))):
            sums += item(costs, min(zigzag(item(residuals, at)) >> plain, SYMBOLS - 1))
        a += sums & 0xFFFF
        b += sums >> 16 & 0xFFFF
        c += sums >> 32 & 0xFFFF
        d += sums >> 48
    least = min(a, b, c, d)
    if least in (a, b):
        return 0 if a == least else 1
    return 2 if c == least else 3


@encoder_kernel
def plan_residuals(inverse: Inverse, residuals: Residuals, plan: Plan, start: int) -> int:
    """Plan the block from row `start` on. Returns its 12 leading bits, or -1 if all residuals are 0."""
    chunks = -(-len(residuals) // CHUNK)
    totals = plan.totals[:chunks]
    scales = plan.scales[start // CHUNK :][:chunks]
    codes = plan.codes[start:]
    largest = 0
    for chunk in range(chunks):
        total = 0
        for at in range(chunk * CHUNK, min(chunk * CHUNK + CHUNK, len(residuals))):
            total += zigzag(item(residuals, at))
        put(totals, chunk, total)
        largest = max(largest, total)
    if not largest:
        return -1
    first_scale = min(scale_of(8 * (item(totals, 0) + item(totals, min(1, chunks - 1)))), LARGEST_SCALE)
    pace = _best_pace(totals, first_scale)
    level = level_of(first_scale)
    for chunk in range(chunks):
        put(scales, chunk, min(scale_of(level), LARGEST_SCALE))
        level = follow(level, item(totals, chunk), pace)
    shape = _best_shape(inverse, residuals, scales)
    other, state = item(plan.states, 0) + STATES, item(plan.states, 1) + STATES
    for chunk in range(chunks - 1, -1, -1):
        table = table_of(shape, item(scales, chunk))
        plain = plain_bits(item(scales, chunk))
        spans = inverse.spans[table * SYMBOLS :]
        states = inverse.states[table * STATES :]
        escape = item(inverse.escapes, table)
        for at in range(min(chunk * CHUNK + CHUNK, len(residuals)) - 1, chunk * CHUNK - 1, -1):
            folded = zigzag(item(residuals, at))
            span = item(spans, min(folded >> plain, escape))
            count = span & 0xFFFF
            width = leading_zeros(count) - (63 - STATE_BITS)
            width -= state >> width < count
            bits = (state & (1 << width) - 1) << plain | folded & (1 << plain) - 1
            put(codes, at, bits << 8 | (_ESCAPED if folded >> plain >= escape else 0) | width + plain)
            other, state = item(states, (span >> 16) + (state >> width) - count) + STATES, other
    put(plan.states, 0, other - STATES)
    put(plan.states, 1, state - STATES)
    return shape << 10 | pace << 8 | first_scale


@kernel
def write_residuals(
    cursor: Cursor, inverse: Inverse, residuals: Residuals, plan: Plan, start: int, leading: int
) -> None:
    exchange_bits(cursor, leading, 12)
    position = item(cursor.places, POSITION)
    held = np.int64(item(cursor.data, position >> 3)) >> 8 - (position & 7)  # The latest bits are its lowest.
    for at in range(len(residuals)):
        code = item(plan.codes, start + at)
        width = code & _ESCAPED - 1
        held = held << width | code >> 8
        store_word(cursor.data, position >> 3, held << 1 << 63 - (position & 7) - width)
        position += width
        if code & _ESCAPED:
            scale = item(plan.scales, (start + at) // CHUNK)
            symbol = zigzag(item(residuals, at)) >> plain_bits(scale)
            rest = symbol - item(inverse.escapes, table_of(leading >> 10, scale))
            put(cursor.places, POSITION, position)
            exchange_code(cursor, rest, ESCAPE_ORDER, LARGEST_SYMBOL)
            position = item(cursor.places, POSITION)
            held = np.int64(item(cursor.data, position >> 3)) >> 8 - (position & 7)
    put(cursor.places, POSITION, position)
