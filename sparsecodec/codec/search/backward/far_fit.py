"""Fits each block's far taps: orthogonal least squares keeps those that save more bits than they cost.

It is compiled because many small numpy calls would hold the GIL, and BLAS would start threads of its own.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Array, Floats, Integers
from bitstream.native.jit import encoder_kernel, inlined
from bitstream.native.lanes import SINGLE_LANES, aligned, item, load, splat, store, total, whole_vectors
from sparsecodec.codec.backward.block_nlms import Singles
from sparsecodec.codec.backward.far_taps import (
    GAIN_BITS,
    GAIN_UNIT,
    SHORTEST_LAG,
    BlockTaps,
    subtract_echo,
    tap_bits,
)
from sparsecodec.codec.model import Model
from sparsecodec.codec.search.backward.lag_search import Proposals
from sparsecodec.solvers.gram import PivotedCholesky, back_substitute, new_selection, select

_LEVEL_SPAN = 64  # samples that share a level
_LEAST_LEVEL = 0.25
_LARGEST_GAIN = (1 << GAIN_BITS - 1) - 1
_RIDGE = 1e-4  # Outweighs float32's rounding, so that lags which repeat one another stay solvable.
_ROUNDING_ENERGY = 0.02  # Rounding to integers keeps an error from vanishing.


class _Channel(NamedTuple):
    signal: Singles  # Zeros fill its last vector.
    weights: Singles  # for each span, the inverse of its level
    length: int
    block: int
    new_bits: int  # what a tap costs
    repeated_bits: int  # the same, if the latest block with taps has its lag


class _Room(NamedTuple):
    """What one block is fitted in. Its candidates come first, and then the block itself, under the lag 0."""

    lags: Integers
    rows: Singles  # the weighted block under each lag
    products: Floats
    gains: Floats
    selection: PivotedCholesky


class _Choice(NamedTuple):
    """A row or an entry for each block. Where a gain is 0 there is no tap."""

    lags: Integers
    gains: Integers
    savings: Floats


def choose_taps(signal: Singles, proposals: Proposals, model: Model) -> tuple[list[BlockTaps], Floats]:
    """For each block of a roughly white signal, its taps and the bits that they save, net."""
    padded = np.zeros(whole_vectors(len(signal), SINGLE_LANES), np.float32)
    padded[: len(signal)] = signal
    costs = (tap_bits(is_repeated, model.far_taps, len(signal)) for is_repeated in (False, True))
    channel = _Channel(padded, np.reciprocal(levels_of(signal)), len(signal), model.far_block, *costs)
    shape = len(proposals), model.far_taps
    choice = _Choice(np.zeros(shape, np.int64), np.zeros(shape, np.int64), np.zeros(len(proposals)))
    room = _new_room(proposals.shape[1] + model.far_taps, min(model.far_block, len(padded)), model.far_taps)
    _fit_blocks(channel, proposals, room, choice)
    blocks: list[BlockTaps] = [{} for _ in range(len(proposals))]
    is_tap = choice.gains != 0
    taps = np.column_stack([is_tap.nonzero()[0], choice.lags[is_tap], choice.gains[is_tap]])
    for number, lag, gain in taps.tolist():
        blocks[number][lag] = gain
    return blocks, choice.savings


def block_costs(residuals: Singles, blocks: Sequence[BlockTaps], model: Model) -> Floats:
    """The bits that each block's errors take with these taps, to within a constant for each sample."""
    errors = np.empty(len(residuals))
    subtract_echo(residuals, blocks, model.far_block, errors)
    bits = _LEVEL_SPAN * np.log2(levels_of(errors), dtype=np.float64)
    return np.add.reduceat(bits, np.arange(0, len(errors), model.far_block) // _LEVEL_SPAN)


def levels_of(signal: Array) -> Singles:
    """The size of the signal around each span. Bits follow the error relative to it."""
    starts = np.arange(0, len(signal), _LEVEL_SPAN)
    means = np.add.reduceat(np.abs(signal), starts) / np.minimum(len(signal) - starts, _LEVEL_SPAN)
    smooth = np.convolve(np.pad(means, 1, "edge"), [0.25, 0.5, 0.25], "valid")
    return (smooth + _LEAST_LEVEL).astype(np.float32)


def _new_room(candidates: int, width: int, most_taps: int) -> _Room:
    count = whole_vectors(candidates + 1, 2)
    return _Room(
        lags=np.zeros(count, np.int64),
        rows=aligned(count * width, dtype=np.float32).reshape(count, width),
        products=np.zeros((count, count)),
        gains=np.zeros(count),
        selection=new_selection(candidates, most_taps),
    )


@inlined
def _add_candidates(candidates: Integers, count: int, lags: Integers, stop: int) -> int:
    """Append those of `lags` that are new and that a block ending at `stop` can use. Returns the count."""
    for lag in lags:
        is_new = SHORTEST_LAG <= lag < stop
        for earlier in range(count):
            is_new &= item(candidates, earlier) != lag
        if is_new:
            candidates[count] = lag
            count += 1
    return count


@inlined
def _fill_row(row: Singles, channel: _Channel, start: int, size: int, lag: int) -> None:
    for at in range(start, start + size, SINGLE_LANES):
        vector = splat(np.float32(0))
        if at >= lag:
            vector = load(channel.signal, at - lag) * splat(item(channel.weights, at // _LEVEL_SPAN))
        store(row, at - start, vector)
    for at in range(size, (size + SINGLE_LANES - 1) & -SINGLE_LANES):
        row[at] = 0


@inlined
def _multiply_rows(rows: Singles, count: int, size: int, products: Floats) -> None:
    """Each of the first `count` rows with every other. Two by two, each load serves two products."""
    for i in range(0, count, 2):
        for j in range(0, i + 1, 2):
            a, b, c, d = rows[i], rows[i + 1], rows[j], rows[j + 1]
            ac = ad = bc = bd = splat(np.float32(0))
            for at in range(0, size, SINGLE_LANES):
                ac, ad = ac + load(a, at) * load(c, at), ad + load(a, at) * load(d, at)
                bc, bd = bc + load(b, at) * load(c, at), bd + load(b, at) * load(d, at)
            products[i, j] = products[j, i] = total(ac)
            products[i, j + 1] = products[j + 1, i] = total(ad)
            products[i + 1, j] = products[j, i + 1] = total(bc)
            products[i + 1, j + 1] = products[j + 1, i + 1] = total(bd)


@inlined
def _energy_left(products: Floats, target: int, support: Integers, gains: Floats) -> float:
    left: float = products[target, target]
    for tap in support:
        explained = 2 * products[target, tap]
        for other in support:
            explained -= products[tap, other] * gains[other] / GAIN_UNIT
        left -= explained * gains[tap] / GAIN_UNIT
    return max(left, 0.0)


@inlined
def _fit_block(
    channel: _Channel, room: _Room, repeated: int, count: int, number: int, choice: _Choice
) -> None:
    """Choose among the `count` candidates in `room`, of which the first `repeated` cost less."""
    start = number * channel.block
    size = min(channel.block, channel.length - start)
    products, gains = room.products, room.gains
    room.lags[count] = 0
    for tap in range(count + 1):
        _fill_row(room.rows[tap], channel, start, size, room.lags[tap])
    _multiply_rows(room.rows, count + 1, size, products)
    for tap in range(count):
        products[tap, tap] *= 1 + _RIDGE
    energy = products[count, count]
    min_gain = 1 - 4 ** (-channel.repeated_bits / size)
    chosen = select(room.selection, products, products[count][:count], energy, min_gain, 0.0)
    floor = 0.0
    for at in range(start, start + size, SINGLE_LANES):
        floor += SINGLE_LANES * _ROUNDING_ENERGY * item(channel.weights, at // _LEVEL_SPAN) ** 2
    for taps in range(1, chosen + 1):
        support = room.selection.support[:taps]
        back_substitute(room.selection, taps, gains)
        saving = 0.0
        for tap in support:
            gains[tap] = min(max(np.rint(GAIN_UNIT * gains[tap]), -_LARGEST_GAIN), _LARGEST_GAIN)
            if gains[tap]:
                saving -= channel.repeated_bits if tap < repeated else channel.new_bits
        left = _energy_left(products, count, support, gains)
        saving += size / 2 * math.log2((energy + floor) / (left + floor))
        if saving > choice.savings[number]:
            choice.savings[number] = saving
            for place, tap in enumerate(support):
                choice.gains[number, place] = gains[tap]
                choice.lags[number, place] = room.lags[tap] if gains[tap] else 0


@encoder_kernel
def _fit_blocks(channel: _Channel, proposals: Proposals, room: _Room, choice: _Choice) -> None:
    """A block that has proposals also tries the lags of the latest block with taps."""
    latest = 0
    for number in range(len(proposals)):
        stop = min((number + 1) * channel.block, channel.length)
        if not _add_candidates(room.lags, 0, proposals[number], stop):
            continue
        repeated = _add_candidates(room.lags, 0, choice.lags[latest], stop)
        count = _add_candidates(room.lags, repeated, proposals[number], stop)
        _fit_block(channel, room, repeated, count, number, choice)
        if choice.savings[number] > 0:
            latest = number
