"""Fits a grid, gain × number + offset, to the distinct values of a channel.

walk.py numbers some of the values, and line.py draws the best line through those. That line numbers all the
others, and is then drawn again through every value that is near it. The rest are strays.
"""

import math
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Array, Bytes, Floats
from bitstream.native.jit import encoder_kernel, inlined, kernel
from bitstream.native.lanes import item, put
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.search.conditioning.grid.line import GAIN, LINE_SIZE, OFFSET, ROOM, Intervals, fit_line
from sparsecodec.codec.search.conditioning.grid.tally import Tally
from sparsecodec.codec.search.conditioning.grid.walk import (
    GAVE_UP,
    Blur,
    Walk,
    centre_of,
    new_walk,
    number_points,
    radius_of,
    slack_of,
)

Mask = npt.NDArray[np.bool_]

_LARGEST_NUMBER = 2.0**30
_FEWEST_POINTS = 4
_POINTS_PER_END = 48  # Of so many values, one at each end is kept from the walk: it may be clipped or wild.
_START_REACH = 8  # values on each side of the median, among which the walk starts at the closest two
_BUDGET, _BUDGET_PER_SAMPLE = 40_000, 8
_ROUNDS = 6
_STRAY_SHARE = 0.04
_STRAY_BITS = 8.0  # of evidence that a stray takes away
_LEAST_BITS, _LEAST_BITS_IF_CLOSE = 2.0, 5.0  # Close points have many more grids to choose from.
_BITS_PER_HALVING = 6.0  # of the share of a grid's points that is in use
_NO_GRID = -1.0  # in place of a lean


class Grid(NamedTuple):
    gain: float
    offset: float
    room: float  # by which the offset may move while the line stays within the blur's width of every value
    blur: Blur
    numbers: Values  # of the tally's points
    fits: Mask  # for each of them, whether it is no stray

    def numbers_of(self, samples: Array) -> Values:
        numbers = np.empty(len(samples), np.int32)
        _number_samples(samples, self.gain, self.offset, self.blur, numbers)
        return numbers

    def tally_of_numbers(self, tally: Tally) -> Tally:
        """From the one that it was fitted to. Strays are left out."""
        numbers, counts = self.numbers, tally.counts
        if not self.fits.all():
            numbers, counts = numbers[self.fits], counts[self.fits]
        median = (tally.median - self.offset) / self.gain
        return Tally(numbers.astype(np.float64), counts, tally.samples, median, tally.spread / self.gain)

    def has(self, samples: Values) -> Mask:
        """For each sample, whether it may be on the grid, also beyond the points that it was fitted to."""
        doubt = min(4 * abs(self.room), (self.gain - self.blur.width) / 8)
        is_near = np.empty(len(samples), np.uint8)
        _mark_samples(samples, self.gain, self.offset, self.blur, doubt, is_near)
        return is_near.view(np.bool_)


class _Fit(NamedTuple):
    points: Floats
    line: Floats
    trial: Floats  # a line that may replace it
    near: Intervals  # of the points near the line
    numbers: Values
    fits: Bytes


def fit_grid(tally: Tally, blur: Blur, gains: Floats, origin: float) -> Grid | None:
    """The coarsest grid that has nearly all points, with number 0 nearest to `origin`.

    Each row of `gains` is a range, and they are searched in turn. A blur with a lean is also tried without.
    """
    size = len(tally.points)
    if size < _FEWEST_POINTS:
        return None
    line, trial = np.empty((2, LINE_SIZE))
    near = Intervals(*np.empty((3, size)))
    fit = _Fit(tally.points, line, trial, near, np.empty(size, np.int32), np.empty(size, np.uint8))
    budget = _BUDGET + _BUDGET_PER_SAMPLE * tally.samples
    lean = _search(fit, new_walk(), blur, gains, tally.median, origin, budget)
    if lean == _NO_GRID:
        return None
    gain, offset, room = line.tolist()
    found_blur = Blur(blur.width, blur.relative, lean)
    return Grid(gain, offset, room, found_blur, fit.numbers, fit.fits.view(np.bool_))


