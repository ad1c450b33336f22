"""Filters a channel with its chosen blocks, and writes what forward/channel_reader.py reads."""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Integers
from bitstream.entropy.ans_encoder import (
    MOST_BITS_PER_RESIDUAL,
    Inverse,
    Plan,
    encoding_tables,
    new_plan,
    plan_residuals,
    write_residuals,
)
from bitstream.entropy.bit_fields import MARGIN_BYTES, POSITION, Cursor, exchange_bits, exchange_code
from bitstream.native.jit import encoder_kernel, kernel
from bitstream.native.lanes import item, put, store_word
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.forward.channel_head import (
    HEAD_SIZE,
    IS_WIDE,
    MOST_CANDIDATES,
    POINT,
    STATE,
    exchange_head,
)
from sparsecodec.codec.forward.channel_reader import LENGTH_ORDER
from sparsecodec.codec.forward.filtering import CHUNK, Filter, subtract_prediction
from sparsecodec.codec.forward.taps import (
    KINDS,
    MOST_TAPS,
    StoredTaps,
    exchange_taps,
    new_taps,
    reset_exponents,
    taps_of_block,
)

_MOST_BITS_PER_BLOCK = 128 * MOST_TAPS


class Blocks(NamedTuple):
    """A channel's predictor. `counts` and the arrays of `taps` have a row for each block."""

    head: Integers
    offsets: Integers  # of the candidates
    edges: Integers  # the rows before the first block and after each
    counts: Integers  # of taps
    taps: StoredTaps


def new_blocks(most: int) -> Blocks:
    """Room for `most` blocks of any channel."""
    sizes = HEAD_SIZE, MOST_CANDIDATES, most + 1, most
    head, offsets, edges, counts = (np.zeros(size, np.int64) for size in sizes)
    return Blocks(head, offsets, edges, counts, new_taps(most))


def new_filter() -> Filter:
    return Filter(np.empty(MOST_TAPS, np.int64), np.empty(MOST_TAPS, np.int32), np.empty(1, np.int32))


@kernel
def find_residuals(
    signal: Values, at: int, blocks: Blocks, used: int, room: Filter, residuals: Values
) -> None:
    """Those of the first `used` blocks. `residuals` has whole chunks."""
    head = blocks.head
    for block in range(used):
        start, count = item(blocks.edges, block), item(blocks.counts, block)
        these = residuals[start : item(blocks.edges, block + 1) + CHUNK - 1 & -CHUNK]
        for tap in range(count):
            put(room.offsets, tap, item(blocks.offsets, item(blocks.taps.candidates[block], tap)))
            put(room.gains, tap, item(blocks.taps.gains[block], tap))
        if item(head, IS_WIDE):
            subtract_prediction(signal, at + start, room, count, item(head, POINT), np.int64(0), these)
        else:
            subtract_prediction(signal, at + start, room, count, item(head, POINT), np.int32(0), these)


class ChannelWriter:
    """Has the room to write channels of these rows and at most these blocks, one at a time."""

    def __init__(self, rows: int, blocks: int) -> None:
        most_bits = rows * MOST_BITS_PER_RESIDUAL + (blocks + 1) * _MOST_BITS_PER_BLOCK
        data = np.empty(most_bits // 8 + MARGIN_BYTES, np.uint8)
        self._cursor = Cursor(True, data, np.array([0, most_bits]))
        self._room = new_plan(rows), np.empty(blocks, np.int64), np.empty(KINDS, np.int64)

    def write(self, channel: int, blocks: Blocks, residuals: Values) -> bytes:
        bits = _write_channel(self._cursor, channel, blocks, residuals, encoding_tables(), self._room)
        return self._cursor.data[: -(-bits // 8)].tobytes()


@encoder_kernel
def _write_channel(
    cursor: Cursor,
    channel: int,
    blocks: Blocks,
    residuals: Values,
    inverse: Inverse,
    room: tuple[Plan, Integers, Integers],
) -> int:
    """Write from the start of the cursor's data, and return the bits."""
    plan, leads, exponents = room  # a lead for each block, an exponent for each kind of tap
    put(cursor.places, POSITION, 0)
    store_word(cursor.data, 0, 0)
    put(plan.states, 0, 0)
    put(plan.states, 1, 0)
    head, edges = blocks.head, blocks.edges
    for block in range(len(edges) - 2, -1, -1):
        start = item(edges, block)
        put(leads, block, plan_residuals(inverse, residuals[start : item(edges, block + 1)], plan, start))
    put(head, STATE, item(plan.states, 0))
    put(head, STATE + 1, item(plan.states, 1))
    exchange_head(cursor, head, channel)
    reset_exponents(exponents, item(head, POINT))
    for block in range(len(edges) - 1):
        start, stop = item(edges, block), item(edges, block + 1)
        lead = item(leads, block)
        exchange_code(cursor, (stop - start - 1) // CHUNK, LENGTH_ORDER, stop)
        taps = taps_of_block(blocks.taps, block)
        exchange_taps(cursor, taps, item(blocks.counts, block), head, blocks.offsets, exponents)
        if exchange_bits(cursor, int(lead >= 0), 1):
            write_residuals(cursor, inverse, residuals[start:stop], plan, start, lead)
    return int(item(cursor.places, POSITION))
