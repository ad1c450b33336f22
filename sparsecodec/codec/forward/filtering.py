"""The integer filters of a forward-adaptive channel, in both directions.

    value = residual + (half + Σ gain × signal[at + offset]) >> point

All channels lie in one `signal`, so an offset reaches this channel's past or another channel. The sum wraps
around in the type of `zero`: int32 where that is enough, since it is twice as fast, and else int64. Integer
sums are the same in any order, so each direction adds in the order that suits it.
"""

from typing import Any, NamedTuple

import numpy as np

from bitstream.array_types import Integers
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import Lanes, convert, first, item, load, put, shift_out, splat, store
from sparsecodec.codec.conditioning.mappings import Values

CHUNK = 16  # rows that are filtered side by side
NEAR_LAGS = CHUNK + 2


class Filter(NamedTuple):
    """A block's taps. The decoder keeps those on the latest `NEAR_LAGS` rows apart, in `near`."""

    offsets: Integers
    gains: Values
    near: Values  # by lag


@inlined
def _sum_taps(signal: Values, at: int, taps: Filter, count: int, point: int, zero: Any) -> Lanes:
    """For the chunk from `at` on. The first tap comes last: the decoder has only just stored its rows."""
    sums = convert(splat(np.int32(1 << point >> 1)), zero)
    while count:
        count -= 1
        values = convert(load(signal, at + item(taps.offsets, count)), zero)
        sums = sums + convert(splat(item(taps.gains, count)), zero) * values
    return sums


@kernel
def subtract_prediction(
    signal: Values, at: int, taps: Filter, count: int, point: int, zero: Any, residuals: Values
) -> None:
    """The residuals of whole chunks, from `at` on."""
    for t in range(0, len(residuals), CHUNK):
        sums = _sum_taps(signal, at + t, taps, count, point, zero) >> convert(splat(np.int32(point)), zero)
        store(residuals, t, load(signal, at + t) - convert(sums, np.int32(0)))


@inlined
def _push(coming: Lanes, value: int, taps: Filter, zero: Any) -> Lanes:
    """Move on by a row, and add what `value` gives through lags 3 to 18."""
    return shift_out(coming) + convert(splat(value), zero) * convert(load(taps.near, 3), zero)


@kernel
def add_prediction(
    signal: Values, start: int, stop: int, taps: Filter, count: int, point: int, sums: Any
) -> None:
    """Turn the residuals from `start` to `stop` into values, summed in the type of `sums`, a chunk of room.

    A row must wait for the one before it. So lags 1 and 2 are scalar, and `coming` gathers what lags 3 to 18
    give to each of the next 16 rows.
    """
    zero = sums.dtype.type(0)
    coming = convert(splat(np.int32(0)), zero)
    for at in range(start - NEAR_LAGS, start - 2):
        coming = _push(coming, item(signal, at), taps, zero)
    latest, earlier = item(signal, start - 1), item(signal, start - 2)
    on_latest, on_earlier = item(taps.near, 1), item(taps.near, 2)
    for chunk in range(start, stop, CHUNK):
        store(sums, 0, _sum_taps(signal, chunk, taps, count, point, zero))
        for lane in range(CHUNK):
            total = item(sums, lane) + first(coming) + on_earlier * earlier + on_latest * latest
            value = np.int32(item(signal, chunk + lane) + (type(zero)(total) >> (point & 31)))
            put(signal, chunk + lane, value)
            coming = _push(coming, earlier, taps, zero)
            latest, earlier = value, latest
