"""Rounds a block's least-squares gains to the mantissas and exponents that are stored.

The taps are rounded from the last to the first, and the earlier ones make up for each error. What is left of
a tap's error then costs in proportion to its *pivot*: its energy outside the span of the earlier taps.
"""

import math
from typing import NamedTuple

from bitstream.array_types import Array
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import LANES, item, load, put, splat, store
from sparsecodec.codec.forward.channel_head import OWN, POINT
from sparsecodec.codec.forward.taps import KINDS, LARGEST_EXPONENT, LARGEST_MANTISSA, StoredTaps, next_kind
from sparsecodec.solvers.solution import Indices

_RIDGE = 1e-13  # keeps the pivots positive under rounding
# An error that is even over a step costs step² ÷ 12 × pivot ÷ (2 ln 2 × variance) bits.
_ERROR_DIVISOR = 16.6  # 12 × 2 ln 2
_BITS_PER_EXPONENT = 0.85  # that each mantissa saves when its step doubles


class RoundingRoom(NamedTuple):
    latest: Indices  # the channel's latest exponent of each kind
    factor: Array
    kinds: Indices  # of each tap


@inlined
def _factorise(gram: Array, candidates: Indices, count: int, factor: Array) -> None:
    """Cholesky's factor of the taps' products, in their order, with the target's in column `count`."""
    target = len(gram) - 1
    for k in range(count):
        row = factor[k]
        products = gram[target - 1 - item(candidates, k)]
        for j in range(k & -LANES, count):
            put(row, j, item(products, target - 1 - item(candidates, j)))
        put(row, count, item(products, target))
        least = _RIDGE * item(row, k) + 1e-30
        for j in range(k & -LANES, count + 1, LANES):
            sums = load(row, j)
            for earlier in range(k):
                sums = sums - splat(item(factor[earlier], k)) * load(factor[earlier], j)
            store(row, j, sums)
        pivot = math.sqrt(max(item(row, k), least))
        for j in range(k + 1, count + 1):
            put(row, j, item(row, j) / pivot)
        put(row, k, pivot)


@kernel
def round_taps(
    gram: Array,
    variance: float,
    head: Indices,
    offsets: Indices,
    taps: StoredTaps,
    count: int,
    room: RoundingRoom,
) -> None:
    """Set the mantissas, exponents and gains of `taps`. The exponents stay near the latest, which follow.

    `gram` has the candidates in reverse order, and then the target. `variance` is that of its residual.
    """
    latest, factor, kinds = room
    _factorise(gram, taps.candidates, count, factor)
    unit = 1.0 / (1 << item(head, POINT))
    before, kind = -1, 0
    for tap in range(count):
        kind = next_kind(offsets, item(head, OWN), before, item(taps.candidates, tap), kind)
        before = item(taps.candidates, tap)
        put(kinds, tap, kind)
    for kind in range(KINDS):
        members, pivots = 0, 0.0
        for tap in range(count):
            if item(kinds, tap) == kind:
                members += 1
                pivots += item(factor[tap], tap) ** 2
        if members:
            error_bits = pivots * unit * unit / (_ERROR_DIVISOR * variance)
            best, least = 0, math.inf
            for exponent in range(LARGEST_EXPONENT + 1):
                change = abs(exponent - item(latest, kind))
                bits = error_bits - members * exponent * _BITS_PER_EXPONENT + 2 * min(change, 2)
                if bits < least:
                    best, least = exponent, bits
                error_bits *= 4
            put(taps.exponents, kind, best)
            put(latest, kind, best)
    for tap in range(count - 1, -1, -1):
        row = factor[tap]
        exponent = item(taps.exponents, item(kinds, tap))
        wanted = item(row, count)
        for later in range(tap + 1, count):
            wanted -= item(row, later) * (item(taps.gains, later) * unit)
        steps = wanted / (item(row, tap) * unit * (1 << exponent))
        mantissa = math.floor(steps + 0.5) if abs(steps) < LARGEST_MANTISSA else 0
        put(taps.mantissas, tap, mantissa)
        put(taps.gains, tap, mantissa << exponent)