@inlined
def _number_of(value: float, gain: float, offset: float, blur: Blur) -> float:
    number = np.rint((centre_of(value, blur) - offset) * (1 / gain))
    return max(-_LARGEST_NUMBER, min(number, _LARGEST_NUMBER))


@kernel
def _number_samples(samples: Array, gain: float, offset: float, blur: Blur, numbers: Values) -> None:
    for at in range(len(samples)):
        put(numbers, at, np.int32(_number_of(np.float64(item(samples, at)), gain, offset, blur)))


@inlined
def _is_near(value: float, gain: float, offset: float, blur: Blur, doubt: float) -> bool:
    miss = abs(centre_of(value, blur) - offset - gain * _number_of(value, gain, offset, blur))
    return miss <= radius_of(value, blur) + slack_of(value, blur, gain) + doubt


@kernel
def _mark_samples(
    samples: Values, gain: float, offset: float, blur: Blur, doubt: float, marks: Bytes
) -> None:
    for at in range(len(samples)):
        put(marks, at, np.uint8(_is_near(np.float64(item(samples, at)), gain, offset, blur, doubt)))


@kernel
def _mark_near(fit: _Fit, blur: Blur, doubt: float) -> int:
    """Number all points, and mark those that may be on the grid if the line is off by `doubt`."""
    gain, offset = item(fit.line, GAIN), item(fit.line, OFFSET)
    points, numbers, fits = fit.points, fit.numbers, fit.fits
    count = 0
    for at in range(len(points)):
        is_near = _is_near(item(points, at), gain, offset, blur, doubt)
        put(numbers, at, np.int32(_number_of(item(points, at), gain, offset, blur)))
        put(fits, at, np.uint8(is_near))
        count += is_near
    shared = 0
    for at in range(1, len(points)):
        shared += item(numbers, at) == item(numbers, at - 1)
    taken = math.inf
    for at in range(len(points) if shared else 0):  # Of the points near one number, all but one are strays.
        if item(fits, at) and item(numbers, at) == taken:
            put(fits, at, np.uint8(0))
            count -= 1
        elif item(fits, at):
            taken = item(numbers, at)
    return count


@kernel
def _redraw(fit: _Fit, blur: Blur, least_room: float) -> bool:
    """Draw the line through the marked points, unless it would have too little room even with their slack."""
    gain, offset = item(fit.line, GAIN), item(fit.line, OFFSET)
    start, stop = 0, len(fit.points)
    while start < stop and not item(fit.fits, start):
        start += 1
    while start < stop and not item(fit.fits, stop - 1):
        stop -= 1
    if stop - start < _FEWEST_POINTS:
        return False
    points, numbers, fits = fit.points[start:stop], fit.numbers[start:stop], fit.fits[start:stop]
    for at in range(len(points)):
        point, number = item(points, at), item(numbers, at)
        miss = centre_of(point, blur) - offset - gain * number  # Small numbers keep their precision.
        radius = radius_of(point, blur) if item(fits, at) else math.inf
        put(fit.near.numbers, at, number)
        put(fit.near.lows, at, miss - radius)
        put(fit.near.highs, at, miss + radius)
    fit_line(fit.near, len(points), fit.trial)
    largest = max(abs(item(points, 0)), abs(item(points, len(points) - 1)))
    if item(fit.trial, ROOM) < max(least_room, -slack_of(largest, blur, gain)):
        return False
    put(fit.line, GAIN, gain + item(fit.trial, GAIN))
    put(fit.line, OFFSET, offset + item(fit.trial, OFFSET))
    put(fit.line, ROOM, item(fit.trial, ROOM))
    return True


@kernel
def _spread_line(fit: _Fit, blur: Blur) -> None:
    """Take in ever more points. Beyond those that it has, a line may be off by more than its room."""
    doubt = max(4 * abs(item(fit.line, ROOM)), min(item(fit.line, GAIN) - blur.width, blur.width) / 4)
    taken = 0
    for _ in range(_ROUNDS):
        count = _mark_near(fit, blur, doubt)
        if count <= taken:
            return
        if _redraw(fit, blur, -math.inf):
            taken = count
            if taken == len(fit.points):
                return
        else:
            doubt /= 4


