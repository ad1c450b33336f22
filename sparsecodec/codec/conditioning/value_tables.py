"""Stretches of a channel that use only some values. Each sample there is coded as its rank among them.

Where those values are evenly spaced throughout, a `Ladder` of three numbers takes the place of tables.
So may the gains of gains.py.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Integers
from bitstream.entropy.integer_lists import read_ascending, write_ascending
from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_TABLE_VALUES, MAX_TABLES, check_limit
from bitstream.stream.fields import FieldReader, FieldWriter, check_range
from sparsecodec.codec.conditioning.gains import GAINS, apply_gains, read_gains
from sparsecodec.codec.conditioning.mappings import Values

LADDER = 65  # in place of the number of tables
_DENSE_SPAN = 16


class Stretch(NamedTuple):
    start: int
    stop: int
    table: Integers  # ascending


class Ladder(NamedTuple):
    """value = (rank × gain + offset) >> precision, modulo 2 ** 32."""

    precision: int
    gain: int
    offset: int

    def values(self, ranks: Values) -> Values:
        # A product may wrap around in 64 bits, which leaves the bits that are kept as they are.
        return (ranks * np.int64(self.gain) + np.int64(self.offset) >> self.precision).astype(np.int32)


def write_ladder(writer: FieldWriter, ladder: Ladder) -> None:
    writer.number(LADDER, ladder.precision, ladder.gain)
    writer.signed(ladder.offset)


def write_tables(writer: FieldWriter, values: Values, stretches: list[Stretch]) -> Values:
    """Write the stretches, which are in order, and return `values` with ranks in them."""
    writer.number(len(stretches))
    ranks = values.copy() if stretches else values
    done = 0
    for start, stop, table in stretches:
        writer.number(start - done, stop - start)
        writer.signed(table[0])
        write_ascending(writer, table - table[0])
        ranks[start:stop] = to_ranks(values[start:stop], table)
        done = stop
    return ranks


def read_tables(reader: FieldReader, ranks: Values) -> Values:
    count = reader.number()
    if count == GAINS:
        return apply_gains(read_gains(reader, len(ranks)), ranks)
    if count == LADDER:
        precision = reader.within("a ladder's precision", 0, 32)
        gain = reader.within("a ladder's gain", 1, 2**63 - 1)
        return Ladder(precision, gain, reader.signed()).values(ranks)
    values = ranks.copy() if count else ranks
    for start, stop, table in read_stretches(reader, count, len(ranks)):
        values[start:stop] = table.take(ranks[start:stop] + _rank_of_zero(table), mode="clip")
    return values


def read_stretches(reader: FieldReader, count: int, length: int) -> Iterator[Stretch]:
    stop = 0
    for _ in range(check_limit("the number of value tables", count, MAX_TABLES)):
        start = stop + reader.within("the gap before a value table", 0, length - stop)
        stop = start + reader.within("the span of a value table", 1, length - start)
        lowest = check_range("a table's first value", reader.signed(), -(2**31), 2**31 - 1)
        table = lowest + read_ascending(reader, "values in a table", MAX_TABLE_VALUES, 2**31 - lowest)
        if not len(table):
            raise DamagedStreamError("a value table is empty")
        yield Stretch(start, stop, table)


def to_ranks(values: Values | Integers, table: Integers) -> Integers:
    lowest, highest = int(table[0]), int(table[-1])
    if highest - lowest < _DENSE_SPAN * values.size:  # Then it is quicker to rank each possible value once.
        repeats = np.append(np.diff(table, prepend=lowest - 1), 1)
        ranks = np.repeat(np.arange(len(repeats)) - _rank_of_zero(table), repeats)
        return ranks.take(values - np.int64(lowest), mode="clip")
    return np.searchsorted(table, values) - _rank_of_zero(table)


def _rank_of_zero(table: Integers) -> np.int64:
    """Ranks count from the first value that is not negative, so that they have no offset to predict."""
    return np.int64(np.count_nonzero(table < 0))
