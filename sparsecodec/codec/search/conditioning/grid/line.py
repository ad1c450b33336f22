"""The line that passes through a row of intervals with the most room, or misses them by the least."""

import math
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import LANES, Lanes, first, item, larger, load, put, shift_out, splat

GAIN, OFFSET, ROOM, LINE_SIZE = range(4)  # of a line. Its room is negative if it misses an interval.

_MOST_CUTS = 40
_BLOCK = 16 * LANES


class Intervals(NamedTuple):
    """gain × number + offset should lie between low and high."""

    numbers: Floats
    lows: Floats
    highs: Floats


def best_line(intervals: Intervals) -> Floats:
    line = np.empty(LINE_SIZE)
    fit_line(intervals, len(intervals.numbers), line)
    return line


@inlined
def _highest(bounds: Floats, numbers: Floats, count: int, gain: float, sign: float) -> int:
    """Where sign × (bound − gain × number) is highest. Vectors find the block, and a scan finds the place."""
    top, top_block = -math.inf, 0
    for block in range(0, count - _BLOCK + 1, _BLOCK):
        tops = splat(-math.inf)
        for at in range(block, block + _BLOCK, LANES):
            tops = larger(tops, splat(sign) * (load(bounds, at) - splat(gain) * load(numbers, at)))
        height = highest_lane(tops)
        if height > top:
            top, top_block = height, block
    top, place = -math.inf, 0
    for start, stop in (top_block, min(top_block + _BLOCK, count)), (count - count % _BLOCK, count):
        for at in range(start, stop):
            height = sign * (item(bounds, at) - gain * item(numbers, at))
            if height > top:
                top, place = height, at
    return place


@inlined
def highest_lane(vector: Lanes) -> float:
    highest: float = first(vector)
    for _ in range(LANES - 1):
        vector = shift_out(vector)
        highest = max(highest, first(vector))
    return highest


@inlined
def _overlap(intervals: Intervals, upward: int, downward: int) -> tuple[float, float]:
    """The range of offsets that two intervals leave, as its length at gain 0 and its growth with the gain."""
    length = item(intervals.highs, downward) - item(intervals.lows, upward)
    return length, item(intervals.numbers, upward) - item(intervals.numbers, downward)


@kernel
def fit_line(intervals: Intervals, count: int, line: Floats) -> None:
    """Set `line` for the first `count` intervals, of which the first and the last have different numbers.

    The room is a concave function of the gain, and each pair of intervals bounds it by a straight line. So
    this tries the gain where a rising and a falling bound meet, until no pair is tighter there (Kelley).
    """
    low, high = 0, count - 1
    if item(intervals.numbers, low) > item(intervals.numbers, high):
        low, high = high, low
    rising = _overlap(intervals, high, low)
    falling = _overlap(intervals, low, high)
    for _ in range(_MOST_CUTS):
        gain = (falling[0] - rising[0]) / (rising[1] - falling[1])
        upward = _highest(intervals.lows, intervals.numbers, count, gain, 1.0)
        downward = _highest(intervals.highs, intervals.numbers, count, gain, -1.0)
        least = item(intervals.lows, upward) - gain * item(intervals.numbers, upward)
        most = item(intervals.highs, downward) - gain * item(intervals.numbers, downward)
        put(line, GAIN, gain)
        put(line, OFFSET, (least + most) / 2)
        put(line, ROOM, (most - least) / 2)
        bound = _overlap(intervals, upward, downward)
        if bound[1] == 0 or most - least >= rising[0] + gain * rising[1] or bound in (rising, falling):
            return
        if bound[1] > 0:
            rising = bound
        else:
            falling = bound
