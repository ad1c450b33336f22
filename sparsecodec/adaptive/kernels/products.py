"""Weighted scalar products of the regressors with each other (Φ) and with the target.

For time-shifted input, Φ is the last Φ moved one step down its diagonal, with a new first row and column
(Onose and Dumitrescu, "Adaptive matching pursuit using coordinate descent and double residual minimization",
2013, section 4). Here Φ's origin moves back through a buffer, so a sample costs O(N) and not O(N²).
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined
from bitstream.native.lanes import LANES, aligned, gather, item, load, put, splat, store, whole_vectors
from sparsecodec.adaptive.interface.memory import Memory
from sparsecodec.adaptive.kernels.underflow import BIAS

TARGET_ENERGY, SAMPLES, MISFIT = range(3)  # of `sums`

# Φ may be shifted again once the samples that were no shift hold less than this share of the energy.
_FORGOTTEN = 1e-17


class Products(NamedTuple):
    """Arrays are by tap, and padded to whole vectors with repeats of the last tap."""

    taps: int
    memory: Memory
    offsets: Integers
    subtractions: Integers  # pairs: a regressor, and the one to take from it
    origin: Integers  # one number: where Φ starts in `gram`
    sums: Floats
    gram: Floats
    energy: Floats  # Φ's diagonal, with the regularization and the floor
    cross: Floats
    regressors: Floats
    previous: Floats  # the regressors last learnt; empty if shifts are not looked for


def _subtractions(offsets: Integers, degree: int) -> Integers:
    """In a run of adjacent offsets, the k-th from the newest becomes a difference of degree k at most."""
    tap_at = {int(offset): tap for tap, offset in enumerate(offsets)}
    pairs = [
        (tap_at[offset], tap_at[offset + 1])
        for done in range(degree)
        for offset in sorted(tap_at)
        if all(offset + newer in tap_at for newer in range(1, done + 2))
    ]
    return np.array(pairs, np.int64).ravel()


def new_products(offsets: Integers, memory: Memory, *, shifts: bool, differences: int = 0) -> Products:
    """With `shifts`, every sample must have weight 1.

    With `differences`, the regressors are differences of that degree between adjacent taps.
    """
    taps = len(offsets)
    stride = whole_vectors(len(offsets))
    origin = taps * (stride + 1) * shifts
    return Products(
        taps=taps,
        memory=memory,
        offsets=np.pad(offsets, (0, stride - taps), "edge"),
        subtractions=_subtractions(offsets, differences),
        origin=np.array([origin], np.int64),
        sums=np.zeros(3),
        gram=np.zeros(origin + taps * stride),
        energy=aligned(stride, memory.regularization),
        cross=aligned(stride),
        regressors=aligned(stride),
        previous=aligned(stride * shifts, BIAS),
    )


@inlined
def row_at(products: Products, tap: int) -> int:
    """Where a tap's row of Φ starts in `gram`."""
    return int(item(products.origin, 0) + tap * len(products.cross))


@inlined
def take_regressors(products: Products, signal: Floats, at: int) -> None:
    regressors, subtractions = products.regressors, products.subtractions
    for j in range(0, len(regressors), LANES):
        store(regressors, j, gather(signal, at, products.offsets, j) + splat(BIAS))
    for pair in range(0, len(subtractions), 2):
        tap, newer = item(subtractions, pair), item(subtractions, pair + 1)
        put(regressors, tap, item(regressors, tap) - item(regressors, newer) + BIAS)


@inlined
def _is_shifted(products: Products) -> bool:
    regressors = products.regressors
    previous = products.previous
    breaks = 0
    for j in range(1, products.taps):
        breaks += item(regressors, j) != item(previous, j - 1)
    misfit = item(products.sums, MISFIT) * products.memory.forgetting
    if breaks:
        for j in range(products.taps):
            misfit += item(regressors, j) * item(regressors, j) + item(previous, j) * item(previous, j)
    if not breaks and misfit < _FORGOTTEN * item(products.energy, 0):
        misfit = 0.0
    put(products.sums, MISFIT, misfit)
    for j in range(0, len(previous), LANES):
        store(previous, j, load(regressors, j))
    return bool(misfit == 0.0)


@inlined
def shift_if_possible(products: Products) -> int:
    """Return how many of Φ's first rows must learn the new sample. `mirror` must follow that."""
    if len(products.previous) == 0 or not _is_shifted(products):
        return products.taps
    gram = products.gram
    stride = len(products.cross)
    origin = item(products.origin, 0)
    if origin == 0:
        origin = products.taps * (stride + 1)
        for j in range(0, products.taps * stride, LANES):
            store(gram, origin + j, load(gram, j))
    for j in range(0, stride, LANES):
        store(gram, origin - stride - 1 + j, load(gram, origin + j))
    put(products.origin, 0, origin - stride - 1)
    return 1


@inlined
def mirror(products: Products, rows: int) -> None:
    """After a shift, copy Φ's first row to its first column."""
    if rows < products.taps:
        origin = item(products.origin, 0)
        stride = len(products.cross)
        for j in range(1, products.taps):
            put(products.gram, origin + j * stride, item(products.gram, origin + j))


@inlined
def add_to_row(products: Products, tap: int, decay: float, regressors: Floats, weight: float) -> None:
    gram = products.gram
    row = row_at(products, tap)
    factor = splat(weight * item(regressors, tap))
    for j in range(0, len(regressors), LANES):
        store(gram, row + j, load(gram, row + j) * splat(decay) + factor * load(regressors, j))


@inlined
def add_sample(
    products: Products, rows: int, decay: float, regressors: Floats, target: float, weight: float
) -> None:
    """Decay the sums, of Φ only `rows` rows, and add a sample. `energy` grows whatever the weight's sign."""
    for tap in range(rows):
        add_to_row(products, tap, decay, regressors, weight)
    target += BIAS
    for j in range(0, len(regressors), LANES):
        x = load(regressors, j)
        energy = load(products.energy, j) * splat(decay) + splat(abs(weight)) * x * x
        store(products.energy, j, energy + splat(products.memory.floor))
        store(products.cross, j, load(products.cross, j) * splat(decay) + splat(weight * target) * x)
    put(products.sums, TARGET_ENERGY, item(products.sums, TARGET_ENERGY) * decay + weight * target * target)


@inlined
def count_sample(products: Products) -> None:
    put(products.sums, SAMPLES, item(products.sums, SAMPLES) * products.memory.forgetting + 1.0)


@inlined
def learn_products(products: Products, target: float, weight: float) -> None:
    """Take in the latest regressors, under an exponential window."""
    rows = shift_if_possible(products)
    add_sample(products, rows, products.memory.forgetting, products.regressors, target, weight)
    mirror(products, rows)
    count_sample(products)
