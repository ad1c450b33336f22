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
from sparsecodec.codec.forward.taps import KINDS, MOST_TAPS, StoredTaps, exchange_taps, reset_exponents

LENGTH_ORDER = 6
START, STOP, IS_NEEDED, HEAD = range(4)  # of a channel's row in `facts`
FACTS_SIZE = HEAD + HEAD_SIZE

_LONGEST_SIZE_BITS = 35  # five bytes of seven bits

# Where each part of the room starts, among its words and among its values.
_MANTISSAS, _GAINS, _FAR_OFFSETS, _EXPONENTS = range(MOST_TAPS, 5 * MOST_TAPS, MOST_TAPS)
_LATEST_EXPONENTS = _EXPONENTS + KINDS
_WIDE_SUMS = _LATEST_EXPONENTS + KINDS
_OFFSETS = _WIDE_SUMS + CHUNK
_PLACES = _OFFSETS + MOST_CANDIDATES
_NEAR_GAINS = MOST_TAPS
_NARROW_SUMS = _NEAR_GAINS + 3 * CHUNK


class CodedChannels(NamedTuple):
    """They are bytes `start` to `stop` of `data`."""

    data: Bytes
    start: int
    stop: int
    rows: int
    tables: Tables


class _Room(NamedTuple):
    """Parts of two arrays, since every array that Python passes to a kernel costs time."""

    taps: StoredTaps
    exponents: Integers  # the latest of each kind
    filter: Filter
    wide_sums: Integers
    narrow_sums: Values
    offsets: Integers


def new_room() -> tuple[Integers, Values]:
    """For `read_channels` to work in."""
    return np.zeros(_PLACES + 2, np.int64), np.zeros(_NARROW_SUMS + CHUNK, np.int32)


@inlined
def _divide(words: Integers, values: Values) -> _Room:
    return _Room(
        StoredTaps(
            words[:_MANTISSAS],
            words[_MANTISSAS:_GAINS],
            words[_GAINS:_FAR_OFFSETS],
            words[_EXPONENTS:_LATEST_EXPONENTS],
        ),
        words[_LATEST_EXPONENTS:_WIDE_SUMS],
        Filter(words[_FAR_OFFSETS:_EXPONENTS], values[:_NEAR_GAINS], values[_NEAR_GAINS:_NARROW_SUMS]),
        words[_WIDE_SUMS:_OFFSETS],
        values[_NARROW_SUMS:],
        words[_OFFSETS:_PLACES],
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
            put(room.filter.near, candidate + 1, item(room.taps.gains, tap))
        else:
            put(room.filter.offsets, far, item(room.offsets, candidate))
            put(room.filter.gains, far, item(room.taps.gains, tap))
            far += 1
    return far


@inlined
def _read_blocks(
    cursor: Cursor, tables: Tables, head: Integers, channel: int, signal: Values, rows: int, room: _Room
) -> None:
    origin = MARGIN + channel * stride_of(rows)
    own = item(head, OWN)
    point = item(head, POINT)
    done = 0
    offsets = room.offsets[: list_candidates(head, channel, stride_of(rows), room.offsets)]
    reset_exponents(room.exponents, point)
    while done < rows and item(cursor.places, POSITION) <= item(cursor.places, END):
        start = origin + done
        done += CHUNK * (1 + exchange_code(cursor, 0, LENGTH_ORDER, (rows - done - 1) // CHUNK))
        count = exchange_taps(cursor, room.taps, 0, head, offsets, room.exponents)
        if exchange_bits(cursor, 0, 1):
            read_residuals(cursor, tables, head[STATE:], signal[start : origin + min(done, rows)])
        far = _set_filter(room, count, own)
        if count and item(head, IS_WIDE):
            add_prediction(signal, start, origin + done, room.filter, far, point, room.wide_sums)
        elif count:
            add_prediction(signal, start, origin + done, room.filter, far, point, room.narrow_sums)
    for at in range(rows, done):
        put(signal, origin + at, 0)


@kernel
def read_channels(
    coded: CodedChannels, memory: tuple[Integers, Values], facts: Integers, signal: Values
) -> bool:
    """Fill a `signal` of zeros with the channels that `facts` mark as needed, and with their references.

    `memory` is from `new_room`. Returns False if an encoder cannot have written the channels.
    """
    data, start, stop, rows, tables = coded
    words, values = memory
    room = _divide(words, values)
    places = words[_PLACES:]
    cursor = Cursor(False, data, places)
    for channel in range(len(facts)):
        size = shift = 0
        while start < stop and shift < _LONGEST_SIZE_BITS and (not shift or item(data, start - 1) > 127):
            size |= (item(data, start) & 127) << shift
            shift += 7
            start += 1
        places[POSITION], places[END] = 8 * start, 8 * (start + size)
        start += size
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
