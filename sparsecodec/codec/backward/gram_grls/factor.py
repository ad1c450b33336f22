"""A partial factorisation Φ = UᵀDU, made one chosen tap at a time.

It is the triangular factor that greedy RLS updates, but is made anew from Φ. Taps can then leave a window,
and groups change places, with no downdating and no error that builds up. What is *left* of a sum is the
part that the taps eliminated so far do not explain.
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import LANES, aligned, item, load, put, splat, store, whole_vectors
from sparsecodec.adaptive.kernels.products import Products, row_at
from sparsecodec.adaptive.kernels.underflow import GRAIN, coarse

# This share of a tap's energy outweighs the rounding errors in Φ, and is added to its diagonal.
_RIDGE_SHARE = 1e-13


class Factor(NamedTuple):
    width: int  # of the widest group
    ridge: Floats  # one number: what remains of the regularization
    ranking: Integers  # the tap eliminated in each place
    rows: Floats  # of U: by place, then by tap
    pivots: Floats  # D
    gains: Floats  # the coefficient of each place's innovation
    band: Floats  # row d: what is left of Φ[j, j + d]
    cross: Floats  # what is left
    is_free: Floats  # 1 for a tap that is not eliminated
    innovations: Floats
    block: Floats  # a group's own small factorisation


def new_factor(products: Products, places: int, width: int) -> Factor:
    stride = len(products.cross)
    return Factor(
        width=width,
        ridge=np.array([products.memory.regularization]),
        ranking=np.arange(places, dtype=np.int64),
        rows=np.zeros(places * stride + whole_vectors(width)),
        pivots=np.zeros(places),
        gains=np.zeros(places),
        band=aligned(width * stride),
        cross=aligned(stride),
        is_free=aligned(stride),
        innovations=aligned(stride),
        block=np.zeros(width * (width + 1)),
    )


@inlined
def start_factor(factor: Factor, products: Products, width: int) -> None:
    """Eliminate nothing yet. Only groups of up to `width` taps can then be weighed."""
    stride = len(factor.cross)
    for j in range(0, stride, LANES):
        store(factor.cross, j, load(products.cross, j))
        store(factor.is_free, j, splat(1.0))
    for j in range(0, width * stride, LANES):
        store(factor.band, j, splat(0.0))
    for j in range(products.taps):
        diagonal = row_at(products, j) + j
        ridge = item(factor.ridge, 0) + _RIDGE_SHARE * item(products.energy, j)
        put(factor.band, j, item(products.gram, diagonal) + ridge)
        for d in range(1, min(width, products.taps - j)):
            put(factor.band, d * stride + j, item(products.gram, diagonal + d))


@inlined
def _inverse(pivot: float, energy: float) -> float:
    """Zero for a tap of which only rounding noise is left."""
    return 1.0 / pivot if pivot > 0.25 * _RIDGE_SHARE * energy else 0.0


@inlined
def eliminate(factor: Factor, products: Products, place: int, tap: int, width: int) -> float:
    """Give `place` to `tap`, and return the energy that it explains."""
    rows = factor.rows
    stride = len(factor.cross)
    pivot = item(factor.band, tap)
    cross = item(factor.cross, tap)
    inverse = _inverse(pivot, item(products.energy, tap))
    source = row_at(products, tap)
    row = place * stride
    for j in range(0, stride, LANES):
        store(rows, row + j, load(products.gram, source + j))
    for k in range(place):
        overlap = splat(item(rows, k * stride + tap) * item(factor.pivots, k))
        for j in range(0, stride, LANES):
            store(rows, row + j, load(rows, row + j) - overlap * load(rows, k * stride + j))
    put(factor.is_free, tap, 0.0)
    for j in range(0, stride, LANES):
        unit = load(rows, row + j) * splat(inverse) * load(factor.is_free, j) + splat(GRAIN) - splat(GRAIN)
        store(rows, row + j, unit)
        store(factor.cross, j, load(factor.cross, j) - splat(cross) * unit)
    for d in range(width):
        for j in range(0, stride, LANES):
            explained = splat(pivot) * load(rows, row + j) * load(rows, row + j + d)
            store(factor.band, d * stride + j, load(factor.band, d * stride + j) - explained)
    put(factor.ranking, place, tap)
    put(factor.pivots, place, pivot)
    put(factor.gains, place, coarse(cross * inverse))
    return float(cross * item(factor.gains, place))


@kernel
def _block_gain(band: Floats, crosses: Floats, energy: Floats, block: Floats, first: int, size: int) -> float:
    stride = len(crosses)
    side = size + 1
    gain = 0.0
    for i in range(size):
        for j in range(i, size):
            put(block, i * side + j, item(band, (j - i) * stride + first + i))
        put(block, i * side + size, item(crosses, first + i))
    for i in range(size):
        inverse = _inverse(item(block, i * side + i), item(energy, first + i))
        cross = item(block, i * side + size)
        gain += cross * coarse(cross * inverse)
        for k in range(i + 1, size):
            overlap = coarse(item(block, i * side + k) * inverse)
            for j in range(k, side):
                put(block, k * side + j, item(block, k * side + j) - overlap * item(block, i * side + j))
    return gain


@inlined
def group_gain(factor: Factor, products: Products, first: int, size: int) -> float:
    """The energy that `size` free taps from `first` on would explain next."""
    return _block_gain(factor.band, factor.cross, products.energy, factor.block, first, size)


@inlined
def factor_outputs(factor: Factor, regressors: Floats, places: int, outputs: Floats) -> None:
    """The least-squares prediction of each order."""
    innovations = factor.innovations
    stride = len(regressors)
    output = 0.0
    for j in range(0, stride, LANES):
        store(innovations, j, load(regressors, j))
    for k in range(places):
        innovation = coarse(item(innovations, item(factor.ranking, k)))
        output += innovation * item(factor.gains, k)
        put(outputs, k, output)
        for j in range(0, stride, LANES):
            store(
                innovations, j, load(innovations, j) - splat(innovation) * load(factor.rows, k * stride + j)
            )
