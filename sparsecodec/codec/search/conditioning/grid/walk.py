"""Numbers some of the distinct values, so that one line passes near them all.

The walk starts at two close values and goes outwards, in ever longer strides. Each value is given the fewest
steps from its inner neighbour that leave some gain possible. If none does, an earlier choice is taken back.
A line through intervals exists exactly if every pair of them allows its gain, so a range of gains is all that
the walk must keep.
"""

import math
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import LANES, item, larger, load, put, smaller, splat, store
from sparsecodec.codec.search.conditioning.grid.line import Intervals, highest_lane

GAVE_UP = -1

_LONGEST_ROUTE = 4096
_MOST_FIRST_STEPS = 1024
_TESTS = 8  # that a wrong line should expect to fail while the distance doubles, and between two strays
_LONGEST_STREAK = 400
_COST_OF_A_TRY = 32  # in pairs of intervals


class Blur(NamedTuple):
    """How far a value may lie from its place on the grid."""

    width: float  # Every value is within half of this, ...
    relative: float  # ... plus this share of its size, ...
    lean: float  # ... once it is moved this far away from zero. Cutting off a fraction makes it ½.


class Walk(NamedTuple):
    """Room to work in. All but `route` have an entry for each value that is numbered so far."""

    route: Floats  # the values to number, in order
    intervals: Intervals
    least_gains: Floats
    most_gains: Floats
    places: Integers  # on the route
    steps: Integers  # from the inner neighbour
    streaks: Integers  # values since the last stray


def new_walk() -> Walk:
    route, numbers, lows, highs, least_gains, most_gains = np.empty((6, _LONGEST_ROUTE + LANES))
    places, steps, streaks = np.empty((3, _LONGEST_ROUTE), np.int64)
    return Walk(route, Intervals(numbers, lows, highs), least_gains, most_gains, places, steps, streaks)


@inlined
def centre_of(value: float, blur: Blur) -> float:
    return value + blur.lean * (int(value > 0) - int(value < 0))


@inlined
def radius_of(value: float, blur: Blur) -> float:
    """Without the relative blur. Values on both sides are cut off to zero."""
    return blur.width / 2 + blur.lean * (value == 0)


@inlined
def slack_of(value: float, blur: Blur, gain: float) -> float:
    """The relative blur, as far as it leaves the grid's points apart, and a little for ties."""
    return min(blur.relative * abs(value), (gain - blur.width) / 8) + 1e-6 * blur.width


@inlined
def _first_beyond(points: Floats, at: int, outward: int, origin: float, reach: float) -> int:
    """The first place from `at` on that is `reach` away from `origin`. It may be past the end."""
    while 0 <= at < len(points) and abs(item(points, at) - origin) < reach:
        at += outward
    return at


@inlined
def _plan_route(points: Floats, start: int, streak: int, width: float, route: Floats) -> int:
    """The nearest first. The distance grows e-fold with each `streak` of values. Returns their number."""
    origin = item(points, start)
    put(route, 0, origin)
    length = 1
    below, above = start - 1, start + 1
    while length + 1 < _LONGEST_ROUTE and (below >= 0 or above < len(points)):
        down = origin - item(points, below) if below >= 0 else math.inf
        up = item(points, above) - origin if above < len(points) else math.inf
        at, outward = (above, 1) if up <= down else (below, -1)
        put(route, length, item(points, at))
        length += 1
        reach = min(down, up) * (1 + 2 / streak)
        # A line that runs along the edges between integers is near them all. Only neighbours refute it.
        if 0 <= at + outward < len(points) and abs(item(points, at + outward) - item(points, at)) <= width:
            at += outward
            put(route, length, item(points, at))
            length += 1
            reach *= 1 + 1 / streak
        at = _first_beyond(points, at + outward, outward, origin, reach)
        below, above = (below, at) if outward > 0 else (at, above)
    return length


