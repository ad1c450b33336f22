"""Filters a channel with its chosen blocks, and writes what forward/channel_reader.py reads."""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Integers
from bitstream.entropy.ans_encoder import Inverse, Plan, plan_residuals, write_residuals
from bitstream.entropy.bit_fields import Cursor, exchange_bits, exchange_code
from bitstream.native.jit import encoder_kernel, kernel
from bitstream.native.lanes import item, put
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.forward.channel_head import IS_WIDE, OWN, POINT, STATE, exchange_head
from sparsecodec.codec.forward.channel_reader import LENGTH_ORDER
from sparsecodec.codec.forward.filtering import CHUNK, Filter, subtract_prediction
from sparsecodec.codec.forward.taps import MOST_TAPS, Taps, exchange_taps, reset_exponents


class Blocks(NamedTuple):
    """Each array has a row for each block. `edges` are the rows before the first block and after each."""

    edges: Integers
    counts: Integers  # of taps
    taps: Taps
    gains: Integers


def find_residuals(
    signal: Values, at: int, head: Integers, offsets: Integers, blocks: Blocks, residuals: Values
) -> None:
    """`residuals` has whole chunks."""
    room = Filter(np.empty(MOST_TAPS, np.int64), np.empty(MOST_TAPS, np.int32), residuals[:0])
    _find_residuals(signal, at, head, offsets, blocks, room, residuals)


@kernel
def _find_residuals(
    signal: Values,
    at: int,
    head: Integers,
    offsets: Integers,
    blocks: Blocks,
    room: Filter,
    residuals: Values,
) -> None:
    for block in range(len(blocks.edges) - 1):
        start, count = item(blocks.edges, block), item(blocks.counts, block)
        these = residuals[start : item(blocks.edges, block + 1) + CHUNK - 1 & -CHUNK]
        for tap in range(count):
            put(room.offsets, tap, item(offsets, item(blocks.taps.candidates[block], tap)))
            put(room.gains, tap, item(blocks.gains[block], tap))
        if item(head, IS_WIDE):
            subtract_prediction(signal, at + start, room, count, item(head, POINT), np.int64(0), these)
        else:
            subtract_prediction(signal, at + start, room, count, item(head, POINT), np.int32(0), these)


@encoder_kernel
def write_channel(
    cursor: Cursor,
    head: Integers,
    channel: int,
    offsets: Integers,
    blocks: Blocks,
    residuals: Values,
    inverse: Inverse,
    plan: Plan,
    leads: Integers,
    exponents: Integers,
) -> None:
    """`leads` is room for a number for each block, and `exponents` for each kind of tap."""
    edges, own, point = blocks.edges, item(head, OWN), item(head, POINT)
    for block in range(len(edges) - 2, -1, -1):
        start = item(edges, block)
        put(leads, block, plan_residuals(inverse, residuals[start : item(edges, block + 1)], plan, start))
    put(head, STATE, item(plan.states, 0))
    put(head, STATE + 1, item(plan.states, 1))
    exchange_head(cursor, head, channel)
    reset_exponents(exponents, point)
    for block in range(len(edges) - 1):
        start, stop, lead = item(edges, block), item(edges, block + 1), item(leads, block)
        exchange_code(cursor, (stop - start - 1) // CHUNK, LENGTH_ORDER, stop)
        taps = Taps(blocks.taps.candidates[block], blocks.taps.mantissas[block], blocks.taps.exponents[block])
        exchange_taps(
            cursor, taps, item(blocks.counts, block), offsets, own, point, exponents, blocks.gains[block]
        )
        if exchange_bits(cursor, int(lead >= 0), 1):
            write_residuals(cursor, inverse, residuals[start:stop], plan, start, lead)
