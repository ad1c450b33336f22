"""The remainder under an exponential window: all its scalar products, Ψ.

Equations 3 and 6 of Onose and Dumitrescu, "Group greedy RLS sparsity estimation via information theoretic
criteria" (2013). Rows wait in a queue and join Ψ together, which saves most of its trips through memory.
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import LANES, aligned, item, load, put, splat, store
from sparsecodec.adaptive.kernels.rotations.triangle import Triangle
from sparsecodec.adaptive.kernels.underflow import TINY

_QUEUE_LENGTH = LANES


class Pool(NamedTuple):
    products: Floats  # Ψ above its diagonal, but for the queue
    decay: Floats  # one number: the factor that `products` has yet to take
    queued: Integers  # one number
    queue: Floats
    weights: Floats


def new_pool(taps: int, pitch: int) -> Pool:
    queue, weights = aligned(_QUEUE_LENGTH * pitch), aligned(_QUEUE_LENGTH)
    return Pool(aligned(taps * pitch), np.ones(1), np.zeros(1, np.int64), queue, weights)


@kernel
def pool_row(pool: Pool, row: Floats, decay: float, weight: float) -> None:
    """Decay Ψ, and add `weight` times the outer product of `row`."""
    products = pool.products
    queue = pool.queue
    pitch = len(row)
    queued = item(pool.queued, 0)
    put(pool.decay, 0, item(pool.decay, 0) * decay)
    store(pool.weights, 0, load(pool.weights, 0) * splat(decay))
    put(pool.weights, queued, weight)
    for j in range(0, pitch, LANES):
        store(queue, queued * pitch + j, load(row, j))
    put(pool.queued, 0, (queued + 1) % _QUEUE_LENGTH)
    if queued + 1 < _QUEUE_LENGTH:
        return
    taps = len(products) // pitch
    kept = splat(item(pool.decay, 0))
    for tap in range(taps):
        for j in range(tap & -LANES, taps, LANES):
            product = load(products, tap * pitch + j) * kept + splat(TINY)
            for k in range(_QUEUE_LENGTH):
                factor = item(pool.weights, k) * item(queue, k * pitch + tap)
                product = product + splat(factor) * load(queue, k * pitch + j)
            store(products, tap * pitch + j, product)
    put(pool.decay, 0, 1.0)


@inlined
def pooled_products(pool: Pool, triangle: Triangle, tap: int) -> float:
    """Write the remainder's products with the column of `tap` into `spare`, and return its own."""
    pitch = len(triangle.spare)
    for j in range(triangle.taps):
        product = item(pool.decay, 0) * item(pool.products, min(tap, j) * pitch + max(tap, j))
        for k in range(item(pool.queued, 0)):
            factor = item(pool.weights, k) * item(pool.queue, k * pitch + tap)
            product += factor * item(pool.queue, k * pitch + j)
        put(triangle.spare, j, product)
    put(triangle.spare, triangle.taps, item(triangle.cross, tap))
    return float(item(triangle.band, tap))
