"""The distinct values of some samples, and what their counts say about values that are never used."""

import math
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Array, Floats, Integers
from bitstream.native.jit import kernel
from bitstream.native.lanes import item, put

_FEWEST_POINTS = 24  # that can show a pattern of gaps
_BINS_PER_SAMPLE = 2
_USUAL_SHARE = 0.9
_LEAST_UNUSED_SHARE, _SIGMAS = 0.015, 6


class Tally(NamedTuple):
    points: Floats  # the distinct values, ascending
    counts: Integers
    samples: int
    median: float
    spread: float  # from the first quartile to the third


def tally_of(samples: Array) -> Tally:
    """`samples` are int32 or finite float64, and there is at least one."""
    points = np.empty(len(samples) + 1)
    counts = np.empty(len(samples) + 1, np.int64)
    distinct = 0
    if samples.dtype == np.int32:  # Counting beats sorting where the range is narrow.
        distinct = _count_values(samples, np.empty(_BINS_PER_SAMPLE * len(samples), np.int32), points, counts)
    distinct = distinct or _count_runs(np.sort(samples), points, counts)
    quartiles = np.empty(3)
    _find_quartiles(points, counts, len(samples), quartiles)
    lower, median, upper = quartiles.tolist()
    return Tally(points[:distinct], counts[:distinct], len(samples), median, upper - lower)


def unused_share(tally: Tally) -> float:
    """How much less often integers differ by one than they are equal. It is 0 unless that is clear.

    After a gain under 2, it is about the gain less 1.
    """
    return _lacking_neighbours(tally.points, tally.counts) if len(tally.points) >= _FEWEST_POINTS else 0.0


@kernel
def _count_values(samples: Array, bins: Array, points: Floats, counts: Integers) -> int:
    """Returns the number of distinct values, or 0 if they need more `bins`."""
    lowest = highest = item(samples, 0)
    for at in range(len(samples)):
        lowest, highest = min(lowest, item(samples, at)), max(highest, item(samples, at))
    span = np.int64(highest) - lowest + 1
    if span > len(bins):
        return 0
    for at in range(span):
        put(bins, at, np.int32(0))
    for value in samples:
        put(bins, value - lowest, np.int32(item(bins, value - lowest) + 1))
    distinct = 0
    for at in range(span):
        put(points, distinct, lowest + at)
        put(counts, distinct, item(bins, at))
        distinct += item(bins, at) > 0
    return distinct


@kernel
def _find_quartiles(points: Floats, counts: Integers, samples: int, quartiles: Floats) -> None:
    at = 0
    passed = item(counts, 0)
    for quarter in range(3):
        while passed <= samples * (quarter + 1) // 4:
            at += 1
            passed += item(counts, at)
        put(quartiles, quarter, item(points, at))


@kernel
def _count_runs(ordered: Array, points: Floats, counts: Integers) -> int:
    run = 0
    count = 0
    before = item(ordered, 0)
    for value in ordered:  # No branch here, since none could be predicted.
        is_same = int(value == before)
        run += 1 - is_same
        count = count * is_same + 1
        put(points, run, value)
        put(counts, run, count)
        before = value
    return run + 1


@kernel
def _lacking_neighbours(points: Floats, counts: Integers) -> float:
    usual = 0
    covered = 0
    while covered < _USUAL_SHARE * len(counts):
        usual = max(2 * usual, 1)
        covered = 0
        for at in range(len(counts)):
            covered += item(counts, at) <= usual
    most = 3 * usual  # Silence and clipping prove nothing.
    equal = 0
    adjacent = 0
    for at in range(1, len(counts)):
        count = min(item(counts, at), most)
        is_adjacent = item(points, at) - item(points, at - 1) == 1
        equal += count * (count - 1)
        adjacent += count * min(item(counts, at - 1), most) * is_adjacent
    is_clear = equal - adjacent > _LEAST_UNUSED_SHARE * equal + _SIGMAS * math.sqrt(equal)
    return (equal - adjacent) / equal if is_clear else 0.0
