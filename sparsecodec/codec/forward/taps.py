"""A block's taps, written and read side by side.

taps   their count; then for each, the candidates skipped before it, [its kind's exponent], its mantissa

A tap's gain is mantissa × 2**exponent. Neighbouring samples are nearly equal, so a tap that follows other
taps without a gap needs less precision than they do. Its *kind* says how many it follows, and on which
channel. Each kind has its own exponent, which the first tap of that kind in a block states.
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Integers
from bitstream.entropy.bit_fields import Cursor, exchange_code, fail
from bitstream.entropy.bit_packing import unzigzag, zigzag
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, leading_zeros, put
from sparsecodec.codec.forward.channel_head import OWN, POINT

MOST_TAPS = 128
DEPTHS = 4
KINDS = 2 * DEPTHS
LARGEST_EXPONENT = 30
LARGEST_MANTISSA = (1 << 24) - 1


class StoredTaps(NamedTuple):
    """The first `count` entries of all but `exponents` are in use, by ascending candidate."""

    candidates: Integers
    mantissas: Integers
    gains: Integers
    exponents: Integers  # by kind


def new_taps(blocks: int) -> StoredTaps:
    """Every array has a row for each block."""
    sizes = MOST_TAPS, MOST_TAPS, MOST_TAPS, KINDS
    return StoredTaps(*(np.zeros((blocks, size), np.int64) for size in sizes))


@inlined
def taps_of_block(taps: StoredTaps, block: int) -> StoredTaps:
    return StoredTaps(taps.candidates[block], taps.mantissas[block], taps.gains[block], taps.exponents[block])


@inlined
def reset_exponents(exponents: Integers, point: int) -> None:
    """What a channel's first exponents are stated against."""
    for kind in range(KINDS):
        put(exponents, kind, max(point - 6, 0))


@inlined
def next_kind(offsets: Integers, own: int, before: int, candidate: int, kind: int) -> int:
    """The kind of a tap, from the candidate and the kind of the tap `before`, which is -1 for the first."""
    follows = before >= 0 and item(offsets, candidate) == item(offsets, before) - 1
    depth = min(kind % DEPTHS + 1, DEPTHS - 1) if follows else 0
    return depth if candidate < own else DEPTHS + depth


@kernel
def exchange_taps(
    cursor: Cursor, taps: StoredTaps, count: int, head: Integers, offsets: Integers, exponents: Integers
) -> int:
    """Returns the count, and sets each tap's gain. `exponents` are the latest ones of this channel.

    `offsets` has an entry for each candidate, the first `OWN` of them on the channel itself. A gain of
    2**`POINT` stands for 1.
    """
    count = exchange_code(cursor, count, 4, min(len(offsets), MOST_TAPS))
    own = item(head, OWN)
    before, kind = -1, 0  # the candidate and the kind of the previous tap
    stated = 0  # a bit for each kind whose exponent this block has stated
    level = 1 << item(head, POINT)  # the running size of the gains
    spacing = 0  # 16 times the running mean of the candidates skipped
    for tap in range(count):
        order = 64 - leading_zeros(spacing >> 5)
        most = len(offsets) - before - 1 - (count - tap)
        skipped = exchange_code(cursor, item(taps.candidates, tap) - before - 1, order, most)
        candidate = before + 1 + skipped
        spacing += 4 * min(skipped, 32) - (spacing >> 2)
        kind = next_kind(offsets, own, before, candidate, kind)
        if not stated >> kind & 1:
            change = zigzag(item(taps.exponents, kind) - item(exponents, kind))
            exponent = item(exponents, kind) + unzigzag(
                exchange_code(cursor, change, 0, 2 * LARGEST_EXPONENT)
            )
            if not 0 <= exponent <= LARGEST_EXPONENT:
                fail(cursor)
                return 0
            put(exponents, kind, exponent)
            stated |= 1 << kind
        exponent = item(exponents, kind)
        order = min(64 - leading_zeros(level >> exponent), 24)
        mantissa = unzigzag(
            exchange_code(cursor, zigzag(item(taps.mantissas, tap)), order, 2 * LARGEST_MANTISSA)
        )
        put(taps.candidates, tap, candidate)
        put(taps.gains, tap, mantissa << exponent)
        before = candidate
        level = level + (abs(mantissa) << exponent) >> 1
    return count