@inlined
def _narrow_gains(walk: Walk, depth: int, number: float, low: float, high: float) -> bool:
    """Set the gains that are left if this interval joins the first `depth`. Returns whether any is."""
    numbers, lows, highs = walk.intervals
    least = splat(item(walk.least_gains, depth - 1))
    most = splat(item(walk.most_gains, depth - 1))
    for at in range(0, depth, LANES):
        inverse = splat(1.0) / (splat(number) - load(numbers, at))
        one = (splat(low) - load(highs, at)) * inverse
        other = (splat(high) - load(lows, at)) * inverse
        least = larger(least, smaller(one, other))
        most = smaller(most, larger(one, other))
    least_gain, most_gain = highest_lane(least), -highest_lane(splat(0.0) - most)
    put(walk.least_gains, depth, least_gain)
    put(walk.most_gains, depth, most_gain)
    return least_gain <= most_gain


@inlined
def _interval_of(value: float, blur: Blur, gain: float) -> tuple[float, float]:
    radius = radius_of(value, blur) + slack_of(value, blur, gain)
    return centre_of(value, blur) - radius, centre_of(value, blur) + radius


@kernel
def _take_step(walk: Walk, blur: Blur, depth: int, place: int, tried: int) -> int:
    """Number the route's value at `place` with more steps than `tried`. Returns them, or 0 if none fit."""
    numbers, lows, highs = walk.intervals
    least_gain, most_gain = item(walk.least_gains, depth - 1), item(walk.most_gains, depth - 1)
    low, high = _interval_of(item(walk.route, place), blur, most_gain)
    side = 1.0 if item(walk.route, place) > item(walk.route, 0) else -1.0
    inner = depth - 1
    while item(numbers, inner) * side < 0:
        inner -= 1
    one, other = side * (low - item(highs, inner)), side * (high - item(lows, inner))
    fewest = max(-np.floor(-min(one, other) / most_gain), tried + 1)
    most = min(max(one, other) / least_gain, fewest + _MOST_FIRST_STEPS, 2.0**30)
    if depth == 1:
        most = min(most, _MOST_FIRST_STEPS)
    if not fewest <= most:
        return 0
    for array in numbers, lows, highs:  # The lanes past the end repeat the first interval.
        store(array, depth, splat(item(array, 0)))
    for steps in range(int(fewest), int(most) + 1):
        number = item(numbers, inner) + side * steps
        if _narrow_gains(walk, depth, number, low, high):
            put(numbers, depth, number)
            put(lows, depth, low)
            put(highs, depth, high)
            return steps
    return 0


@kernel
def number_points(
    walk: Walk, points: Floats, start: int, blur: Blur, gains: tuple[float, float], budget: int
) -> int:
    """Fill `walk.intervals` for a gain within `gains`. Returns their number, or 0 if there is no such gain.

    Returns `GAVE_UP` once the choices that it took back have compared `budget` pairs of intervals.
    """
    unused_share = max(1 - blur.width / gains[0], 1 / _LONGEST_STREAK)
    streak = min(int(_TESTS / unused_share), _LONGEST_STREAK)
    length = _plan_route(points, start, streak, blur.width, walk.route)
    low, high = _interval_of(item(walk.route, 0), blur, gains[1])
    put(walk.intervals.numbers, 0, 0.0)
    put(walk.intervals.lows, 0, low)
    put(walk.intervals.highs, 0, high)
    put(walk.least_gains, 0, gains[0])
    put(walk.most_gains, 0, gains[1])
    put(walk.places, 0, 0)
    put(walk.streaks, 0, 0)
    depth = place = 1
    tried = 0
    while place < length:
        steps = _take_step(walk, blur, depth, place, tried)
        follows = place == item(walk.places, depth - 1) + 1
        if steps:
            put(walk.places, depth, place)
            put(walk.steps, depth, steps)
            put(walk.streaks, depth, item(walk.streaks, depth - 1) + 1 if follows else 0)
            depth += 1
            place += 1
            tried = 0
        elif follows and not tried and item(walk.streaks, depth - 1) >= streak:
            place += 1  # a stray
        else:
            depth -= 1
            budget -= depth + _COST_OF_A_TRY
            if not depth or budget < 0:
                return GAVE_UP if depth else 0
            place = item(walk.places, depth)
            tried = item(walk.steps, depth)
    return depth
