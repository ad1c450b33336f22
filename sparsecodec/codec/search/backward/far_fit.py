"""Fits one block's far taps: orthogonal least squares keeps those that save more bits than they cost.

It is compiled because many small numpy calls would hold the GIL, and BLAS would start threads of its own.
"""

import math
from collections.abc import Iterable

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import encoder_kernel, inlined
from bitstream.native.lanes import SINGLE_LANES, aligned, item, load, put, splat, total, whole_vectors
from sparsecodec.codec.backward.block_nlms import Singles
from sparsecodec.codec.backward.far_taps import GAIN_BITS, GAIN_UNIT, SHORTEST_LAG, BlockTaps, tap_bits
from sparsecodec.codec.model import Model
from sparsecodec.solvers.gram import PivotedCholesky, back_substitute, new_selection, select

_LARGEST_GAIN = (1 << GAIN_BITS - 1) - 1
_RIDGE = 1e-4  # Outweighs float32's rounding, so that lags which repeat one another stay solvable.
_ROUNDING_ENERGY = 0.02  # Rounding to integers keeps an error from vanishing.


def fit_block(
    signal: Singles, levels: Singles, start: int, lags: Iterable[int], before: BlockTaps, model: Model
) -> tuple[BlockTaps, float]:
    """The taps for the block at `start`, and the bits that they save, net. Lags in `before` cost less."""
    size = min(model.far_block, len(signal) - start)
    usable = sorted(lag for lag in lags if SHORTEST_LAG <= lag < start + size)
    if not usable:
        return {}, 0.0
    new, repeated = (tap_bits(is_repeated, model.far_taps, len(signal)) for is_repeated in (False, True))
    costs = np.array([repeated if lag in before else new for lag in usable], np.int64)
    width, rows = whole_vectors(size, SINGLE_LANES), whole_vectors(len(usable) + 1, 2)
    gains = np.zeros(len(usable), np.int64)
    saving = _fit(
        signal,
        levels[start : start + size],
        start,
        np.array([*usable, 0], np.int64),
        costs,
        new_selection(len(usable), min(model.far_taps, len(usable))),
        1 - 4 ** (-repeated / size),
        aligned(rows * width, dtype=np.float32).reshape(rows, width),
        np.empty((rows, rows)),
        np.empty(len(usable)),
        gains,
    )
    return {lag: gain for lag, gain in zip(usable, gains.tolist(), strict=True) if gain}, saving


@inlined
def _fill_rows(rows: Singles, signal: Singles, start: int, lags: Integers, levels: Singles) -> None:
    """The block at `start` under each lag, relative to its level. `rows` holds zeros."""
    for number in range(len(lags)):
        row, first = rows[number], start - lags[number]
        for at in range(max(-first, 0), len(levels)):
            put(row, at, item(signal, first + at) / item(levels, at))


@inlined
def _multiply_rows(rows: Singles, products: Floats) -> None:
    """Every row with every other. Two by two, each load serves two products."""
    for i in range(0, len(rows), 2):
        for j in range(0, i + 1, 2):
            a, b, c, d = rows[i], rows[i + 1], rows[j], rows[j + 1]
            ac = ad = bc = bd = splat(np.float32(0))
            for at in range(0, len(a), SINGLE_LANES):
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


@encoder_kernel
def _fit(
    signal: Singles,
    levels: Singles,
    start: int,
    lags: Integers,
    costs: Integers,
    selection: PivotedCholesky,
    min_gain: float,
    rows: Singles,
    products: Floats,
    gains: Floats,
    best_gains: Integers,
) -> float:
    """Set the gain at each lag but the last, which is 0 and so gives the block itself. Returns the saving."""
    target = len(costs)
    _fill_rows(rows, signal, start, lags, levels)
    _multiply_rows(rows, products)
    for tap in range(target):
        products[tap, tap] *= 1 + _RIDGE
    energy, floor, best_saving = products[target, target], 0.0, 0.0
    chosen = select(selection, products, products[target][:target], energy, min_gain, 0.0)
    if not chosen:
        return best_saving
    for level in levels:
        floor += _ROUNDING_ENERGY / (level * level)
    for count in range(1, chosen + 1):
        support, saving = selection.support[:count], 0.0
        back_substitute(selection, count, gains)
        for tap in support:
            gains[tap] = min(max(np.rint(GAIN_UNIT * gains[tap]), -_LARGEST_GAIN), _LARGEST_GAIN)
            saving -= costs[tap] if gains[tap] else 0
        left = _energy_left(products, target, support, gains)
        saving += len(levels) / 2 * math.log2((energy + floor) / (left + floor))
        if saving > best_saving:
            best_saving = saving
            for tap in support:
                best_gains[tap] = gains[tap]
    return best_saving
