"""The fields before a forward-adaptive channel's blocks, written and read side by side.

head        centre code(0), point bits(5), wide bits(1), own lags code(5),
            the number of references code(0), each reference, two ANS states bits(11)
reference   the channels between it and this one code(0), rows ahead code(2), rows behind code(2)

The centre is added to the values once all channels are read.
The candidate taps are the own lags from 1 up, and then for each
reference its rows from the furthest ahead to the furthest behind.
"""

from bitstream.array_types import Integers
from bitstream.entropy.ans_tables import STATE_BITS
from bitstream.entropy.bit_fields import Cursor, exchange_bits, exchange_code
from bitstream.entropy.bit_packing import unzigzag, zigzag
from bitstream.limits import MAX_REFERENCES
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, put

CENTRE, POINT, IS_WIDE, OWN, REFERENCES, STATE, _OTHER_STATE, FIRST_REFERENCE = range(8)  # of a head
CHANNEL, AHEAD, BEHIND, REFERENCE_SIZE = range(4)  # of a reference in it
HEAD_SIZE = FIRST_REFERENCE + REFERENCE_SIZE * MAX_REFERENCES

MOST_OWN = 512
MOST_REACH = 64
MOST_CANDIDATES = MOST_OWN + MAX_REFERENCES * (2 * MOST_REACH + 1)
MARGIN = MOST_OWN  # zeros before each channel in a signal, and after the last


@inlined
def stride_of(rows: int) -> int:
    """From one channel of a signal to the next."""
    return (rows + 31 & -32) + MARGIN


@kernel
def exchange_head(cursor: Cursor, head: Integers, channel: int) -> None:
    put(head, CENTRE, unzigzag(exchange_code(cursor, zigzag(item(head, CENTRE)), 0, (1 << 32) - 1)))
    put(head, POINT, exchange_bits(cursor, item(head, POINT), 5))
    put(head, IS_WIDE, exchange_bits(cursor, item(head, IS_WIDE), 1))
    put(head, OWN, exchange_code(cursor, item(head, OWN), 5, MOST_OWN))
    put(head, REFERENCES, exchange_code(cursor, item(head, REFERENCES), 0, min(channel, MAX_REFERENCES)))
    for number in range(item(head, REFERENCES)):
        at = FIRST_REFERENCE + number * REFERENCE_SIZE
        between = exchange_code(cursor, channel - 1 - item(head, at + CHANNEL), 0, channel - 1)
        put(head, at + CHANNEL, channel - 1 - between)
        put(head, at + AHEAD, exchange_code(cursor, item(head, at + AHEAD), 2, MOST_REACH))
        put(head, at + BEHIND, exchange_code(cursor, item(head, at + BEHIND), 2, MOST_REACH))
    for at in range(STATE, STATE + 2):
        put(head, at, exchange_bits(cursor, item(head, at), STATE_BITS))


@kernel
def list_candidates(head: Integers, channel: int, stride: int, offsets: Integers) -> int:
    """Set how far each candidate lies from the row that it predicts, and return their number."""
    count: int = item(head, OWN)
    for lag in range(count):
        put(offsets, lag, -1 - lag)
    for number in range(item(head, REFERENCES)):
        at = FIRST_REFERENCE + number * REFERENCE_SIZE
        for lag in range(-item(head, at + AHEAD), item(head, at + BEHIND) + 1):
            put(offsets, count, (item(head, at + CHANNEL) - channel) * stride - lag)
            count += 1
    return count
