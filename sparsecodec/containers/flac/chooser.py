"""Choices for a FLAC that is written anew: a stereo mode, a linear predictor and Rice parameters.

The predictor is fitted by the autocorrelation method (Makhoul, "Linear prediction: a tutorial review").
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Array
from bitstream.entropy.bit_packing import zigzag
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, leading_zeros, put
from sparsecodec.containers.flac.choices import (
    CONSTANT,
    FIXED,
    HEADS,
    LEFT_SIDE,
    LINEAR,
    MID_SIDE,
    NUMBER_BYTES,
    PARTITIONS,
    PREDICTORS,
    SIDE_RIGHT,
    STATED,
    TYPES,
    VERBATIM,
    Choices,
    FrameFormat,
    find_residuals,
    give,
    give_coefficient,
    give_number,
    give_parameter,
    is_side,
    length_bytes,
    load_signal,
    order_of,
    set_fixed_predictor,
    shift_signal,
)

BLOCK_LENGTH = 4096
_FULL_BLOCK_CODE, _STATED_LENGTH_CODE = 12, 7
_MAX_ORDER = 12  # the limit of the streamable subset
_FIXED_ORDER = 2
_FIXED_KIND = FIXED + _FIXED_ORDER
_FIXED_TRY, _FITTED_TRY, _FIXED_AGAIN = range(3)
_MAX_PARTITION_ORDER = 6
_MAX_PARAMETER, _MAX_NARROW_PARAMETER = 30, 14
_PARAMETER_BITS = 5
_PRICE_OF_A_TAP = 1.005  # Its 14 bits are repaid if the error's energy falls by this factor.
_UNUSABLE = 1 << 60


class Fit(NamedTuple):
    """Room for fitting one subframe."""

    windowed: Array
    correlations: Array
    taps: Array  # a row of _MAX_ORDER for each order
    sums: Array  # of the folded residuals: a binary tree of partitions, with the root at 1


def new_fit() -> Fit:
    return Fit(
        windowed=np.zeros(BLOCK_LENGTH + _MAX_ORDER),
        correlations=np.zeros(_MAX_ORDER + 1),
        taps=np.zeros((_MAX_ORDER + 1) * _MAX_ORDER),
        sums=np.zeros(2 << _MAX_PARTITION_ORDER, np.int64),
    )


@kernel
def choose_frames(
    samples: Array,
    format: FrameFormat,
    number: int,
    depth_code: int,
    rate_field: Array,
    choices: Choices,
    fit: Fit,
) -> None:
    """For frames from `number` on. `rate_field` is the rate's code, and the bytes that follow such a code."""
    _, channels, bits = format
    rows = len(samples) // channels
    for first in range(0, rows, BLOCK_LENGTH):
        length = min(BLOCK_LENGTH, rows - first)
        assignment = channels - 1
        if channels == 2 and bits < 32:  # Many decoders cannot read a side channel of 33 bits.
            assignment = _stereo_mode(samples, first, length)
        give(choices, HEADS, STATED)
        give_number(choices, number + first // BLOCK_LENGTH, NUMBER_BYTES)
        give(choices, HEADS, 0xF8)
        length_code = _FULL_BLOCK_CODE if length == BLOCK_LENGTH else _STATED_LENGTH_CODE
        give(choices, HEADS, length_code << 4 | rate_field[0])
        give(choices, HEADS, assignment << 4 | depth_code << 1)
        give_number(choices, length - 1, length_bytes(length_code))
        for place in range(1, len(rate_field)):
            give(choices, HEADS, rate_field[place])
        for channel in range(channels):
            load_signal(choices.signals, samples, first, length, channels, assignment, channel)
            _choose_subframe(channel, length, bits + is_side(assignment, channel), choices, fit)
        give(choices, HEADS, 0)


@inlined
def _stereo_mode(samples: Array, first: int, length: int) -> int:
    """The pair whose second differences have the smallest product."""
    left = right = mid = side = 1.0
    for at in range(2 * first + 4, 2 * (first + length), 2):
        one = np.int64(item(samples, at)) - 2 * item(samples, at - 2) + item(samples, at - 4)
        other = np.int64(item(samples, at + 1)) - 2 * item(samples, at - 1) + item(samples, at - 3)
        left += abs(one)
        right += abs(other)
        mid += abs(one + other) / 2
        side += abs(one - other)
    best = min(left, right, mid)
    if left * right <= best * side:
        return 1
    if best == left:
        return LEFT_SIDE
    return SIDE_RIGHT if best == right else MID_SIDE


@inlined
def _choose_subframe(channel: int, length: int, depth: int, choices: Choices, fit: Fit) -> None:
    signal = choices.signals
    used = 0
    changes = 0
    for at in range(length):
        used |= item(signal, at)
        changes |= item(signal, at) ^ item(signal, 0)
    wasted = 63 - leading_zeros(used & -used) if changes else 0
    if wasted:
        shift_signal(signal, length, wasted)
    width = depth - wasted
    precision = 12 if width <= 17 else 15
    kind = VERBATIM if changes else CONSTANT
    fitted = _fit(signal, length, fit) if changes and length > _MAX_ORDER else 0
    shift = partitions = 0
    if fitted:
        least = length * width
        # Each try overwrites the sums of the one before, so the fixed one is repeated if it has won.
        for attempt in (_FIXED_TRY, _FITTED_TRY, _FIXED_AGAIN):
            if attempt == _FIXED_AGAIN and kind != _FIXED_KIND:
                break
            if attempt == _FITTED_TRY:
                tried = LINEAR + fitted - 1
                shift = _quantise(fit.taps, fitted, precision, choices.coefficients)
                overhead = fitted * (width + precision)
            else:
                tried = _FIXED_KIND
                shift = 0
                set_fixed_predictor(choices.coefficients, _FIXED_ORDER)
                overhead = _FIXED_ORDER * width
            find_residuals(choices, length, order_of(tried), shift)
            cost, partitions = _best_partitions(choices.residuals, length, order_of(tried), fit.sums)
            if cost + overhead < least:
                kind = tried
                least = cost + overhead
    give(choices, TYPES, kind << 1 | (wasted > 0))
    if wasted:
        give(choices, TYPES, wasted)
    if kind >= LINEAR:
        give(choices, PREDICTORS, precision - 1 << 4 | shift)
        for tap in range(fitted):
            give_coefficient(choices, item(choices.coefficients, tap))
    if kind >= FIXED:
        _give_partitions(choices, channel, length, partitions, fit.sums)


@inlined
def _give_partitions(choices: Choices, channel: int, length: int, partitions: int, sums: Array) -> None:
    nodes = 1 << partitions
    is_wide = False
    for node in range(nodes, 2 * nodes):
        is_wide |= _parameter(item(sums, node), length >> partitions) > _MAX_NARROW_PARAMETER
    give(choices, PARTITIONS, 16 * is_wide | partitions)
    for node in range(nodes, 2 * nodes):
        give_parameter(choices, channel, _parameter(item(sums, node), length >> partitions))


@inlined
def _fit(signal: Array, length: int, fit: Fit) -> int:
    """Fill in the taps of every order by Levinson's recursion, and return the order that pays best."""
    windowed = fit.windowed
    correlations = fit.correlations
    taps = fit.taps
    for at in range(length):
        edge = min(4.0 * (min(at, length - 1 - at) + 0.5) / length, 1.0)  # A quarter at each end is tapered.
        put(windowed, at, item(signal, at) * edge * edge * (3 - 2 * edge))
    for lag in range(_MAX_ORDER + 1):
        put(correlations, lag, 0.0)
        if lag < _MAX_ORDER:
            put(windowed, length + lag, 0.0)
    for at in range(length):
        value = item(windowed, at)
        for lag in range(_MAX_ORDER + 1):
            put(correlations, lag, item(correlations, lag) + value * item(windowed, at + lag))
    error = item(correlations, 0) * (1 + 1e-13)
    price = 1.0
    least = np.inf
    best = 0
    for order in range(1, _MAX_ORDER + 1):
        old = (order - 1) * _MAX_ORDER
        new = order * _MAX_ORDER
        rest = item(correlations, order)
        for tap in range(order - 1):
            rest -= item(taps, old + tap) * item(correlations, order - 1 - tap)
        reflection = rest / error
        if not abs(reflection) < 1:
            break
        for tap in range(order - 1):
            put(taps, new + tap, item(taps, old + tap) - reflection * item(taps, old + order - 2 - tap))
        put(taps, new + order - 1, reflection)
        error *= 1 - reflection * reflection
        price *= _PRICE_OF_A_TAP
        if error * price < least:
            least = error * price
            best = order
    return best


@inlined
def _quantise(taps: Array, order: int, precision: int, coefficients: Array) -> int:
    """Round the taps, each making up for the one before, and return the shift."""
    largest = 0.0
    limit = (1 << precision - 1) - 1
    shift = 15
    carried = 0.0
    for tap in range(order):
        largest = max(largest, abs(item(taps, order * _MAX_ORDER + tap)))
    while shift and largest * (1 << shift) > limit:
        shift -= 1
    for tap in range(order):
        wanted = item(taps, order * _MAX_ORDER + tap) * (1 << shift) + carried
        rounded = min(max(int(wanted + (0.5 if wanted > 0 else -0.5)), -limit), limit)
        put(coefficients, tap, rounded)
        carried = wanted - rounded
    return shift


@inlined
def _parameter(total: int, count: int) -> int:
    return min(63 - leading_zeros(total // count | 1), _MAX_PARAMETER)


@inlined
def _best_partitions(residuals: Array, length: int, order: int, sums: Array) -> tuple[int, int]:
    """About how many bits the residuals take, and the partition order for that."""
    deepest = 0
    everything = 0
    while deepest < _MAX_PARTITION_ORDER and length % (2 << deepest) == 0 and length >> deepest + 1 > order:
        deepest += 1
    part = length >> deepest
    for leaf in range(1 << deepest):
        total = 0
        for at in range(max(leaf * part, order), (leaf + 1) * part):
            total += zigzag(item(residuals, at))
            everything |= abs(item(residuals, at))
        put(sums, (1 << deepest) + leaf, total)
    if everything >> 31:  # the format's bound on a residual
        return _UNUSABLE, 0
    least = _UNUSABLE
    best = 0
    for level in range(deepest, -1, -1):
        cost = 0
        count = length >> level
        for node in range(1 << level, 2 << level):
            if level < deepest:
                put(sums, node, item(sums, 2 * node) + item(sums, 2 * node + 1))
            parameter = _parameter(item(sums, node), count)
            # Each shift drops half a step on average, which shifting the sum does not.
            quotients = (item(sums, node) >> parameter) - (count - (count >> parameter)) // 2
            cost += _PARAMETER_BITS + count * (parameter + 1) + quotients
        if cost < least:
            least = cost
            best = level
    return least, best
