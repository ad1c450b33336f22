"""Reads the channels of a forward-adaptive payload into one signal, in a single kernel call.

channels   for each channel in order, a blob: its head, its blocks, and zeros up to a whole byte
block      its chunks less one code(6), its taps, whether it has residuals bits(1), [its residuals]

A block has whole chunks of 16 rows, but the last chunk of a channel may be short.
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Bytes, Integers
from bitstream.entropy.ans_decoder import read_residuals
from bitstream.entropy.ans_tables import Tables
from bitstream.entropy.bit_fields import END, POSITION, Cursor, exchange_bits, exchange_code
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, put
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.forward.channel_head import (
    CHANNEL,
    FIRST_REFERENCE,
    HEAD_SIZE,
    IS_WIDE,
    MARGIN,
    MOST_CANDIDATES,
    OWN,
    POINT,
    REFERENCE_SIZE,
    REFERENCES,
    STATE,
    exchange_head,
    list_candidates,
    stride_of,
)
from sparsecodec.codec.forward.filtering import CHUNK, NEAR_LAGS, Filter, add_prediction
from sparsecodec.codec.forward.taps import KINDS, MOST_TAPS, Taps, exchange_taps, reset_exponents

LENGTH_ORDER = 6
START, STOP, IS_NEEDED, HEAD = range(4)  # of a channel's row in `facts`
FACTS_SIZE = HEAD + HEAD_SIZE

WORDS_OF_ROOM = 4 * MOST_TAPS + 2 * KINDS + CHUNK + 2 + MOST_CANDIDATES
VALUES_OF_ROOM = MOST_TAPS + 4 * CHUNK


class _Room(NamedTuple):
    """Parts of two arrays, since every array that Python passes to a kernel costs time."""

    taps: Taps
    gains: Integers
    exponents: Integers
    filter: Filter
    wide_sums: Integers
    narrow_sums: Values
    offsets: Integers


@inlined
def _divide(words: Integers, values: Values) -> _Room:
    taps, kinds = MOST_TAPS, 4 * MOST_TAPS + 2 * KINDS
    return _Room(
        Taps(words[:taps], words[taps : 2 * taps], words[kinds - KINDS : kinds]),
        words[2 * taps : 3 * taps],
        words[4 * taps : kinds - KINDS],
        Filter(words[3 * taps : 4 * taps], values[:taps], values[taps : taps + 3 * CHUNK]),
        words[kinds : kinds + CHUNK],
        values[taps + 3 * CHUNK :],
        words[kinds + CHUNK :],
    )


@inlined
def _set_filter(room: _Room, count: int, own: int) -> int:
    """Sort a block's taps into near and far ones, and return the number of far ones."""
    far = 0
    for lag in range(NEAR_LAGS + 1):
        put(room.filter.near, lag, 0)
    for tap in range(count):
        candidate = item(room.taps.candidates, tap)
        if candidate < min(own, NEAR_LAGS):
            put(room.filter.near, candidate + 1, item(room.gains, tap))
        else:
            put(room.filter.offsets, far, item(room.offsets, candidate))
            put(room.filter.gains, far, item(room.gains, tap))
            far += 1
    return far


@inlined
def _read_blocks(
    cursor: Cursor, tables: Tables, head: Integers, channel: int, signal: Values, rows: int, room: _Room
) -> None:
    origin, own, point, done = MARGIN + channel * stride_of(rows), item(head, OWN), item(head, POINT), 0
    offsets = room.offsets[: list_candidates(head, channel, stride_of(rows), room.offsets)]
    reset_exponents(room.exponents, point)
    while done < rows and item(cursor.places, POSITION) <= item(cursor.places, END):
        start = origin + done
        done += CHUNK * (1 + exchange_code(cursor, 0, LENGTH_ORDER, (rows - done - 1) // CHUNK))
        count = exchange_taps(cursor, room.taps, 0, offsets, own, point, room.exponents, room.gains)
        if exchange_bits(cursor, 0, 1):
            read_residuals(cursor, tables, head[STATE:], signal[start : origin + min(done, rows)])
        far = _set_filter(room, count, own)
        if count and item(head, IS_WIDE):
            add_prediction(signal, start, origin + done, room.filter, far, point, np.int64(0), room.wide_sums)
        elif count:
            add_prediction(
                signal, start, origin + done, room.filter, far, point, np.int32(0), room.narrow_sums
            )
    for at in range(rows, done):
        put(signal, origin + at, 0)


@kernel
def read_channels(
    data: Bytes,
    start: int,
    stop: int,
    tables: Tables,
    facts: Integers,
    signal: Values,
    rows: int,
    words: Integers,
    values: Values,
) -> bool:
    """Fill a `signal` of zeros with the channels that `facts` mark as needed, and with their references.

    The channels are bytes `start` to `stop` of `data`. Returns False if an encoder cannot have written them.
    """
    cursor, room, places = Cursor(False, data, words[-2:]), _divide(words[:-2], values), words[-2:]
    for channel in range(len(facts)):
        size, shift = 0, 0
        while start < stop and shift < 35 and (not shift or item(data, start - 1) > 127):
            size, shift, start = size | (item(data, start) & 127) << shift, shift + 7, start + 1
        places[POSITION], places[END], start = 8 * start, 8 * (start + size), start + size
        if start > stop:
            return False
        exchange_head(cursor, facts[channel][HEAD:], channel)
        facts[channel, START], facts[channel, STOP] = places[POSITION], places[END]
    for channel in range(len(facts) - 1, -1, -1):
        head = facts[channel][HEAD:]
        for number in range(item(head, REFERENCES) * facts[channel, IS_NEEDED]):
            facts[item(head, FIRST_REFERENCE + number * REFERENCE_SIZE + CHANNEL), IS_NEEDED] = 1
    for channel in range(len(facts)):
        if facts[channel, IS_NEEDED]:
            places[POSITION], places[END] = facts[channel, START], facts[channel, STOP]
            _read_blocks(cursor, tables, facts[channel][HEAD:], channel, signal, rows, room)
            if not 0 <= places[END] - places[POSITION] < 8:
                return False
    return start == stop