@inlined
def _is_no_chance(fit: _Fit, blur: Blur, count: int) -> bool:
    """Each point on the grid is evidence for it. Thinly spread points fit some grid by chance."""
    strays = len(fit.points) - count
    if count < _FEWEST_POINTS or strays > _STRAY_SHARE * len(fit.points) + 2 * (count > _POINTS_PER_END / 2):
        return False
    ends = strays + len(fit.points) // _POINTS_PER_END
    steps = np.int64(item(fit.numbers, len(fit.points) - 1 - ends)) - item(fit.numbers, ends)
    thinness = max(steps / count, 1.0)
    sparseness = item(fit.line, GAIN) / blur.width
    witnesses = count - 2
    if sparseness < 2 and item(fit.line, ROOM) < 1e-6 * blur.width:  # It may run along the edges.
        witnesses = 0
        for at in range(1, len(fit.points)):
            witnesses += item(fit.points, at) - item(fit.points, at - 1) <= blur.width
    evidence = witnesses * math.log2(sparseness) - _STRAY_BITS * max(strays - 2, 0)
    least = _LEAST_BITS_IF_CLOSE if sparseness < 2 else _LEAST_BITS
    return evidence >= least + _BITS_PER_HALVING * math.log2(thinness)


@encoder_kernel
def _complete(fit: _Fit, blur: Blur, most_lean: float, origin: float) -> float:
    """Go from the walk's line to all points, and number them from `origin`. Returns as `_search` does."""
    _spread_line(fit, blur)
    room = item(fit.line, ROOM)
    # The slack of large values can hide a lean from the walk. The line then misses by about that lean.
    leaning = Blur(blur.width, blur.relative, most_lean)
    if blur.lean < most_lean and most_lean / 2 < -room < 2 * most_lean and _redraw(fit, leaning, room / 2):
        blur = leaning
        _spread_line(fit, blur)
    gain, offset = item(fit.line, GAIN), item(fit.line, OFFSET)
    if not gain > blur.width:
        return _NO_GRID
    put(fit.line, OFFSET, offset + gain * _number_of(origin, gain, offset, blur))
    doubt = max(-2 * item(fit.line, ROOM), min((gain - blur.width) / 64, blur.width))
    return blur.lean if _is_no_chance(fit, blur, _mark_near(fit, blur, doubt)) else _NO_GRID


@inlined
def _closest_pair(points: Floats, around: int) -> int:
    """The lower of the two."""
    start = max(min(around, len(points) - 2) - _START_REACH, 0)
    for at in range(start, min(around + _START_REACH, len(points) - 1)):
        if item(points, at + 1) - item(points, at) < item(points, start + 1) - item(points, start):
            start = at
    return start


@encoder_kernel
def _search(
    fit: _Fit, walk: Walk, blur: Blur, gains: Floats, median: float, origin: float, budget: int
) -> float:
    """Set `fit` and return the lean, or else return `_NO_GRID`."""
    ends = (len(fit.points) + _POINTS_PER_END // 2) // _POINTS_PER_END
    points = fit.points[ends : len(fit.points) - ends]
    middle = 0
    for at in range(len(points) - 1):
        middle += item(points, at) < median
    # The first range gets a second start, since a stray at the start ends a walk.
    for turn in range(len(gains) + 1):
        start = _closest_pair(points, len(points) // 4 if turn == 1 else middle)
        least_gain, most_gain = gains[max(turn - 1, 0), 0], gains[max(turn - 1, 0), 1]
        is_hopeless = False
        for leans in range(1 + (blur.lean > 0)):
            tried = Blur(blur.width, blur.relative, leans * blur.lean)
            count = number_points(walk, points, start, tried, (least_gain, most_gain), budget)
            is_hopeless |= count == GAVE_UP
            if count > 0:
                fit_line(walk.intervals, count, fit.line)
                lean = _complete(fit, tried, blur.lean, origin)
                if lean != _NO_GRID:
                    return lean
        if is_hopeless and most_gain < math.inf:  # Smaller gains are harder still.
            break
    return _NO_GRID
