"""The steps that all adaptive matching pursuits share.

`ranking` holds every tap once, the active ones first, and `solution` holds the coefficient in each place.
Products with a residual are computed from Φ when they are needed, so no rounding error outlives a sample.
"""

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined
from bitstream.native.lanes import LANES, item, larger, load, put, splat, store
from sparsecodec.adaptive.kernels.products import TARGET_ENERGY, Products, row_at


@inlined
def regularized_row(products: Products, tap: int) -> int:
    """`row_at`, once the tap's `energy` is on the diagonal."""
    row = row_at(products, tap)
    put(products.gram, row + tap, item(products.energy, tap))
    return row


@inlined
def alignment(products: Products, ranking: Integers, solution: Floats, count: int, tap: int) -> float:
    """The product of a tap with the residual of the first `count` places."""
    row = regularized_row(products, tap)
    product = item(products.cross, tap)
    for k in range(count):
        product -= item(solution, k) * item(products.gram, row + item(ranking, k))
    return float(product)


@inlined
def merit(products: Products, votes: Floats, tap: int, product: float) -> float:
    """The energy that a tap explains, and what it is worth to the neighbours in a network."""
    energy = item(products.energy, tap)
    return float(product * product / energy + item(votes, tap) * energy)


@inlined
def contest(
    products: Products, ranking: Integers, solution: Floats, count: int, votes: Floats, merits: Floats
) -> int:
    """The first place from `count` on whose tap has most `merit` against the places before `count`."""
    stride = len(products.cross)
    for j in range(0, stride, LANES):
        product, energy = load(products.cross, j), load(products.energy, j)
        for k in range(count):
            row = row_at(products, item(ranking, k))
            product = product - splat(item(solution, k)) * load(products.gram, row + j)
        store(merits, j, product * product / energy + load(votes, j) * energy)
    for k in range(count):
        put(merits, item(ranking, k), -1.0)
    for j in range(products.taps, stride):
        put(merits, j, -1.0)
    greatest = splat(0.0)
    for j in range(0, stride, LANES):
        greatest = larger(load(merits, j), greatest)
    store(merits, stride, greatest)
    best = 0.0
    for lane in range(LANES):
        best = max(best, item(merits, stride + lane))
    for place in range(count, products.taps):
        if item(merits, item(ranking, place)) == best:
            return place
    return count  # Every merit is NaN.


@inlined
def nested_energies(
    products: Products, ranking: Integers, solution: Floats, count: int, energies: Floats
) -> None:
    """The residual energy of each first part of one solution."""
    left = item(products.sums, TARGET_ENERGY)
    for k in range(count):
        tap, value = item(ranking, k), item(solution, k)
        product = alignment(products, ranking, solution, k, tap)
        left -= value * (2.0 * product - value * item(products.energy, tap))
        put(energies, k, left)
