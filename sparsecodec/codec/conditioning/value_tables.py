"""Stretches of a channel that use only some values. Each sample there is coded as its rank among them."""

from typing import NamedTuple

import numpy as np

from bitstream.entropy.integer_lists import Integers, read_ascending, write_ascending
from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_TABLE_VALUES, MAX_TABLES
from bitstream.stream.fields import FieldReader, FieldWriter, check_range
from sparsecodec.codec.conditioning.mappings import Values


class Stretch(NamedTuple):
    start: int
    stop: int
    table: Integers  # ascending


def write_tables(writer: FieldWriter, values: Values, stretches: list[Stretch]) -> Values:
    """Write the stretches, which are in order, and return `values` with ranks in them."""
    writer.number(len(stretches))
    ranks, done = values.copy() if stretches else values, 0
    for start, stop, table in stretches:
        writer.number(start - done, stop - start)
        writer.signed(table[0])
        write_ascending(writer, table - table[0])
        ranks[start:stop], done = to_ranks(values[start:stop], table), stop
    return ranks


def read_tables(reader: FieldReader, ranks: Values) -> Values:
    count = reader.limited("the number of value tables", MAX_TABLES)
    values, stop = ranks.copy() if count else ranks, 0
    for _ in range(count):
        start = stop + reader.within("the gap before a value table", 0, len(ranks) - stop)
        stop = start + reader.within("the span of a value table", 1, len(ranks) - start)
        lowest = check_range("a table's first value", reader.signed(), -(2**31), 2**31 - 1)
        table = lowest + read_ascending(reader, "values in a table", MAX_TABLE_VALUES, 2**31 - lowest)
        if not len(table):
            raise DamagedStreamError("a value table is empty")
        values[start:stop] = table.take(ranks[start:stop] + _rank_of_zero(table), mode="clip")
    return values


def to_ranks(values: Values | Integers, table: Integers) -> Integers:
    return np.searchsorted(table, values) - _rank_of_zero(table)


def _rank_of_zero(table: Integers) -> np.int64:
    """Ranks count from the first value that is not negative, so that they have no offset to predict."""
    return np.int64(np.count_nonzero(table < 0))
